"""One browser tab on the server: its event loop, its worker threads and its memory.

It may import `views.scripts` and the layers under that.
"""
