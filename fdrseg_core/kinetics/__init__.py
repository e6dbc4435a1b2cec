"""Dwell times and what they say: dead time, Popen, pooling and exponential fits."""
