"""The compiled search for events: decoding them, scoring them and timing them.

It works on plain arrays, and may import nothing else of `channels`.
"""
