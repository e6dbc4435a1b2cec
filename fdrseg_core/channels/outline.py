"""The outline of a recording: its levels, baseline and gain, found together from its segments.

A coarse segmentation sums a trace up in a few hundred means. On those, any set of levels can be
tried in a moment: the tracker gives the states, the states give the slow parts, and the evidence
for both is the score. Levels are added and dropped for as long as that improves.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core._util.code_length import choices_length
from fdrseg_core.channels.decoding.tracker import RESTART, SHIFT, STRAY, Rules, Segments, track
from fdrseg_core.channels.levels import CLOSEST, modes
from fdrseg_core.conditioning.coarse import CoarseSegmentation
from fdrseg_core.conditioning.slow import SlowParts, Summary, slow_parts, step_variances

_FEWEST_SEGMENTS, _MOST_SEGMENTS = 12, 600
_MOST_LEVELS, _MOST_SIZES = 8, 3
_MODES = (0.06, 0.8, 1)  # of the sizes of jumps: the smoothing, and a dip's share and significance
# Missed events and slow noise move the mean of a segment, however long: at least, and at most.
_WOBBLE = (0.025, 0.1)  # of a jump
_FASTEST = (0.08, 0.04)  # from one segment to the next: the baseline, in jumps, and the gain
_FIRST_PACES, _SLOWER = (1, 2), 3  # in halvings of those
_SURPRISE = 6.0  # nats for a break or a further level, besides those that say where it is
_OVERFIT = 1.3  # the curves follow some of that scatter, and so hide it
_NEARLY = 15  # nats, within which another outline is worth learning from
_PROMISING = 2  # of the sets of levels that are tried, so many are learned further


class Pieces(NamedTuple):
    """The segments that last long enough to settle, in units of the typical jump."""

    starts: Ints  # in samples
    stops: Ints
    means: Floats
    variances: Floats
    stray_fees: Floats

    @classmethod
    def of(cls, coarse: CoarseSegmentation) -> Self:
        trim = int(coarse.block > 1)
        starts, stops = coarse.edges[:-1] + trim, coarse.edges[1:] - trim
        kept = np.flatnonzero(stops - starts > 1)
        if len(kept) > _MOST_SEGMENTS:  # the longest of each few
            few = math.ceil(len(kept) / _MOST_SEGMENTS)
            groups = kept[: len(kept) // few * few].reshape(-1, few)
            kept = groups[np.arange(len(groups)), (stops - starts)[groups].argmax(axis=1)]
        starts, stops = starts[kept], stops[kept]
        sums = np.append(0, np.cumsum((coarse.means - coarse.means[0]) / coarse.jump))
        lengths = stops - starts
        means = (sums[stops] - sums[starts]) / lengths + coarse.means[0] / coarse.jump
        variances = (coarse.sigma / coarse.jump) ** 2 / lengths
        # A brief segment is often a blend of levels. A long one hardly ever is.
        stray_fees = 3 * np.log(lengths) + 1
        return cls(starts * coarse.block, stops * coarse.block, means, variances, stray_fees)

    @property
    def times(self) -> Floats:
        return (self.starts + self.stops) / 2

    def only(self, kept: np.ndarray) -> Self:
        return type(self)(*(each[kept] for each in self))


@dataclass(frozen=True)
class Outline:
    pieces: Pieces  # less the strays
    summary: Summary
    parts: SlowParts
    cost: float

    @property
    def wobble(self) -> float:
        """What the segments' means scatter by, beyond their noise."""
        fitted = self.parts.baseline + self.parts.gain * self.parts.heights[self.summary.states]
        excess = (self.pieces.means - fitted) ** 2 * _OVERFIT - self.pieces.variances
        variance = np.average(excess, weights=self.summary.weights**2)
        return float(np.clip(math.sqrt(max(variance, 0)), *_WOBBLE))

    @property
    def moves(self) -> Ints:
        """How often each level (row) is followed by each."""
        count, states = len(self.parts.heights), self.summary.states
        return np.bincount(states[:-1] * count + states[1:], None, count**2).reshape(count, count)


