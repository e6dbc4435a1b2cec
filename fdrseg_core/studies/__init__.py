"""Test signals, comparison methods, and the simulation studies of the paper."""
