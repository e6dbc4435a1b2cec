"""A whole analysis, as the page and the command line both run it: source, settings, result.

It may import `diagnostics` and the layers under that.
"""
