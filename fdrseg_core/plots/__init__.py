"""What to draw of each result.

It may import `studies` and the layers under that.
"""
