"""Circular binary segmentation (Olshen et al. 2004).

skchange's method of this name scans seeded intervals against a penalty; it does not permute.
"""

import math
from itertools import pairwise
from typing import Any

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.estimators.common import RandomSeed, by_changepoints
from fdrseg_core.estimators.method import Method
from fdrseg_core.quantiles.statistic import greatest_arcs

ALPHA, PERMUTATIONS = 0.01, 1000
# Testing stops early if none of so many permutations reaches the observed contrast. At p = α, that
# happens once in 55 tests.
_CLEAR_AFTER = 400
_NARROWEST = 2
_CLEAR_T = 7.0  # a t-statistic that needs no permutations, for parts of ten samples or more


def cbs(y: Any, *, sigma: float | None = None, seed: int = 0) -> Segmentation:
    """Cut out the arc that differs most from the rest, while permutations find it significant.

    It tests at α = 0.01 with up to 1,000 permutations, and makes no use of σ.

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    sigma : float, optional
        It is only reported. By default, `estimate_sigma(y)`.
    seed : int
        Of the random draws. The same seed gives the same result.

    Returns
    -------
    Segmentation
        The change-points and the levels between them.

    References
    ----------
    A. Olshen, E. Venkatraman, R. Lucito and M. Wigler (2004). Circular binary segmentation for the
    analysis of array-based DNA copy number data. Biostatistics 5, 557-572.

    Examples
    --------
    >>> y = fs.signals.steps(300, [100, 200], [0, 5, 1], sigma=0.5).trace
    >>> fs.cbs(y).changepoints.tolist()
    [100, 200]
    """

    def find(values: Floats) -> Ints:
        rng, found, pending = np.random.default_rng(seed), [], [(0, len(values))]
        while pending:
            start, stop = pending.pop()
            if cuts := [start + cut for cut in _cuts(values[start:stop], rng)]:
                found += cuts
                pending += pairwise([start, *cuts, stop])
        return np.array(found)

    return by_changepoints(find, y, sigma, "CBS")


CBS = Method("CBS", cbs, "Olshen et al. 2004", (RandomSeed,))


def _cuts(values: Floats, rng: np.random.Generator) -> list[int]:
    m = len(values)
    if m < 2 * _NARROWEST or np.ptp(values) == 0:
        return []
    (contrast,), ((start, stop),) = greatest_arcs(values, m, _NARROWEST)

    def contrasts(rows: Floats) -> Floats:
        return greatest_arcs(rows.ravel(), m, _NARROWEST, 0.999 * contrast)[0]

    if contrast == 0 or not _significant(values, contrast, stop - start, contrasts, rng):
        return []
    if start == 0 or stop == m:
        return [int(start or stop)]
    # Near an end, an arc's second cut may be mere noise. So each cut is tested separately.
    return [
        int(cut)
        for cut, first, last in [(start, 0, stop), (stop, start, m)]
        if _parts_differ(values[first:last], cut - first, rng)
    ]


def _parts_differ(values: Floats, cut: int, rng: np.random.Generator) -> bool:
    def contrasts(rows: Floats) -> Floats:
        excess = rows[:, :cut].sum(axis=1) - cut * values.mean()
        return np.abs(excess) / math.sqrt(cut * (1 - cut / len(values)))

    is_inside = min(cut, len(values) - cut) > 1
    return is_inside and _significant(values, contrasts(values[None])[0], cut, contrasts, rng)


def _significant(
    values: Floats, contrast: float, length: int, statistic: Any, rng: np.random.Generator
) -> bool:
    m = len(values)
    left_over = np.sum((values - values.mean()) ** 2) - contrast**2
    if min(length, m - length) >= 10 and contrast**2 * (m - 2) >= _CLEAR_T**2 * left_over:
        return True
    done = as_great = 0
    while done < (PERMUTATIONS if as_great else _CLEAR_AFTER):
        report("Running CBS")
        count = min(max(done, 25), PERMUTATIONS - done, 500_000 // m + 1)
        permuted = rng.permuted(np.tile(values, (count, 1)), axis=1)
        as_great += int(np.sum(statistic(permuted) >= contrast * (1 - 1e-9)))
        done += count
        if as_great > ALPHA * PERMUTATIONS:
            return False
    return True
