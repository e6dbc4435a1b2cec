"""Mixtures of exponentials, fitted to unbinned dwell times by maximum likelihood."""

import math
from dataclasses import dataclass

import numpy as np

from fdrseg_core.arrays import Floats, Ints, as_count, as_vector
from fdrseg_core.errors import InputError
from fdrseg_core.progress import report

MOST_COMPONENTS = 5
FEWEST_DWELLS = 5
_MOST_ITERATIONS = 2000
_SHORTEST = 3  # a component 3 times under the dead time could only fit the edge of the sample
_FIRST_GUESSES = (0.2, 0.97)  # the quantiles between which the time constants start


@dataclass(frozen=True, eq=False)
class Mixture:
    """A sum of exponentials, fitted to dwell times.

    Attributes
    ----------
    time_constants : ndarray
        Ascending, in the unit of the dwells.
    areas : ndarray
        Their shares. They are extrapolated to time 0, so they count the events under the dead time
        too.
    dead_time : float
        Only longer dwells were fitted.
    count : int
        How many those were.
    log_likelihood : float
        At the optimum.

    Examples
    --------
    >>> dwells = np.random.default_rng(0).exponential(5.0, 2000)
    >>> fs.fit_mixture(dwells, 0.0).expected([0, np.inf]).tolist()
    [2000.0]
    """

    time_constants: Floats
    areas: Floats
    dead_time: float
    count: int
    log_likelihood: float

    def expected(self, edges: Floats) -> Floats:
        """How many of the fitted dwells should fall between each two edges.

        Parameters
        ----------
        edges : array-like
            Ascending times.

        Returns
        -------
        ndarray
            A count for each bin.
        """
        times = np.maximum(np.append(self.dead_time, edges), self.dead_time)
        survival = np.exp(-times[:, None] / self.time_constants) @ self.areas
        return -np.diff(survival[1:]) / survival[0] * self.count


def fit_mixture(dwells: Floats, dead_time: float, components: int | None = None) -> Mixture:
    """Fit exponentials to unbinned dwell times, by maximum likelihood.

    Parameters
    ----------
    dwells : array-like
        Their durations, in any unit.
    dead_time : float
        The likelihood is conditioned on exceeding it.
    components : int, optional
        From 1 to 5. By default, as many as BIC supports.

    Returns
    -------
    Mixture
        The time constants and their areas.

    Raises
    ------
    InputError
        If fewer than five dwells exceed the dead time.

    References
    ----------
    D. Colquhoun and F. Sigworth (1995). Fitting and statistical analysis of single-channel records.
    In Single-Channel Recording, 2nd edition, 483-587. Plenum.

    Examples
    --------
    >>> dwells = np.random.default_rng(0).exponential(5.0, 2000)
    >>> fs.fit_mixture(dwells, dead_time=0.5).time_constants.round().tolist()
    [5.0]
    """
    dwells = as_vector(dwells, "The dwell times")
    excess = dwells[dwells >= dead_time] - dead_time
    if len(excess) < FEWEST_DWELLS or not excess.any():
        raise InputError(
            f"A fit needs {FEWEST_DWELLS} complete dwells above the dead time; there are"
            f" {len(excess)}."
        )
    if components is not None:
        count = as_count(components, "The number of components", 1, MOST_COMPONENTS)
        return _fitted(excess, dead_time, count)
    best = _fitted(excess, dead_time, 1)
    for count in range(2, MOST_COMPONENTS + 1):
        richer = _fitted(excess, dead_time, count)
        if richer.log_likelihood - best.log_likelihood < math.log(len(excess)):
            break
        best = richer
    return best


def _fitted(excess: Floats, dead_time: float, count: int) -> Mixture:
    """By expectation-maximization. Past the dead time, the dwells are still such a mixture."""
    values, repeats = np.unique(excess, return_counts=True)
    shortest = max(dead_time / _SHORTEST, 1e-6 * excess.mean()) if count > 1 else 0.0
    low, high = np.quantile(excess, _FIRST_GUESSES)
    low, high = max(low, shortest or excess.mean()), max(high, shortest, excess.mean())
    taus = np.geomspace(low, high, count)
    weights, previous = np.full(count, 1 / count), -math.inf
    for _ in range(_MOST_ITERATIONS):
        report("Fitting the dwell times")
        logs = np.log(weights / taus)[:, None] - values / taus[:, None]
        peak = logs.max(axis=0)
        shares = np.exp(logs - peak)
        totals = shares.sum(axis=0)
        likelihood = float(repeats @ (peak + np.log(totals)))
        if likelihood - previous < 1e-5 + 1e-8 * len(excess):
            break
        shares *= repeats / totals
        masses = shares.sum(axis=1) + 1e-12
        weights, taus = masses / len(excess), np.maximum(shares @ values / masses, shortest)
        previous = likelihood
    order = np.argsort(taus)
    log_areas = (np.log(weights) + dead_time / taus)[order]
    areas = np.exp(log_areas - log_areas.max())
    return Mixture(taus[order], areas / areas.sum(), dead_time, len(excess), likelihood)


def two_state_means(shut: float, opened: float, dead_time: float) -> tuple[float, float]:
    """The true mean dwells, from the apparent ones, which missed events have lengthened.

    An apparent dwell has the mean (own + other) exp(dead / other) - other. Of the two solutions,
    this finds the slower.
    """
    true_shut, true_open = shut, opened
    for _ in range(500):
        true_shut = (shut + true_open) * math.exp(-dead_time / true_open) - true_open
        if true_shut > 0:
            true_open = (opened + true_shut) * math.exp(-dead_time / true_shut) - true_shut
        if true_shut <= 0 or true_open <= 0:
            raise InputError(
                "No two-state channel gives these dwells: too many are under the dead time."
            )
    return float(true_shut), float(true_open)


def log_histogram(dwells: Floats, dead_time: float, grid: float = 0.0) -> tuple[Floats, Ints]:
    """Edges and counts, after Sigworth and Sine. With a `grid`, edges lie between its multiples."""
    per_decade = int(np.clip(np.sqrt(len(dwells)) / 4 + 3, 5, 12))
    first = max(dead_time, dwells.min() / 2)
    bins = math.ceil(per_decade * math.log10(dwells.max() / first)) + 1
    edges = first * 10 ** (np.arange(bins + 1) / per_decade)
    if grid:
        edges = np.unique(np.maximum(np.floor(edges / grid + 1e-9), 0) + 0.5) * grid
        edges = np.append(edges, dwells.max() + grid / 2) if edges[-1] <= dwells.max() else edges
    return edges, np.histogram(dwells, edges)[0]
