"""Seeded simulated cases with a known truth, which the tests and the benchmarks share.

It may import the rest of `simulate` and the layers under that. `import fdrseg_core` does not load
it. `studies.scoring` and `studies.coverage` compare results with the truth of these cases.
"""
