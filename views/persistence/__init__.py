"""Saving what a user has done to each recording, so that it survives a reload or a restart.

It may import `views.runtime` and the layers under that.
"""
