"""Whether the gating is steady. A dwell-time fit assumes so, and else invents components."""

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.kinetics.periods import Periods

# The rates that these give are in docs/kinetics.md.
FEWEST_SWEEPS = 5  # to tell whether the gating is alike all through the sweep
_PARTS, _UNSTEADY = (4, 16), 4  # of a sweep; standard errors, for the transitions in one
_SAME_SHARE = 3  # standard errors, for the sweeps that begin open
_FEWEST = 12  # periods of a kind, for a change along the recording
_MARKS = 20  # a stretch lies between two of so many even marks in time
_SURELY, _SURELY_AT_END = 4.2, 3.4  # standard errors; far fewer stretches touch an end
_NOTABLE = 0.25  # in normal scores: about a ratio of 1.3 in the mean of an exponential
_LONG, _LONG_SHARE = 6, 0.15  # an end's period, over the longest other; over the whole


def change_in(periods: Periods) -> str | None:
    """The code of the finding on how the gating changes; None if it is steady."""
    if changes_within_sweeps(periods):
        return "gating-follows-stimulus"
    middles = np.cumsum(periods.durations) - periods.durations / 2
    places = (_MARKS * middles / periods.durations.sum()).astype(np.int64).clip(0, _MARKS - 1)
    owns = [(periods.opened == opened) & (periods.seen > 0) for opened in (False, True)]
    if min(map(np.count_nonzero, owns)) < _FEWEST:
        return None
    is_odd = any(_has_odd_stretch(periods.seen[own], places[own]) for own in owns)
    if is_odd or _has_long_end(periods, opened=True):
        return "gating-changes"
    return "long-silence" if _has_long_end(periods, opened=False) else None


def begins_at_equilibrium(periods: Periods) -> bool:
    """Then the dwells that are under way at the start say as much as any others."""
    if (count := np.count_nonzero(periods.first)) < FEWEST_SWEEPS:
        return False
    share = periods.durations[periods.opened].sum() / periods.durations.sum()
    error = np.sqrt(share * (1 - share) / count)
    is_usual = abs(periods.opened[periods.first].mean() - share) <= _SAME_SHARE * error
    return bool(is_usual) and not changes_within_sweeps(periods)


def changes_within_sweeps(periods: Periods) -> bool:
    """Whether the sweeps agree that some part of them has more transitions than another."""
    if (count := periods.sweeps[-1] + 1) < FEWEST_SWEEPS:
        return False
    length = np.quantile(np.bincount(periods.sweeps, periods.durations), 0.1)
    timed = ~periods.first & (periods.seen > 0) & (periods.starts < length)
    for parts in _PARTS:
        cells = periods.sweeps[timed] * parts + (periods.starts[timed] / length * parts).astype(int)
        counts = np.bincount(cells, minlength=count * parts).reshape(count, parts)
        for each in (counts, np.minimum(counts, 1)):  # bursts scatter the counts themselves
            excess = each - each.mean(axis=1, keepdims=True)
            error = max(excess.std() / np.sqrt(count), 2 / count)
            if np.abs(excess.mean(axis=0)).max() > _UNSTEADY * error:
                return True
    return False


def _has_odd_stretch(lengths: Floats, places: np.ndarray) -> bool:
    """Whether the periods of some stretch are longer or shorter than the rest.

    They count by their ranks, so the long gaps between clusters are nothing odd.
    """
    from scipy.special import ndtri

    n, ordered = len(lengths), np.sort(lengths)
    ranks = sum(np.searchsorted(ordered, lengths, side) for side in ("left", "right"))
    scores = ndtri(ranks / (2 * n))
    scores -= scores.mean()
    # Neighbours may be alike in steady gating too. Differences between blocks show that, and
    # hide a slow change. The two largest may be a sudden one's start and end.
    block = round(n**0.5)
    sums = scores[: n // block * block].reshape(-1, block).sum(axis=1)
    squares = np.sort(np.diff(sums) ** 2)[:-2]
    variance = max(squares.sum() / (2 * block * max(len(squares), 1)), 1.0)
    marks = np.unique(np.searchsorted(places, np.arange(_MARKS + 1)))
    starts, stops = (marks[each] for each in np.triu_indices(len(marks), 1))
    totals = np.append(0, np.cumsum(scores))
    excess, weights = np.abs(totals[stops] - totals[starts]), (stops - starts) / n
    weights *= n - (stops - starts)
    surely = np.where((starts == 0) | (stops == n), _SURELY_AT_END, _SURELY)
    least = np.maximum(surely * np.sqrt(variance * weights), _NOTABLE * weights)
    return bool(np.any((excess > least) & (weights > 0)))


def _has_long_end(periods: Periods, opened: bool) -> bool:
    """Whether the first or the last period dwarfs the others. One is too few for a rank test."""
    if periods.sweeps[-1]:
        return False
    lengths = periods.seen * (periods.opened == opened)
    end = max(lengths[0], lengths[-1])
    return end > max(_LONG * lengths[1:-1].max(), _LONG_SHARE * periods.seen.sum())
