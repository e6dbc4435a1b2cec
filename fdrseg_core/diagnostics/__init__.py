"""The model check: whether a segmentation's assumptions hold for its trace.

It may import `sweeps` and the layers under that.
"""
