"""Putting the page together and serving it: the shell, the main section and the warm-up.

It may import `views.tabs` and the layers under that.
"""
