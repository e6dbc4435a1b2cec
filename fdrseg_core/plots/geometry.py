"""Reducing a trace and its fit to the few thousand points that a view can show.

Everything here counts in samples of the whole trace. `Trace.axis_at` puts it on the axis.
"""

import math
from typing import Any, NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, subsample
from fdrseg_core.data.trace import Trace

Limits = tuple[float, float]
_COARSE = 512
_MOST_COUNTED = 2_000_000  # samples in a histogram; of more, every so manyth


def round_step(least: float) -> float:
    """The smallest step between ticks, of 1, 2 or 5 times a power of ten, from `least` up."""
    sizes = np.array([1, 2, 5, 10]) * 10 ** np.floor(np.log10(least))
    return float(sizes[sizes >= least][0])


class View(NamedTuple):
    """A half-open range of samples, and how many columns of pixels it gets."""

    start: int
    stop: int
    columns: int = 1500

    @classmethod
    def of(cls, trace: Trace, limits: Limits | None, columns: int = 1500) -> Self:
        """The samples between two places on the axis, and one beyond each."""
        if limits is None:
            return cls(0, len(trace), columns)
        start = min(max(math.floor(trace.index_at(limits[0])), 0), len(trace) - 1)
        stop = min(max(math.ceil(trace.index_at(limits[1])) + 1, start + 1), len(trace))
        return cls(start, stop, columns)

    def widened(self, n: int) -> Self:
        """By half on each side, so that a pan does not uncover a blank."""
        start, stop = max(self.start - self.length // 2, 0), min(self.stop + self.length // 2, n)
        return type(self)(start, stop, self.columns * (stop - start) // self.length)

    @property
    def length(self) -> int:
        return self.stop - self.start

    def within(self, positions: Any) -> Any:
        """Those of some sorted positions that are in view."""
        return positions[slice(*np.searchsorted(positions, [self.start, self.stop]))]

    def thinned(self, positions: Ints) -> Ints:
        """At most one of the sorted positions in each column."""
        positions = self.within(positions)
        columns = (positions - self.start) * self.columns // self.length
        return positions[np.diff(columns, prepend=-1) > 0]


class Band(NamedTuple):
    """The least and greatest value in each column. Zoomed in, both are the samples themselves."""

    at: Floats
    low: Floats
    high: Floats

    @property
    def is_samples(self) -> bool:
        return self.low is self.high


class Envelope:
    """The extremes of a long signal, at a cost that hardly grows with the length in view."""

    def __init__(self, values: Floats) -> None:
        self._values = values
        blocks = np.arange(0, len(values), _COARSE)
        self._lows, self._highs = np.fmin.reduceat(values, blocks), np.fmax.reduceat(values, blocks)

    def limits(self) -> tuple[float, float]:
        """A range for the y axis, with a margin."""
        low, high = float(np.fmin.reduce(self._lows)), float(np.fmax.reduce(self._highs))
        if math.isnan(low):
            return -1.0, 1.0
        span = high - low or abs(high) or 1.0
        return low - 0.09 * span, high + 0.04 * span

    def at(self, index: float) -> float:
        """The nearest sample."""
        return float(self._values[int(np.clip(round(index), 0, len(self._values) - 1))])

    def histogram(self, bins: int) -> tuple[Ints, Floats]:
        """Counts and edges. Each bin has as many of the digitizer's steps, or it is a comb."""
        values = subsample(self._values, _MOST_COUNTED)
        values, (low, high) = values[~np.isnan(values)], self.limits()
        width, step = (high - low) / bins, np.diff(np.unique(subsample(values)))
        if len(step) and (usual := np.median(step)) > width / 50:
            width = usual * max(round(width / usual), 1)
            low = values.min() - usual / 2
        count = math.ceil((high - low) / width)
        return np.histogram(values, count, (low, low + count * width))

    def band(self, view: View) -> Band:
        if view.length <= 2 * view.columns:
            values = self._values[view.start : view.stop]
            return Band(np.arange(view.start, view.stop, dtype=np.float64), values, values)
        unit = _COARSE if view.length > 4 * _COARSE * view.columns else 1
        lows, highs = (self._lows, self._highs) if unit > 1 else (self._values, self._values)
        first, stop = view.start // unit, -(-view.stop // unit)
        edges = np.linspace(0, stop - first, view.columns + 1).astype(np.int64)
        low = np.fmin.reduceat(lows[first:stop], edges[:-1])
        high = np.fmax.reduceat(highs[first:stop], edges[:-1])
        # Each column reaches to the one before, so that no edge is broken. NaN stays a gap.
        before_low, before_high = np.append(low[0], low[:-1]), np.append(high[0], high[:-1])
        return Band(
            (first + (edges[:-1] + edges[1:]) / 2) * unit,
            np.where(before_high < low, before_high, low),
            np.where(before_low > high, before_low, high),
        )


class Steps(NamedTuple):
    """A step function: `levels[i]` holds from `edges[i]` up to `edges[i + 1]`."""

    edges: Floats | Ints
    levels: Floats

    @classmethod
    def of_samples(cls, values: Floats) -> Self:
        missing = np.isnan(values)
        changes = (values[1:] != values[:-1]) & ~(missing[1:] & missing[:-1])
        edges = np.concatenate([[0], np.flatnonzero(changes) + 1, [len(values)]])
        return cls(edges, values[edges[:-1]])

    def without(self, gaps: Ints) -> Self:
        """With no level in some ranges, which are sorted and apart, and lie within the steps."""
        if len(gaps) == 0:
            return self
        edges: Any = np.sort(np.append(self.edges, np.setdiff1d(gaps, self.edges)))
        is_new = ~np.isin(edges, self.edges)  # the old ones may repeat, and must keep their order
        levels = self.levels[np.cumsum(~is_new)[:-1] - 1]
        in_gap = np.searchsorted(gaps.ravel(), edges[:-1], "right") % 2 == 1
        return type(self)(edges, np.where(in_gap, np.nan, levels))

    def outline(self, view: View) -> tuple[Floats, Floats]:
        """Its corners in view. Steps within one column become a stroke across their range."""
        first = max(int(np.searchsorted(self.edges, view.start, "right")) - 1, 0)
        stop = min(int(np.searchsorted(self.edges, view.stop)), len(self.levels))
        if first >= stop:
            return np.empty(0), np.empty(0)
        edges = np.clip(self.edges[first : stop + 1], view.start, view.stop).astype(np.float64)
        levels = self.levels[first:stop]
        if len(levels) <= view.columns:
            return np.repeat(edges, 2)[1:-1], np.repeat(levels, 2)
        columns = (edges[:-1] - view.start) * view.columns // view.length
        starts = np.flatnonzero(np.diff(columns, prepend=-1))
        lasts = np.append(starts[1:], len(levels)) - 1
        lows, highs = np.fmin.reduceat(levels, starts), np.fmax.reduceat(levels, starts)
        heights = [lows, highs, levels[lasts], levels[lasts]]
        places = [edges[starts], edges[starts], edges[starts], edges[lasts + 1]]
        return np.column_stack(places).ravel(), np.column_stack(heights).ravel()

    def dashes(self, view: View) -> tuple[Floats, Floats]:
        """`outline` with no upright stroke, as dense ones would paint over the trace.

        Of steps within one column, the lowest and the highest get a dash across it.
        """
        at, levels = self.outline(view)
        width, is_flat = view.length / view.columns, levels[1:] == levels[:-1]
        long = np.flatnonzero(is_flat & (np.diff(at) > width))
        rest = np.setdiff1d(np.flatnonzero(~np.isnan(levels)), [long, long + 1])
        brief = np.unique(np.column_stack([levels[rest], at[rest] // width]), axis=0)
        # Neighbouring columns at one level make one dash.
        apart = np.any(np.diff(brief, axis=0, prepend=np.nan) != [0, 1], axis=1)
        firsts, lasts = brief[apart], brief[np.roll(apart, -1)]
        starts = np.append(at[long], firsts[:, 1] * width)
        stops = np.append(at[long + 1], (lasts[:, 1] + 1) * width)
        heights = np.append(levels[long], firsts[:, 0])
        places = np.column_stack([starts, stops, stops]).ravel().clip(view.start, view.stop)
        return places, np.column_stack([heights, heights, heights * np.nan]).ravel()

    def at(self, index: float) -> float:
        """The level there; NaN outside the steps."""
        step = int(np.searchsorted(self.edges, index, "right")) - 1
        return float(self.levels[step]) if 0 <= step < len(self.levels) else math.nan
