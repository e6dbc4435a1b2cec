"""Dwell times and what they say: dead time, Popen, pooling and exponential fits.

It may import `conditioning` and the layers under that.
"""
