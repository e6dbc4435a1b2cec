"""Excluding a short range of plain noise, which must change no event elsewhere.

Learning makes choices that can turn on a few samples. So such a range stays in while the trace is
learned, where it can do no harm, and is blanked in the result. Its samples must look usual, and the
fit must show no trace of it.
"""

from collections.abc import Sequence

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks
from fdrseg_core._util.memo import Memo, cached
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.result import resegmented
from fdrseg_core.conditioning.selection import excluding
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace

_SHORT = 0.03  # of the samples that are learned from, for all such ranges together
_PARTS, _FEWEST_SAMPLES, _MOST_STRETCHES = 4, 32, 4000
_ALIKE = 1.5  # the ratio of two stretches' spreads
_BEND = 1.5  # in σ
_FEWEST_ALIKE = 3  # of the other stretches


def harmless_among(
    traces: Sequence[Trace], ranges: Sequence[Span] | None, sweeps: int = 1
) -> list[Span]:
    """The short ranges that look, in each trace, just like several stretches that are kept.

    `sweeps` are learned from together, if the ranges are in only one of them.
    """
    found: list[Span] = []
    if ranges is None or len(ranges) == 0:
        return found
    pairs = [(trace.values, excluding(trace, ranges).values) for trace in traces]
    room = _SHORT * sweeps * min(map(len, traces))
    for start, stop in ranges:
        if stop - start <= room and all(_is_usual(*pair, start, stop) for pair in pairs):
            found.append((start, stop))
            room -= stop - start
    return found


def others_than(harmless: list[Span], ranges: Sequence[Span] | None) -> tuple[Span, ...]:
    return tuple(each for each in (() if ranges is None else ranges) if tuple(each) not in harmless)


def shifted(ranges: Sequence[Span], window: Span | None) -> list[Span]:
    """In the rows of a window, without those that end before it."""
    first = window[0] if window else 0
    return [(max(start - first, 0), stop - first) for start, stop in ranges if stop > first]


def blanked(ideal: Idealization, ranges: Sequence[Span], memo: Memo) -> Idealization | None:
    """None if a range has left a mark on the fit after all, which must then be made without it."""
    if not ranges:
        return ideal
    if any(_has_left_a_mark(ideal, *each) for each in ranges):
        return None
    # The same one at each β, so that what is kept under it is found again.
    trace = cached(memo, (ideal.trace, *ranges), lambda: excluding(ideal.trace, ranges))
    return resegmented(ideal, trace, ideal.segmentation.sigma or None)


def _has_left_a_mark(ideal: Idealization, start: int, stop: int) -> bool:
    """As a transition, or as a bend in what was subtracted for the baseline."""
    if start >= len(ideal.raw):
        return False
    reach = 2 + len(ideal.kernel) / 8  # by which a transition at its edge may be mistimed
    if np.any((ideal.transitions > start - reach) & (ideal.transitions < stop + reach)):
        return True
    length = max(stop - start, _FEWEST_SAMPLES)
    parts = (slice(max(start - length, 0), start), slice(start, stop), slice(stop, stop + length))
    subtracted = (ideal.raw.values[part] - ideal.trace.values[part] for part in parts)
    before, inside, after = (each[~np.isnan(each)] for each in subtracted)
    sides = [each.mean() for each in (before, after) if len(each)]
    if len(inside) == 0 or not sides:
        return False
    return bool(abs(inside.mean() - np.mean(sides)) > _BEND * ideal.sigmas.min())


def _is_usual(values: Floats, kept: Floats, start: int, stop: int) -> bool:
    margin = max(_FEWEST_SAMPLES - (stop - start), 0) // 2  # a few samples have no sure spread
    own = values[max(start - margin, 0) : stop + margin]
    if not 0 < len(own) <= len(kept):
        return False
    # In parts, since stretches of its whole length that have no event may be rare.
    parts = np.array_split(own, int(np.clip(len(own) // _FEWEST_SAMPLES, 1, _PARTS)))
    others = in_blocks(kept, len(parts[0]))
    others = others[:: len(others) // _MOST_STRETCHES + 1]
    means, spreads, ranges = others.mean(axis=1), others.std(axis=1), np.ptp(others, axis=1)

    def alike(part: Floats) -> int:
        is_alike = (np.abs(means - part.mean()) < spreads) & (np.ptp(part) < _ALIKE * ranges)
        is_alike &= (part.std() < _ALIKE * spreads) & (spreads < _ALIKE * part.std())
        return int(is_alike.sum())

    return min(map(alike, parts)) >= _FEWEST_ALIKE
