"""From recordings to an experiment: conditions, patches, one tidy table, and curves.

It may import `workflow` and the layers under that.
"""
