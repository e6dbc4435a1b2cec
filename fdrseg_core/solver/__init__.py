"""The exact solver: arrays in, arrays out. docs/algorithm.md says why it is exact.

`solve` finds the windows with `reach`, once in each direction, and the best fit with
`least_squares`. Both test segments with `sweep`.
"""

from fdrseg_core.solver.constraint import LOWEST_QUANTILE
from fdrseg_core.solver.driver import Solution, solve

__all__ = ["LOWEST_QUANTILE", "Solution", "solve"]
