"""What the tests, the benchmarks and the wheel check share, and the wheel leaves out.

It may import `fdrseg_core`, but neither the tests nor the benchmarks.
"""
