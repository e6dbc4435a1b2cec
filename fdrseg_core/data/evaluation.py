"""Judging an estimate against the truth, as the paper does."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, as_count, as_finite_vector, as_vector
from fdrseg_core.errors import InputError


@dataclass(frozen=True, eq=False)
class Discoveries:
    """Estimated change-points, sorted into true and false, and the true ones that were missed.

    Attributes
    ----------
    true, false : ndarray
        The estimated change-points of each kind.
    missed : ndarray
        The true change-points that no estimate is matched to.
    intervals : ndarray
        For each estimate, the half-open range in which a true change-point makes it a true
        discovery. It is not a confidence interval.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> fs.discoveries([20, 50, 80], [21], n=100).fdp
    0.5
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
    """For each change-point, from halfway to the one before until halfway to the next.

    Parameters
    ----------
    estimated : array-like of int
        Change-points: the first index of each new segment.
    n : int
        The length of the trace.

    Returns
    -------
    ndarray
        A row for each change-point, with its start and its exclusive stop.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> fs.discovery_intervals([20, 60], n=100).tolist()
    [[10, 40], [40, 80]]
    """
    edges = _edges(estimated, n, "estimated")
    halfway = (edges[:-1] + edges[1:] + 1) // 2
    return np.column_stack([halfway[:-1], halfway[1:]])


def discoveries(estimated: Any, true: Any, n: int) -> Discoveries:
    """Classify the estimated change-points of a trace of n samples.

    A true discovery is matched to the nearest true change-point in its interval. All unmatched
    true change-points are missed.

    Parameters
    ----------
    estimated : array-like of int
        Change-points: the first index of each new segment.
    true : array-like of int
        The true ones.
    n : int
        The length of the trace.

    Returns
    -------
    Discoveries
        The true, the false and the missed.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> found = fs.discoveries([20, 60], [22, 90], n=100)
    >>> found.true.tolist(), found.false.tolist(), found.missed.tolist()
    ([20], [60], [90])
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
    """The harmonic mean of homogeneity and completeness, with segments as clusters.

    Parameters
    ----------
    estimated : array-like of int
        Change-points: the first index of each new segment.
    true : array-like of int
        The true ones.
    n : int
        The length of the trace.

    Returns
    -------
    float
        From 0 to 1, which is best.

    References
    ----------
    A. Rosenberg and J. Hirschberg (2007). V-measure: a conditional entropy-based external cluster
    evaluation measure. EMNLP-CoNLL, 410-420.

    Examples
    --------
    >>> fs.v_measure([50], [50], n=100)
    1.0
    """
    ours, theirs = _edges(estimated, n, "estimated"), _edges(true, n, "true")

    def entropy(edges: Ints) -> float:
        shares = np.diff(edges) / n
        return float(-np.sum(shares * np.log(shares)))

    total = entropy(ours) + entropy(theirs)
    return 2 * (total - entropy(np.union1d(ours, theirs))) / total if total else 1.0


def mise(fitted: Any, truth: Any) -> float:
    """The integrated squared error of one fit, on [0, 1].

    Parameters
    ----------
    fitted, truth : array-like
        A value for each sample.

    Returns
    -------
    float
        The mean squared difference. Its mean over repetitions is the MISE.

    Examples
    --------
    >>> fs.mise([0, 0, 1, 1], [0, 1, 1, 1])
    0.25
    """
    fitted, truth = as_finite_vector(fitted, "fitted"), as_finite_vector(truth, "truth")
    if len(fitted) != len(truth):
        raise InputError(f"fitted has {len(fitted):,} samples, but truth has {len(truth):,}.")
    return float(np.mean((fitted - truth) ** 2))


def location_error(estimated: Any, true: Any, n: int) -> float:
    """The greatest distance from a true change-point to an estimated one or an end.

    Parameters
    ----------
    estimated : array-like of int
        Change-points: the first index of each new segment.
    true : array-like of int
        The true ones.
    n : int
        The length of the trace.

    Returns
    -------
    float
        That distance, over n.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> fs.location_error([48], [50], n=100)
    0.02
    """
    ours, theirs = _edges(estimated, n, "estimated"), _edges(true, n, "true")
    return float(distance_to_nearest(theirs, ours).max()) / n


def distance_to_nearest(points: Any, others: Any) -> Floats:
    """For each point, how far it is to the nearest of the sorted `others`."""
    padded = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(padded, points)
    return np.minimum(points - padded[after - 1], padded[after] - points)


def changepoints_of(steps: Any) -> Ints:
    """Where a noiseless step function changes. Missing values are passed over.

    Parameters
    ----------
    steps : array-like
        A value for each sample.

    Returns
    -------
    ndarray
        The first index of each new value.

    Examples
    --------
    >>> fs.changepoints_of([0, 0, 3, 3, 1]).tolist()
    [2, 4]
    """
    steps = as_vector(steps, "The step function")
    present = np.flatnonzero(~np.isnan(steps))
    return present[1:][np.diff(steps[present]) != 0]


def _edges(changepoints: Any, n: int, name: str) -> Ints:
    n, points = as_count(n, "n"), np.unique(as_vector(changepoints, name))
    if not np.all((points > 0) & (points < n) & (points == np.floor(points))):
        raise InputError(f"The {name} change-points must be whole numbers from 1 to {n - 1:,}.")
    return np.concatenate([[0], points, [n]]).astype(np.int64)
