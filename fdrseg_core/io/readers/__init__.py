"""A module for each file format, with `read(path, options, log)`. `formats.FORMATS` lists them.

They may import each other, `io.tables`, and the plain modules of `io`.
"""
