"""The values that every layer shares: traces, segmentations, findings and declared settings.

It may import `_util` and the layers under that.
"""
