"""Making sense of any table: its layout, its columns, and its axis of times or dates.

It may import the plain modules of `io`, but no reader.
"""
