"""Building blocks for any part of the page: text, tables, charts, fields, uploads and downloads.

It may import `views.state` and the layers under that.
"""
