"""Simulated data: the paper's signals, and patches with their gating, rig and disturbances.

It may import `filters` and the layers under that.
"""
