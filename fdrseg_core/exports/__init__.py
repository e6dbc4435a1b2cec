"""Writing an analysis out: tables, records, figures, reports and scripts.

It may import `plots` and the layers under that.
"""
