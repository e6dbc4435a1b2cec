"""Null distributions of the multiscale statistic: simulation, shipped tables and cache."""
