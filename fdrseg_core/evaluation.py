"""Judging an estimate against the truth, as the paper does."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats, Ints, as_count, as_finite_vector, as_vector
from fdrseg_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Discoveries:
    """Estimated change-points, sorted into true and false, and the true ones that were missed.

    `intervals[i]` is the half-open range in which a true change-point makes the i-th estimated one
    a true discovery. It is not a confidence interval.
    """

    true: Ints
    false: Ints
    missed: Ints
    intervals: Ints

    @property
    def fdp(self) -> float:
        """The false discovery proportion: false / (estimated + 1)."""
        return len(self.false) / (len(self.intervals) + 1)


def discovery_intervals(estimated: Any, n: int) -> Ints:
    """For each change-point, from halfway to the one before until halfway to the next."""
    edges = _edges(estimated, n, "estimated")
    halfway = (edges[:-1] + edges[1:] + 1) // 2
    return np.column_stack([halfway[:-1], halfway[1:]])


def discoveries(estimated: Any, true: Any, n: int) -> Discoveries:
    """Classify the estimated change-points of a trace of n samples.

    A true discovery is matched to the nearest true change-point in its interval. All unmatched
    true change-points are missed.
    """
    intervals = discovery_intervals(estimated, n)
    estimated, true = _edges(estimated, n, "estimated")[1:-1], _edges(true, n, "true")[1:-1]
    first, stop = np.searchsorted(true, intervals).T
    hit = first < stop
    # The nearest is one of the two around the estimate, kept inside the interval.
    after = np.searchsorted(true, estimated[hit])
    left, right = (np.clip(index, first[hit], stop[hit] - 1) for index in (after - 1, after))
    left_is_nearer = np.abs(true[left] - estimated[hit]) <= np.abs(true[right] - estimated[hit])
    missed = np.delete(true, np.where(left_is_nearer, left, right))
    return Discoveries(estimated[hit], estimated[~hit], missed, intervals)


def matched_pairs(estimated: Ints, true: Ints, n: int) -> Ints:
    """A row for each true discovery, with the true change-point that it is matched to."""
    found = discoveries(estimated, true, n)
    return np.column_stack([found.true, np.setdiff1d(true, found.missed)])


def v_measure(estimated: Any, true: Any, n: int) -> float:
    """The harmonic mean of homogeneity and completeness, with segments as clusters; 1 is best."""
    ours, theirs = _edges(estimated, n, "estimated"), _edges(true, n, "true")

    def entropy(edges: Ints) -> float:
        shares = np.diff(edges) / n
        return float(-np.sum(shares * np.log(shares)))

    total = entropy(ours) + entropy(theirs)
    return 2 * (total - entropy(np.union1d(ours, theirs))) / total if total else 1.0


def mise(fitted: Any, truth: Any) -> float:
    """The integrated squared error of one fit, on [0, 1]. Its mean over repetitions is the MISE."""
    fitted, truth = as_finite_vector(fitted, "fitted"), as_finite_vector(truth, "truth")
    if len(fitted) != len(truth):
        raise InputError(f"fitted has {len(fitted):,} samples, but truth has {len(truth):,}.")
    return float(np.mean((fitted - truth) ** 2))


def location_error(estimated: Any, true: Any, n: int) -> float:
    """The greatest distance from a true change-point to an estimated one or an end, over n."""
    ours, theirs = _edges(estimated, n, "estimated"), _edges(true, n, "true")
    return float(distance_to_nearest(theirs, ours).max()) / n


def distance_to_nearest(points: Any, others: Any) -> Floats:
    """For each point, how far it is to the nearest of the sorted `others`."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, points)
    return np.minimum(points - padded[after - 1], padded[after] - points)


def changepoints_of(steps: Any) -> Ints:
    """Where a noiseless step function changes. Missing values are passed over."""
    steps = as_vector(steps, "The step function")
    present = np.flatnonzero(~np.isnan(steps))
    return present[1:][np.diff(steps[present]) != 0]


def _edges(changepoints: Any, n: int, name: str) -> Ints:
    n, points = as_count(n, "n"), np.unique(as_vector(changepoints, name))
    if not np.all((points > 0) & (points < n) & (points == np.floor(points))):
        raise InputError(f"The {name} change-points must be whole numbers from 1 to {n - 1:,}.")
    return np.concatenate([[0], points, [n]]).astype(np.int64)
