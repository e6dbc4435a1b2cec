"""The state of one browser tab: its recordings, settings and analysis. It has no widgets.

It may import `views.persistence` and the layers under that.
"""
