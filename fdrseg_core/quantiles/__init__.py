"""Null distributions of the multiscale statistic: simulation, shipped tables and cache.

It may import `solver` and the layers under that.
"""
