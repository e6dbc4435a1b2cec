"""Idealizing ion channels: their conductance levels, and the transitions between them.

It may import `kinetics` and the layers under that.
"""
