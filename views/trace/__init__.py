"""The main plot, with its heading, its line of results, its tools and its overview.

It may import `views.sidebar` and the layers under that.
"""
