"""The thresholds that the estimators use: simulated on a grid, interpolated, and extended."""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from importlib.resources import files
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, as_count, as_number
from fdrseg_core.errors import InputError
from fdrseg_core.filters.kernels import as_taps
from fdrseg_core.quantiles.cache import cached_table
from fdrseg_core.quantiles.extension import extended
from fdrseg_core.quantiles.simulation import Statistic, length_grid, simulate
from fdrseg_core.quantiles.statistic import null_statistics
from fdrseg_core.quantiles.table import GREATEST_ALPHA, LEAST_ALPHA, NullTable
from fdrseg_core.solver import LOWEST_QUANTILE

LONGEST = 1 << 31
WHITE = np.ones(1)

_SAMPLES_PER_LENGTH = 1 << 24  # what a new kernel's simulation can afford in a few seconds
_MOST_RUNS = 30_000
_EXACT_LOGS = 1 << 12


def as_alpha(alpha: Any) -> float:
    alpha = as_number(alpha, "α")
    if not LEAST_ALPHA <= alpha <= GREATEST_ALPHA:
        raise InputError(
            f"α (alpha) must be from {LEAST_ALPHA} to {GREATEST_ALPHA}, not {alpha:g}."
        )
    return alpha


def alpha_for(beta: Any) -> float:
    """The α at which FDRSeg's false discovery rate is proven to be at most β."""
    beta = as_number(beta, "β")
    if not 0 < beta < 1 or beta / (2 + beta) < LEAST_ALPHA:
        raise InputError(f"β (beta) must be at least 0.0021 and below 1, not {beta:g}.")
    return beta / (2 + beta)


def local_quantiles(n: int, alpha: float, kernel: Any = None) -> Floats:
    """q(1), ..., q(n): the 1 - α quantiles of the multiscale statistic of centred noise.

    The noise is white, or white noise through `kernel`. The first call for a kernel simulates for
    a few seconds; after that, any n and any α come from the cache.

    Parameters
    ----------
    n : int
        The longest segment.
    alpha : float
        The chance that noise exceeds the quantile, from 0.001 to 0.999.
    kernel : array-like, optional
        The filter's taps.

    Returns
    -------
    ndarray
        q(m) at index m - 1.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> fs.local_quantiles(1000, 0.1)[[0, -1]].round(1).tolist()
    [-1.4, 1.1]
    """
    n, alpha = as_count(n, "n", 1, LONGEST), as_alpha(alpha)
    taps = WHITE if kernel is None else as_taps(kernel)
    lengths, values = _local_knots(alpha, taps)
    # Linear in log m. For long m, a fine grid and straight lines save millions of logarithms.
    grid = np.union1d(np.arange(1, _EXACT_LOGS), np.geomspace(_EXACT_LOGS, LONGEST, 19 * 16 + 1))
    on_grid = np.interp(np.log(grid), np.log(lengths), values)
    return _at_whole_numbers(n, grid, on_grid)


def _at_whole_numbers(n: int, grid: Floats, values: Floats) -> Floats:
    """`np.interp` at 1 to n, for a grid that begins with all of them; several times as fast."""
    result, first = np.empty(n), _EXACT_LOGS - 1
    result[:first] = values[:first][:n]
    for index in range(first, min(int(np.searchsorted(grid, n, "right")), len(grid) - 1)):
        start, stop = math.ceil(grid[index]), min(math.ceil(grid[index + 1]), n + 1)
        slope = (values[index + 1] - values[index]) / (grid[index + 1] - grid[index])
        result[start - 1 : stop - 1] = (
            slope * (np.arange(start, stop) - grid[index]) + values[index]
        )
    result[int(grid[-1]) - 1 :] = values[-1]
    return result


def global_quantile(n: int, alpha: float) -> float:
    """SMUCE's threshold: the 1 - α quantile of the statistic of n uncentred white samples.

    Parameters
    ----------
    n : int
        The length of the trace.
    alpha : float
        The chance that noise exceeds the quantile, from 0.001 to 0.999.

    Returns
    -------
    float
        The threshold.

    References
    ----------
    K. Frick, A. Munk and H. Sieling (2014). Multiscale change point inference. Journal of the Royal
    Statistical Society B 76, 495-580.

    Examples
    --------
    >>> round(fs.global_quantile(1000, 0.1), 1)
    1.4
    """
    n = as_count(n, "n", 1, LONGEST)
    lengths, values = _global_knots(as_alpha(alpha))
    return float(np.interp(np.log(n), np.log(lengths), values))


def longest_simulated(taps: Floats) -> int:
    """The longest length to simulate. It spans several kernels, so the extension is accurate."""
    return max(2048, 1 << (4 * len(taps) - 1).bit_length())


def kernel_table(kind: str, statistic: Statistic, taps: Floats, lengths: Ints) -> NullTable:
    """The cached null distribution of a statistic under filtered noise."""

    def simulated() -> NullTable:
        # Long kernels need longer runs, so they get fewer, in the same time.
        stretch = max(lengths[-1] / 2048, 1)
        runs = np.minimum(_SAMPLES_PER_LENGTH / stretch**0.3 / lengths, _MOST_RUNS / stretch)
        runs = runs.astype(np.int64)
        return NullTable.from_runs(lengths, simulate(statistic, lengths, runs, taps))

    return cached_table(kind, taps, simulated)


def knots(
    table: NullTable, alpha: float, extend: Callable[[float, Floats], Floats]
) -> tuple[Floats, Floats]:
    """Lengths up to LONGEST and their quantiles: the table's, then those of its extension."""
    values, last = table.at(alpha), int(table.lengths[-1])
    beyond = last * 2.0 ** np.arange((LONGEST // last).bit_length())
    lengths = np.concatenate([table.lengths[:-1], beyond])
    return lengths, np.concatenate([values[:-1], extend(values[-1], beyond)])


@cache
def shipped_table(name: str) -> NullTable:
    with files(__package__).joinpath(f"{name}.npz").open("rb") as file:
        return NullTable.load(file)


@lru_cache(maxsize=256)
def _global_knots(alpha: float) -> tuple[Floats, Floats]:
    return knots(shipped_table("global"), alpha, partial(extended, taps=WHITE, centred=False))


def _local_knots(alpha: float, taps: Floats) -> tuple[Floats, Floats]:
    if np.count_nonzero(taps) == 1:
        return _white_knots(alpha)
    longest = longest_simulated(taps)
    lengths = np.union1d(length_grid(longest // 8, 2), length_grid(longest, 1))
    table = kernel_table("local", partial(null_statistics, centred=True), taps, lengths)
    return _centred_knots(table, alpha, taps)


@lru_cache(maxsize=256)
def _white_knots(alpha: float) -> tuple[Floats, Floats]:
    return _centred_knots(shipped_table("local"), alpha, WHITE)


def _centred_knots(table: NullTable, alpha: float, taps: Floats) -> tuple[Floats, Floats]:
    lengths, values = knots(table, alpha, partial(extended, taps=taps, centred=True))
    values[0] = LOWEST_QUANTILE  # exactly, where the table has it rounded
    return lengths, values
