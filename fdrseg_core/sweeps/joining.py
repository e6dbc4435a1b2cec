"""Sweeps laid end to end as one trace, which is then fitted as any other is."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.conditioning import hum
from fdrseg_core.conditioning.acquisition import Acquisition, Locked
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.sweeps.blocks import extended, mean_of, stacked
from fdrseg_core.sweeps.mains import MOST_SEARCHED
from fdrseg_core.sweeps.transient import refined


class _Bridges(NamedTuple):
    """A bare joint would be a step that no filter can make, and would pass for flicker. So each
    sweep is mirrored for a while, and then gives way to the next through the filter."""

    rows: Ints  # a row for each bridge
    before: Ints  # the rows that it mirrors
    after: Ints
    rise: Floats

    def filled(self, values: Floats) -> Floats:
        values[self.rows] = (1 - self.rise) * values[self.before] + self.rise * values[self.after]
        return values


@dataclass(frozen=True, eq=False)
class Joined(Acquisition):
    trace: Trace
    rows: list[slice]  # of each sweep. Between them lie the bridges.
    bridges: _Bridges
    # The first guess at what is locked, and the epochs, as `Background` has them for the window.
    template: Floats | None = None
    edges: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    shares: Floats = field(default_factory=lambda: np.empty((0, 0)))

    @classmethod
    def of(cls, sweeps: Sequence[Floats], like: Trace, taps: Floats, reach: int) -> Self:
        """Each is mirrored for `reach` samples. `like` gives the rate and the unit."""
        if any(np.isnan(each).all() for each in sweeps):
            raise InputError(
                "A sweep has no samples to analyse: it ends before the pulse, or has only an"
                " unsteady spike there. Reject it, or choose another window."
            )
        rise = np.append(np.zeros(reach), np.cumsum(np.pad(taps, (0, reach))))
        starts = np.cumsum([0, *(len(each) + len(rise) for each in sweeps)]).tolist()
        values, rows = np.empty(starts[-1] - len(rise)), []
        heads, tails = np.empty((2, len(sweeps), len(rise)), dtype=np.int64)
        for sweep, start, head, tail in zip(sweeps, starts, heads, tails, strict=False):
            rows.append(slice(start, start + len(sweep)))
            values[rows[-1]], present = sweep, start + np.flatnonzero(~np.isnan(sweep))
            inward = np.arange(1, len(rise) + 1) % len(present)
            head[:], tail[:] = present[inward[::-1]], present[-1 - inward]
        between = np.array(starts[1:-1], dtype=np.int64)[:, None] + np.arange(-len(rise), 0)
        bridges = _Bridges(between, tails[:-1], heads[1:], rise)
        values = bridges.filled(values)
        whole = replace(like, values=values, offset=0, positions=None, groups=None, voltage=None)
        return cls(whole, rows, bridges)

    def parted(self, values: Floats) -> list[Floats]:
        return [values[rows] for rows in self.rows]

    def place_of(self, row: int) -> tuple[int, int]:
        """The sweep at or before a row, and the nearest of its samples."""
        sweep = sum(rows.start <= row for rows in self.rows) - 1
        rows = self.rows[sweep]
        return sweep, min(row, rows.stop - 1) - rows.start

    @cached_property
    def middles(self) -> Ints:
        """The row at which each bridge is half way over."""
        return self.bridges.rows[:, np.argmax(self.bridges.rise >= 0.5)]

    def joints(self, trace: Trace) -> Ints:
        if trace.present is None:
            return self.middles
        joints = np.unique(np.searchsorted(trace.present, self.middles))
        return joints[(joints > 0) & (joints < len(trace.present))]

    def recorded(self) -> Bools:
        own = np.ones(len(self.trace), dtype=bool)
        own[self.bridges.rows] = False
        return own

    def tones(self, values: Floats) -> Floats:
        return hum.tones(stacked(self.parted(values)[:: len(self.rows) // MOST_SEARCHED + 1]))

    def hum_wave(self, values: Floats, frequencies: Floats) -> Floats:
        """The sweeps share the tones, but not their phases."""
        return self._laid(hum.measure(each, frequencies).wave for each in self.parted(values))

    def locked(self, trace: Trace, residuals: Floats) -> Locked | None:
        """It is the mean of what the events leave. So it holds none of the gating."""
        if (guess := self.template) is None:
            return None
        sweeps = self.parted(trace.with_present(residuals).values)
        rows = stacked(sweeps)
        guess, shares = extended(guess, rows.shape[1]), self.shares[:, : rows.shape[1]]
        rows -= np.nan_to_num(mean_of(rows, 1))[:, None]  # which the baseline takes
        template, offsets = np.zeros(len(guess)), np.zeros((len(rows), len(shares)))
        for epoch, (start, stop) in enumerate(pairwise(self.edges.tolist())):
            if not (inside := rows[:, (span := slice(max(start, 0), max(stop, 0)))]).size:
                continue
            own = np.nan_to_num(mean_of(inside, 1))
            offsets[:, epoch] = own - own.mean()
            inside -= offsets[:, [epoch]]
            template[span] = refined(guess[span], inside, span.start - start) - guess[span]
        del rows, inside
        pairs = zip(offsets, sweeps, strict=True)
        wave = self._laid(extended(template + own @ shares, len(each)) for own, each in pairs)
        return Locked(wave if trace.present is None else wave[trace.present], template, offsets)

    def _laid(self, sweeps: Iterable[Floats]) -> Floats:
        values = np.empty(len(self.trace))
        for rows, sweep in zip(self.rows, sweeps, strict=True):
            values[rows] = sweep
        return self.bridges.filled(values)
