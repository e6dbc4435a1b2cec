"""The slow parts of a recording, given its states: a baseline, and a gain on the open levels.

    current = baseline + gain × height[state] + noise

Each is a random walk that may start afresh at a few breaks. Given the states this is a linear
Gaussian model, so the curves and the evidence for them come from one banded factorization. How fast
each walks is chosen by that evidence, and a walk of no speed is a constant.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.filters.response import half_rise, rendered

GAIN_SPREAD = 0.2  # of a gain that starts afresh, about 1
SPEEDS = 10  # the paces on offer for a walk. Each is half of the one before, and the last is none.
_STILL = 1e-10  # the variance of a step that stands for none; less would spoil the factorization

Paces = tuple[int, int]  # of the baseline and of the gain, as halvings of the fastest


@dataclass(frozen=True)
class Shifts:
    """The baseline is at `offsets[i + 1]` from `times[i]` on. `taps` are the filter's."""

    times: Ints
    offsets: Floats
    taps: Floats

    def at(self, rows: Ints) -> Floats:
        """The baseline at some samples, as it would be with no filter."""
        return self.offsets[np.searchsorted(self.times, rows, "right")]

    def curve(self, n: int) -> Floats:
        delay = half_rise(self.taps)
        return rendered(np.maximum(self.times - delay, 0.0), self.offsets, self.taps, n)


@dataclass(frozen=True)
class Wander:
    """At each sample, the currents are `gain` times their usual distance from `pivot`."""

    pivot: float
    gain: Floats
    freedom: float  # the degrees of freedom that the curve took

    def levelled(self, values: Floats) -> Floats:
        return self.pivot + (values - self.pivot) / self.gain

    def restored(self, means: Floats, edges: Ints) -> Floats:
        """The means of the levelled stretches between `edges`, as they were in the recording."""
        known = np.flatnonzero(~np.isnan(self.gain))
        gains = np.interp((edges[:-1] + edges[1:]) / 2, known, self.gain[known])
        return self.pivot + (means - self.pivot) * gains


class Summary(NamedTuple):
    """Means of stretches of a trace. Currents are in units of a typical jump."""

    means: Floats
    weights: Floats  # the inverse variance of each
    states: Ints
    knots: Ints  # the one at which each takes the baseline and the gain
    times: Floats  # of the knots
    shifts: Bools  # at which knots the baseline jumps
    restarts: Bools  # and at which the gain starts afresh


@dataclass(frozen=True)
class SlowParts:
    baseline: Floats  # at each knot
    gain: Floats  # its mean, over the open levels, is 1
    heights: Floats  # of the levels over the pivot, whose own is 0
    paces: Paces
    cost: float  # minus the log evidence
    freedom: float  # the degrees of freedom that the gain took


def step_variances(times: Floats, fastest: float, pace: int) -> Floats:
    """Of a walk from each knot to the next. `fastest` is its greatest deviation in a usual step."""
    steps = np.diff(times)
    deviation = fastest * 0.5**pace if pace < SPEEDS else 0
    return _STILL + deviation**2 * steps / steps.mean() if len(steps) else steps


def slow_parts(
    summary: Summary, heights: Floats, fastest: tuple[float, float], paces: Paces, free: Bools
) -> SlowParts:
    """The likeliest, from guessed `heights` and `paces`. `free` says which paces may move."""
    system = _System(summary, heights, np.ones(len(summary.times)), fastest)
    paces = min(paces[0], SPEEDS), min(paces[1], SPEEDS)
    fits = {paces: system.solved(paces)}
    for stride in (2, 1):
        while True:
            best = min(fits, key=lambda each: fits[each].cost)
            moves = [move * stride for axis in np.eye(2, dtype=int)[free] for move in (axis, -axis)]
            near = {tuple(np.clip(best + move, 0, SPEEDS).tolist()) for move in moves}
            if not (untried := near - fits.keys()):
                break
            fits |= {each: system.solved(each) for each in sorted(untried)}
    if len(heights) <= 2:
        return fits[best]
    # The other levels move with the gain, which is known only now.
    return _System(summary, fits[best].heights, fits[best].gain, fastest).solved(best)


