"""Reading recordings. `formats` tells which of the `readers` a file needs.

It may import `filters` and the layers under that.
"""
