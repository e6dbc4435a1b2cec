"""Mixtures of exponentials, fitted to unbinned dwell times by maximum likelihood."""

import math
from dataclasses import KW_ONLY, dataclass, field
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, as_count, as_vector
from fdrseg_core._util.wording import counted
from fdrseg_core.data.findings import Finding, briefs
from fdrseg_core.errors import InputError
from fdrseg_core.kinetics.likelihood import AT_BOUND, Likelihood, parts_of

MOST_COMPONENTS = 5
FEWEST_DWELLS = 5
_FEW = 10  # dwells in a component
_OPEN_ENDED = 30  # the ratio of an interval's ends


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
        How many of those were complete.
    log_likelihood : float
        At the optimum.
    censored : int
        How many more were seen only in part.
    time_intervals, area_intervals : ndarray
        A row for each component: the ends of its 95% likelihood interval. A time constant's
        is 0 or infinite on a side where the data set no limit.
    supports : ndarray
        How many of the dwells that ended are each component's.
    flags : tuple
        For each component, any reasons not to quote it, such as "based on about 4 dwells".
    findings : tuple
        The same reasons, each as a `Finding`.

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
    _: KW_ONLY
    censored: int = 0
    time_intervals: Floats = field(default_factory=partial(np.empty, (0, 2)))
    area_intervals: Floats = field(default_factory=partial(np.empty, (0, 2)))
    supports: Floats = field(default_factory=partial(np.empty, 0))
    flags: tuple[tuple[str, ...], ...] = ()
    findings: tuple[tuple[Finding, ...], ...] = ()

    @property
    def is_on_bound(self) -> Bools:
        """For each time constant, whether the data give only a limit to it, and no value."""
        return np.array([any(f.code == "tau-on-bound" for f in own) for own in self.findings])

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


def fit_mixture(
    dwells: Floats,
    dead_time: float,
    components: int | None = None,
    *,
    censored: Any = None,
    under_way: Any = None,
) -> Mixture:
    """Fit exponentials to unbinned dwell times, by maximum likelihood.

    Parameters
    ----------
    dwells : array-like
        Their durations, in any unit.
    dead_time : float
        The likelihood is conditioned on exceeding it.
    components : int, optional
        From 1 to 5. By default, as many as BIC supports.
    censored : array-like of bool, optional
        For each dwell, whether it went on unseen, so that its duration is only a least one.
    under_way : array-like of bool, optional
        For each dwell, whether it had begun before the recording did, at equilibrium.

    Returns
    -------
    Mixture
        The time constants and their areas, with intervals.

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
    kept = dwells >= dead_time
    ended = ~_marks(censored, dwells, "censored")[kept]
    early, excess = _marks(under_way, dwells, "under_way")[kept], dwells[kept] - dead_time
    complete = int(np.count_nonzero(ended & ~early))
    if complete < FEWEST_DWELLS or not excess.any():
        raise InputError(
            f"A fit needs {FEWEST_DWELLS} complete dwells above the dead time; there are"
            f" {complete}."
        )
    most = MOST_COMPONENTS
    if components is not None:
        most = as_count(components, "The number of components", 1, MOST_COMPONENTS)
    likelihood = Likelihood.of(excess, ended, early, dead_time)
    best = likelihood.maximum(1)
    for count in range(2, most + 1):
        richer = likelihood.maximum(count, best)
        gain = likelihood.at(richer)[0] - likelihood.at(best)[0]
        if components is None and gain < math.log(ended.sum()):
            break
        best = richer
    return _mixture(likelihood, best, dead_time, complete, len(excess) - complete)


def _marks(marks: Any, dwells: Floats, name: str) -> Bools:
    if marks is not None and np.shape(marks) != dwells.shape:
        raise InputError(f"{name} must have one entry for each dwell.")
    return np.zeros(len(dwells), dtype=bool) if marks is None else np.asarray(marks, dtype=bool)


def _mixture(
    likelihood: Likelihood, best: Floats, dead_time: float, count: int, censored: int
) -> Mixture:
    log_taus, unit = parts_of(best)[0], likelihood.unit
    indices, limits = range(len(log_taus)), likelihood.bounds(len(log_taus))[0]

    def log_odds(index: int, point: Floats) -> float:
        areas = likelihood.areas(point)
        return math.log(areas[index] / np.delete(areas, index).sum())

    logs = np.array([likelihood.interval(best, itemgetter(index)) for index in indices])
    odds = np.full((1, 2), np.inf)
    if len(indices) > 1:
        odds = np.array([likelihood.interval(best, partial(log_odds, index)) for index in indices])
    taus, supports = unit * np.exp(log_taus), likelihood.dwells_in(best)
    is_open = np.abs(logs - limits) < AT_BOUND  # the bound ends the interval, and the data do not

    def checked(index: int) -> tuple[Finding, ...]:
        is_bound = np.abs(log_taus[index] - limits).min() < AT_BOUND
        is_loose = is_open[index].any() or np.ptp(logs[index]) > math.log(_OPEN_ENDED)
        is_shared = np.sum((logs[:, 0] < logs[index, 1]) & (logs[:, 1] > logs[index, 0])) > 1
        dwells = round(supports[index])
        few = f"about {counted(dwells, 'dwell')}" if dwells else "no dwell that was seen to end"
        holds = {
            "tau-on-bound": is_bound,
            "tau-loose": is_loose and not is_bound,
            "tau-overlap": is_shared and not is_loose,
            "tau-under-dead-time": taus[index] < dead_time,
        }
        found = [Finding.of(code) for code in holds if holds[code]]
        if supports[index] < _FEW:
            found.append(Finding.of("tau-few-dwells", brief=f"based on {few}"))
        return tuple(found)

    findings = tuple(map(checked, indices))
    return Mixture(
        taus,
        likelihood.areas(best),
        dead_time,
        count,
        likelihood.at(best)[0] - float(likelihood.repeats @ likelihood.ended) * math.log(unit),
        censored=censored,
        time_intervals=np.where(is_open, [0, np.inf], unit * np.exp(logs)),
        area_intervals=1 / (1 + np.exp(-odds)),
        supports=supports,
        flags=tuple(map(briefs, findings)),
        findings=findings,
    )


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