class _System:
    """The normal equations. The unknowns are each knot's baseline and gain in turn, and then the
    errors of the levels. The pivot and the level farthest from it have none: they set the scale.
    """

    def __init__(
        self, summary: Summary, heights: Floats, gain: Floats, fastest: tuple[float, float]
    ) -> None:
        self.summary, self.heights, self.fastest = summary, heights, fastest
        knots, weights, count = summary.knots, summary.weights, len(summary.times)
        height = heights[summary.states]
        rest = summary.means - height
        self.centre = float(np.average(rest, weights=weights))
        self.inner = np.delete(np.arange(len(heights)), np.abs(heights).argsort()[[0, -1]])
        own = (summary.states == self.inner[:, None]) * gain[knots]
        self.columns = np.vstack([rest - self.centre, own])

        def at_knots(values: Floats) -> Floats:
            return np.bincount(knots, weights * values, count).astype(np.float64)

        self.bands = np.zeros((3, 2 * count))
        self.bands[0, ::2], self.bands[0, 1::2] = at_knots(height**0), at_knots(height**2)
        self.bands[1, ::2] = at_knots(height)
        self.sides = np.empty((2 * count, len(self.columns)))
        for place, column in enumerate(self.columns):
            self.sides[::2, place], self.sides[1::2, place] = (
                at_knots(column),
                at_knots(column * height),
            )
        self.products = (self.columns * weights) @ self.columns.T
        self.normalizer = -np.log(weights / (2 * math.pi)).sum() / 2

    def solved(self, paces: Paces) -> SlowParts:
        from scipy.linalg import cho_solve_banded, cholesky_banded

        summary, bands = self.summary, self.bands.copy()
        walk, wander = (
            1 / step_variances(summary.times, *each)
            for each in zip(self.fastest, paces, strict=True)
        )
        walk[summary.shifts[1:]], wander[summary.restarts[1:]] = 1, 0
        fresh = np.append(True, summary.restarts[1:]) / GAIN_SPREAD**2
        for first, precisions in enumerate([walk, wander]):
            bands[0, first:-2:2] += precisions
            bands[0, first + 2 :: 2] += precisions
            bands[2, first:-2:2] -= precisions
        bands[0, 1::2] += fresh
        factor = cholesky_banded(bands, lower=True, check_finite=False)
        curves = cho_solve_banded((factor, True), self.sides, check_finite=False)

        # What the curves leave of each column. An error of a level has a deviation of one jump.
        left = self.products - self.sides.T @ curves
        inner = left[1:, 1:] + np.eye(len(self.inner))
        errors = np.linalg.solve(inner, left[1:, 0])
        baseline, excess = (curves @ np.append(1, -errors)).reshape(-1, 2).T
        priors = np.concatenate([walk, wander[wander > 0], fresh[fresh > 0]])
        cost = (
            left[0, 0] - errors @ left[1:, 0] + np.linalg.slogdet(inner)[1] - np.log(priors).sum()
        )
        cost = cost / 2 + np.log(factor[0]).sum() + self.normalizer

        heights = self.heights.copy()
        heights[self.inner] += errors
        seen = self.bands[0, 1::2]
        scale = 1 + excess @ seen / (seen.sum() or 1)
        # A walk is smoothed over about the root of its precision over the data's, to either side.
        spans = 2 * np.sqrt(np.where(wander > 0, wander, np.inf) / (seen.mean() or 1))
        freedom = np.minimum(1 / spans, 1).sum() + np.count_nonzero(fresh)
        gain, baseline = (1 + excess) / scale, baseline + self.centre
        return SlowParts(baseline, gain, heights * scale, paces, float(cost), float(freedom))
