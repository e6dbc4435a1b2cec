"""Analysing many files, and writing their results to a folder."""
