"""Idealizing the sweeps of a recording together: one patch has one set of levels and one noise.

It may import `channels` and the layers under that.
"""
