"""J-SMURF's intervals and its threshold."""

from functools import partial
from typing import Any

import numpy as np

from fdrseg_core._runtime.jit import kernel, told_to_stop
from fdrseg_core._runtime.progress import run_kernel
from fdrseg_core._util.arrays import Floats, Ints, as_count
from fdrseg_core.filters.kernels import as_taps
from fdrseg_core.quantiles.extension import extended
from fdrseg_core.quantiles.simulation import length_grid
from fdrseg_core.quantiles.thresholds import (
    LONGEST,
    as_alpha,
    kernel_table,
    knots,
    longest_simulated,
)
from fdrseg_core.solver import LOWEST_QUANTILE


def dyadic_lengths(n: int, filter_length: int) -> list[int]:
    """What remains of each dyadic length above the filter's, up to n."""
    return [2**power - filter_length for power in range(filter_length.bit_length(), n.bit_length())]


def jsmurf_quantile(n: int, alpha: float, kernel: Any) -> float:
    """The 1 - α quantile of J-SMURF's statistic, for n samples of filtered noise.

    Parameters
    ----------
    n : int
        The length of the trace.
    alpha : float
        The chance that noise exceeds the quantile, from 0.001 to 0.999.
    kernel : array-like
        The filter's taps, such as `bessel_kernel(0.1)`.

    Returns
    -------
    float
        The threshold. The first call for a kernel simulates for a few seconds.

    References
    ----------
    T. Hotz et al. (2013). Idealizing ion channel recordings by a jump segmentation multiresolution
    filter. IEEE Transactions on NanoBioscience 12, 376-386.

    Examples
    --------
    >>> kernel = fs.bessel_kernel(0.1)
    >>> fs.jsmurf_quantile(1000, 0.01, kernel) > fs.jsmurf_quantile(1000, 0.1, kernel)
    True
    """
    n, alpha, taps = as_count(n, "n", 1, LONGEST), as_alpha(alpha), as_taps(kernel)
    shortest, longest = 1 << len(taps).bit_length(), longest_simulated(taps)
    if n < shortest:
        return 0.0
    # The quantile leaps where a new length comes in, so the grid has both sides of each power of 2.
    octaves = length_grid(longest, 1)
    lengths = np.union1d(
        np.union1d(octaves, length_grid(longest // 8, 2)), octaves[octaves <= longest // 4] - 1
    )
    statistic = partial(dyadic_statistics, filter_length=len(taps))
    table = kernel_table("dyadic", statistic, taps, lengths[lengths >= shortest])
    places, values = knots(table, alpha, partial(extended, taps=taps, centred=False))
    return max(float(np.interp(np.log(n), np.log(places), values)), LOWEST_QUANTILE)


def dyadic_statistics(
    noise: Floats, n: int, filter_length: int, signal: Ints | None = None
) -> Floats:
    """The statistic of each successive run of n samples."""
    lengths = np.array(dyadic_lengths(n, filter_length), dtype=np.int64)
    statistics = np.empty(len(noise) // n)
    sums = np.concatenate([[0], np.cumsum(noise)])
    penalties = np.sqrt(2 + 2 * np.log(n / lengths))
    fill = partial(_fill_statistics, sums, n, filter_length, lengths, penalties, statistics)
    run_kernel(fill, len(noise) * len(lengths), signal)
    return statistics


@kernel
def _fill_statistics(
    sums: Floats,
    n: int,
    blind: int,
    lengths: Ints,
    penalties: Floats,
    statistics: Floats,
    signal: Ints,
) -> None:
    for run in range(len(statistics)):
        best = -np.inf
        for index in range(len(lengths)):
            if told_to_stop(signal):
                return
            length, greatest = lengths[index], 0.0
            starts, stops = sums[run * n + blind :], sums[run * n + blind + length :]
            for place in range(n - blind - length + 1):
                size = abs(stops[place] - starts[place])
                greatest = size if size > greatest else greatest
            best = max(best, greatest / np.sqrt(length) - penalties[index])
        statistics[run] = best
