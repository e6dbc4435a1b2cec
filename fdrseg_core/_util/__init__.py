"""Small helpers for arrays, sentences, typed numbers and files.

It may import only `errors`.
"""
