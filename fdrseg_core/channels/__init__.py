"""Idealizing ion channels: their conductance levels, and the transitions between them."""
