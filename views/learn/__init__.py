"""The sections that need no recording: lessons on FDR against FWER, and simulation studies.

It may import `views.trace` and the layers under that.
"""
