"""A module for each tab under the trace. `tab_bar` lists them, and `base` has their base classes.

It may import `views.learn` and the layers under that.
"""
