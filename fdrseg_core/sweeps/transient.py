"""The capacitive current that follows a step of the stimulus, and is the same in every sweep.

The mean sweep would not do for it, as that holds the channel's own response too. But the transient
is smooth on a logarithmic scale of time, and then it settles. So it is a line through a few dozen
knots, and the right line leaves every sweep on the levels that they keep to later on.
"""

from functools import cache

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, bridged, subsample
from fdrseg_core.sweeps.blocks import Scale, mean_of, median_of

_GROWTH = 0.08  # a bin is this share of the time since the step, and at least a sample
_CELLS_PER_JUMP, _MOST_CELLS = 20, 150  # of the grid of currents
_RARE = 0.005  # of the values; a level with fewer counts for less
_FOREIGN, _TRANSITION = 4.0, 4.0  # nats, for a sweep far from every level and for a transition
_SLIGHT = 0.15  # of a jump; a transient so small is as good as none
_EARLY = 20  # blocks, beyond which a transient is ever less likely to go on
_MOST_SWEEPS = 250  # more would make it no better
_LONGEST_RINGING, _SWINGS = 1000, 4  # samples; a plain spike has fewer swings
_STANDS_OUT = 4  # standard errors, by which the transient has not yet settled


@cache
def bins_of(length: int) -> Ints:
    """Their edges. The knots are their middles."""
    edges = [0]
    while edges[-1] < length:
        edges.append(edges[-1] + max(round(_GROWTH * edges[-1]), 1))
    return np.array([*edges[: max(len(edges) - 2, 1)], length])


def through_knots(heights: Floats, length: int) -> Floats:
    edges = bins_of(length)
    return np.interp(np.arange(length), (edges[:-1] + edges[1:] - 1) / 2, bridged(heights))


def bin_means(rows: Floats) -> Floats:
    starts, present = bins_of(rows.shape[1])[:-1], ~np.isnan(rows)
    counts = np.add.reduceat(present, starts, axis=1, dtype=np.float64)
    return np.add.reduceat(np.where(present, rows, 0), starts, 1) / np.where(counts, counts, np.nan)


def refined(guess: Floats, residuals: Floats, age: int) -> Floats:
    """With the mean of what the events leave of the sweeps (rows), and flat once it has settled.

    Both begin `age` samples after the step.
    """
    from scipy.ndimage import uniform_filter1d

    some = subsample(residuals, _MOST_SWEEPS)
    means = bin_means(np.pad(some, ((0, 0), (age, 0)), constant_values=np.nan))
    length = age + len(guess)
    change = mean_of(means)
    if len(seen := np.flatnonzero(~np.isnan(change))) == 0:
        return guess
    curve = np.pad(guess, (age, 0), "edge") + through_knots(change, length)
    heights, widths = bin_means(curve[None])[0, seen], np.diff(bins_of(length))[seen]
    variances = uniform_filter1d(mean_of((means - change) ** 2)[seen], 9) / max(len(means) - 1, 1)
    later = np.cumsum((heights * widths)[::-1])[::-1] / np.cumsum(widths[::-1])[::-1]
    moving = np.flatnonzero((heights - later) ** 2 > _STANDS_OUT**2 * variances)
    # What is left of a decay where it first hides in the noise still matters.
    settled = min(moving[-1] + round(1 / _GROWTH / 2), len(seen) - 1) if len(moving) else 0
    start = bins_of(length)[seen[settled]] if len(moving) else 0
    ringing = curve - through_knots(bin_means(curve[None])[0], length)
    loud = np.flatnonzero(np.abs(ringing) > np.sqrt(variances.max()))
    curve[max(start, 2 * loud.max(initial=0)) :] = later[settled]
    return curve[age:]


def ringing_in(rows: Floats, scale: Scale) -> Floats:
    """The quick swings that all the sweeps share after the step, if it sets off any."""
    from scipy.ndimage import gaussian_filter1d

    rise, early = len(scale.noise.kernel), rows[:, :_LONGEST_RINGING]
    early = np.where(np.isnan(early), bridged(median_of(early)), early)
    detail = median_of(early - gaussian_filter1d(early, rise, mode="nearest"))
    loud = np.flatnonzero(
        np.abs(detail) > max(scale.unit / 4, 6 * scale.noise.sigma / np.sqrt(len(rows)))
    )
    loud = loud[: np.argmax(np.diff(loud, append=np.inf) > 4 * rise) + 1] if len(loud) else loud
    ringing = np.zeros(rows.shape[1])
    if np.count_nonzero(np.diff(np.sign(detail[loud]))) > _SWINGS:
        ringing[: len(detail)][: 2 * loud[-1]] = detail[: 2 * loud[-1]]
    return ringing


