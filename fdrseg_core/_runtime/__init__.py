"""How the code runs: compiling, progress, optional libraries, installed files and old import paths.

It may import `_util` and the layers under that.
"""
