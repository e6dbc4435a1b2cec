"""Quantiles beyond the simulated lengths.

The statistic exceeds q when some clump of overlapping intervals does. The expected number of such
clumps has a standard approximation, a sum over interval lengths. It is off by a factor that hardly
depends on m, so holding it at its value for the longest simulated length holds the error rate.
For filtered noise the factor grows slowly with m, so the expected number is made to fall a little.
"""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.filters.kernels import sum_variance

_SCALES = 64
# For filtered noise, the expected number of clumps is multiplied by this at each doubling of m.
# Without it, the error rate rose by 1 to 2% with each doubling.
_MARGIN = 0.96


class Intervals(NamedTuple):
    """A sample of interval lengths (columns) for each segment length (rows)."""

    weight: Floats  # how many intervals each stands for
    penalty: Floats
    variance: Floats  # of the sum
    spread: Floats  # of the sum over the root of the length, after any centring


def extended(quantile: float, lengths: Floats, taps: Floats, centred: bool) -> Floats:
    """The quantile at each of `lengths`, given that at the first."""
    m = lengths[:, None]
    edges = 0.5 * (2 * m) ** np.linspace(0, 1, _SCALES + 1)
    sizes = np.maximum(np.sqrt(edges[:, 1:] * edges[:, :-1]), 1)
    variance = sum_variance(taps, sizes)
    kept = 1 - sizes / m if centred else 1
    intervals = Intervals(
        np.diff(edges) * (m - sizes),
        np.sqrt(2 + 2 * np.log(m / sizes)),
        variance,
        np.sqrt(variance * kept / sizes),
    )
    shifts = np.geomspace(1, lengths.max(), 200)
    shift_variances = np.maximum.accumulate(sum_variance(taps, shifts))

    def expected_clumps(quantiles: Floats) -> Floats:
        z = np.maximum((quantiles[:, None] + intervals.penalty) / intervals.spread, 1)
        # Each end of an interval can move this far before its score falls by about 1 / z.
        slack = np.interp(2 * intervals.variance / z**2, [0, *shift_variances], [0, *shifts])
        return np.sum(intervals.weight * np.exp(-(z**2) / 2) / z / (1 + slack) ** 2, axis=1)

    low = np.full(len(lengths), quantile)
    high = low + 8 * intervals.spread.max()
    margin = _MARGIN if np.count_nonzero(taps) > 1 else 1
    target = expected_clumps(low)[0] * margin ** np.log2(lengths / lengths[0])
    for _ in range(24):
        middle = (low + high) / 2
        too_low = expected_clumps(middle) > target
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.maximum.accumulate(low)