def first_transient(rows: Floats, levels: Floats, scale: Scale) -> Floats:
    """`rows` are sweeps on one baseline, and `levels` are block means with no transient in them.

    A Viterbi search finds the height at each knot, on a grid about the median sweep.
    """
    length = rows.shape[1]
    edges = bins_of(length)
    widths = np.minimum(np.diff(edges), scale.block)
    starts = edges[:-1] + (np.diff(edges) - widths) // 2
    columns = np.column_stack(
        [mean_of(rows[:, at : at + width], 1) for at, width in zip(starts, widths, strict=True)]
    )
    seen, levels = np.flatnonzero(~np.isnan(columns).all(axis=0)), levels[~np.isnan(levels)]
    heights = np.full(len(widths), np.nan)
    if len(seen) < 2 or len(levels) == 0 or not scale.unit:
        return through_knots(median_of(columns) - (np.median(levels) if len(levels) else 0), length)
    low, cell, foreign = _foreignness(levels, scale)
    places, moves = np.arange(len(foreign)), np.arange(1 - len(foreign), len(foreign))
    middles = np.rint(median_of(columns[:, seen]) / cell)
    spread = np.rint(columns[:, seen] / cell) - middles
    weights = widths[seen] / scale.block

    # By knot, and by the place of the median sweep in the grid, or by the move of that place.
    at = np.nan_to_num(spread)[..., None].astype(np.int64) + places
    stays = np.sum(foreign.take(at, mode="clip"), axis=0, where=~np.isnan(spread)[..., None])
    jumps = np.minimum(np.abs(np.diff(spread)[..., None] + moves) * cell / scale.unit, 1)
    # Where knots are far apart, or gating is dense, most sweeps move anyway.
    moved = np.nan_to_num(mean_of(np.minimum(np.abs(np.diff(spread)) * cell / scale.unit, 1)))
    nearness = np.clip(1 - 2 * np.convolve(moved, np.ones(5) / 5)[2:-2], 0, 1)[:, None]
    costs = _TRANSITION * nearness * np.nansum(jumps, axis=0)
    # Once the filter has risen, a transient changes by only a share of itself from knot to knot.
    logs = np.arcsinh(((middles[:, None] - places) * cell - low) / (_SLIGHT * scale.unit))
    stiffness = 2 * len(rows) * np.minimum(starts[seen] / (2 * len(scale.noise.kernel)), 1) ** 2
    stiffness *= 1 + starts[seen] / (_EARLY * scale.block)
    stiffness[:-1] /= np.diff(seen)
    totals, choices = weights[0] * stays[0], []
    for knot, cost in enumerate(costs, 1):
        ways = totals[:, None] + cost[places - places[:, None] + len(places) - 1]
        ways += stiffness[knot - 1] * (logs[knot] - logs[knot - 1, :, None]) ** 2
        choices.append(ways.argmin(axis=0))
        totals = ways.min(axis=0) + weights[knot] * stays[knot]
    path = [int(np.argmin(totals + stiffness[-1] * logs[-1] ** 2))]
    for choice in reversed(choices):
        path.append(choice[path[-1]])
    heights[seen] = (middles - path[::-1]) * cell - low
    return through_knots(heights, length)


def _foreignness(levels: Floats, scale: Scale) -> tuple[float, float, Floats]:
    """A grid's lowest current and its cell, and the cost of a value in each.

    A common level costs no less than a rare one, or sweeps that open together would be moved to it.
    """
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    low, high = np.quantile(levels, [_RARE / 2, 1 - _RARE / 2]) + scale.unit * np.array([-1.5, 1.5])
    cell = max(scale.unit / _CELLS_PER_JUMP, (high - low) / _MOST_CELLS)
    counts = np.bincount(np.rint((levels.clip(low, high) - low) / cell).astype(np.int64))
    counts = np.pad(counts, (0, round((high - low) / cell) + 1 - len(counts))).astype(np.float64)
    density = gaussian_filter1d(counts, max(scale.sigma / 2 / cell, 1))
    peaks = maximum_filter1d(density, 2 * round(scale.unit / 3 / cell) + 1)
    likeness = density / np.maximum(peaks, 4 * _RARE * density.max())
    # With several channels, some numbers of them may be open only early in the pulse.
    jump = round(scale.unit / cell)
    beyond = np.pad(likeness, jump)
    likeness = np.maximum(likeness, np.maximum(beyond[2 * jump :], beyond[: len(likeness)]) / 4)
    return float(low), float(cell), np.maximum(-np.log(likeness + np.exp(-_FOREIGN)) - 1, 0)