def outlines(coarse: CoarseSegmentation, levels: Floats | None) -> list[Outline]:
    """The best, and any with other breaks that is nearly as good; none if jumps are unclear.

    `levels` are the only ones tried, if they are given.
    """
    if (
        coarse.dense_jump
        or not (coarse.jump and coarse.sigma)
        or (levels is not None and len(levels) == 1)
    ):
        return []
    pieces = Pieces.of(coarse)
    if len(pieces.means) < _FEWEST_SEGMENTS:
        return []
    sizes = _common_sizes(pieces)
    starts = [np.array([0, size]) for size in sizes] if levels is None else [levels / coarse.jump]
    found: list[Outline] = []
    guesses = [each - each[end] for each in starts for end in (0, -1)]
    while guesses:
        tried = filter(
            None, (_fitted(pieces, each, _FIRST_PACES, 2 * _WOBBLE[0]) for each in guesses)
        )
        ranked = sorted(tried, key=lambda each: each.cost)[:_PROMISING]
        record = found[0].cost if found else math.inf
        found = sorted([*found, *(_learned(pieces, each) for each in ranked)], key=lambda o: o.cost)
        if levels is not None or not found or found[0].cost > record - 1:
            break
        guesses = list(_neighbours(found[0].parts.heights, sizes))
    close = [each for each in found if each.cost < found[0].cost + _NEARLY]
    forms = [(each.summary.shifts.sum(), each.summary.restarts.sum()) for each in close]
    return [each for place, each in enumerate(close) if forms[place] not in forms[:place]]


def _common_sizes(pieces: Pieces) -> list[float]:
    """Of the jumps between neighbouring segments, which no slow change can move."""
    sizes = np.abs(np.diff(pieces.means))
    sizes = sizes[(sizes > CLOSEST) & (sizes < _MOST_LEVELS)]
    found = modes(sizes, np.ones(len(sizes)), *_MODES) if len(sizes) else []
    return found[:_MOST_SIZES] or [1.0]


def _neighbours(heights: Floats, sizes: list[float]) -> Iterator[Floats]:
    """With a level fewer, with one more, or about the other pivot."""
    end, count = 0 if heights[0] == 0 else -1, len(heights)
    sets = [np.delete(heights, level) for level in range(count) if count > 2]
    places, widest = heights.tolist(), np.diff(heights).argmax()
    offers = [level + sign * size for size in sizes for sign in (1, -1) for level in heights]
    for level in [*offers, heights[widest : widest + 2].mean()] if count < _MOST_LEVELS else ():
        if np.abs(np.subtract(places, level)).min() > CLOSEST:
            places.append(level)
            sets.append(np.sort(np.append(heights, level)))
    yield from (each - each[end] for each in sets)
    yield heights - heights[-1 - end]


def _learned(pieces: Pieces, outline: Outline) -> Outline:
    """The states and the slow parts, each from the other, until that gains nothing."""
    while True:
        # A curve that goes fast enough follows a break without one, so a slower one is tried too.
        baseline, gain = outline.parts.paces
        tried = (
            _fitted(pieces, outline.parts.heights, paces, outline.wobble, outline.moves)
            for paces in [(baseline, gain), (baseline + _SLOWER, gain + _SLOWER // 2)]
        )
        better = min(filter(None, tried), key=lambda each: each.cost, default=outline)
        if better.cost > outline.cost - 1:
            return outline
        outline = better


def _fitted(
    pieces: Pieces,
    heights: Floats,
    paces: tuple[int, int],
    wobble: float,
    moves: Ints | None = None,
) -> Outline | None:
    """None if the levels are not all visited, or come too close."""
    count, fee = len(heights), math.log(len(pieces.means)) + _SURPRISE
    odds = 0.5 + (np.zeros((count, count)) if moves is None else moves)
    rules = Rules(heights, np.log(odds.sum(axis=1, keepdims=True) / odds), fee)
    walks, wanders = (
        np.append(0, step_variances(pieces.times, *each))
        for each in zip(_FASTEST, paces, strict=True)
    )
    variances = pieces.variances + wobble**2
    states, events = track(
        Segments(pieces.means, variances, walks, wanders, pieces.stray_fees), rules
    )
    kept = pieces.only(used := events != STRAY)
    states, events = states[used], events[used]
    if len(np.unique(states)) < count:
        return None
    knots, breaks = np.arange(len(states)), (events == SHIFT, events == RESTART)
    summary = Summary(kept.means, 1 / variances[used], states, knots, kept.times, *breaks)
    parts = slow_parts(summary, heights, _FASTEST, paces, np.full(2, moves is not None))
    if np.diff(parts.heights).min() < CLOSEST:
        return None
    cost = parts.cost + choices_length(states[:-1], states[1:], count) + _SURPRISE * count
    cost += fee * np.count_nonzero(breaks) + pieces.stray_fees[~used].sum()
    return Outline(kept, summary, parts, cost)
