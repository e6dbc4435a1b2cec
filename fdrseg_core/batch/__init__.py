"""Analysing many files, and writing their results to a folder.

It may import `exports` and the layers under that.
"""
