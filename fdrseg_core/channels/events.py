"""Dwells after a dead time, and what electrophysiologists read from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from fdrseg_core.arrays import Bools, Floats, Ints, as_number
from fdrseg_core.channels.dwell_fits import Mixture, fit_mixture, two_state_means
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.errors import InputError
from fdrseg_core.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from fdrseg_core.channels.idealization import Idealization

_RESAMPLES = 1000
_MOST_BLOCKS = 500
_ALIKE = 1.5  # the largest ratio of opening sizes that passes for one channel
_BRIDGED = 3  # missing samples in a row that do not break a dwell


class Estimate(NamedTuple):
    """A value with a 95% bootstrap interval; NaN where there are too few events for one."""

    value: float
    low: float
    high: float


@dataclass(frozen=True, eq=False, repr=False)
class Events:
    """One row for each dwell. Times are in seconds, or in samples if the rate is unknown."""

    sweeps: Ints
    starts: Floats
    durations: Floats
    levels: Ints  # indices into the amplitudes of the dwell's own sweep
    open_channels: Ints  # a sub-level counts as one
    amplitudes: Floats  # measured once the filter has settled, or else the level's
    complete: Bools  # False at the ends of a sweep and across a gap, where a dwell is censored
    observed: Floats  # the duration, less any gap
    dead_time: float
    in_seconds: bool

    @classmethod
    def of(cls, ideal: "Idealization", dead_time: float | None) -> Self:
        trace, rate = ideal.trace, ideal.trace.sample_rate or 1.0
        dead = (
            ideal.resolution if dead_time is None else as_number(dead_time, "The dead time") * rate
        )
        if dead < 0:
            raise InputError(f"The dead time must not be negative, but is {dead_time:g}.")
        dwells = _resolved(ideal.dwells, dead)
        edges = np.concatenate([[0], dwells.times, [len(trace)]])
        rows = np.ceil(edges - 0.5).astype(np.int64)
        missing = _in_long_gaps(np.isnan(trace.values), max(dead, _BRIDGED))
        gaps = np.diff(np.concatenate([[0], np.cumsum(missing)])[rows])
        complete = (gaps == 0) & ~missing[np.maximum(rows[:-1] - 1, 0)]
        complete[[0, -1]] = False

        settled = Dwells(ideal.transitions + ideal.delay, ideal.sequence, len(trace)).settled(
            ideal.kernel
        )
        owners = np.repeat(np.arange(len(dwells.states)), np.diff(rows))
        settled &= ~np.isnan(trace.values) & (ideal.states == dwells.states[owners])
        counts, sums = (
            np.bincount(owners[settled], each, len(dwells.states))
            for each in (None, trace.values[settled])
        )
        amplitudes = np.where(
            counts >= 2, sums / np.maximum(counts, 1), ideal.amplitudes[dwells.states]
        )
        if len(ideal.kernel) == 1:
            dead = max(np.ceil(dead - 1e-9) - 0.5, 0.5)  # dwells are whole samples
        return cls(
            np.zeros(len(dwells.states), dtype=np.int64),
            (edges[:-1] + trace.offset) / rate + (trace.start_time if trace.sample_rate else 0),
            dwells.lengths / rate,
            dwells.states,
            _open_channels(ideal)[dwells.states],
            amplitudes,
            complete,
            np.maximum(dwells.lengths - gaps, 0) / rate,
            float(dead / rate),
            trace.sample_rate is not None,
        )

    @classmethod
    def pooled(cls, sweeps: Sequence["Events"]) -> Self:
        """Several sweeps as one sample. The longest of their dead times applies to the dwells."""
        if len({events.in_seconds for events in sweeps}) != 1:
            raise InputError(
                "Pool at least one sweep, and only sweeps that all have a sample rate, or none."
            )
        if len({events._polarity() for events in sweeps} - {0}) > 1:
            raise InputError(
                "Openings go up in some sweeps and down in others. Say which level is closed: 0 for"
                " the lowest, or -1 for the highest."
            )
        numbers = [np.full(len(events), index) for index, events in enumerate(sweeps)]
        names = (
            "starts",
            "durations",
            "levels",
            "open_channels",
            "amplitudes",
            "complete",
            "observed",
        )
        columns = {
            name: np.concatenate([getattr(events, name) for events in sweeps]) for name in names
        }
        dead_time = max(events.dead_time for events in sweeps)
        return cls(
            np.concatenate(numbers), **columns, dead_time=dead_time, in_seconds=sweeps[0].in_seconds
        )

    def __len__(self) -> int:
        return len(self.durations)

    def __repr__(self) -> str:
        return f"<Events: {counted(len(self), 'dwell')}, Popen {self.popen().value:.3g}>"

    def cautions(self) -> list[str]:
        """Reasons to doubt that pooled sweeps show the same channel."""
        sizes = []
        for sweep in np.unique(self.sweeps):
            shut, single = ((self.sweeps == sweep) & (self.open_channels == k) for k in (0, 1))
            if shut.any() and single.any():
                sizes.append(
                    abs(np.median(self.amplitudes[single]) - np.median(self.amplitudes[shut]))
                )
        if not sizes or max(sizes) <= _ALIKE * min(sizes):
            return []
        return [
            f"The openings differ in size between sweeps, from {min(sizes):.3g} to"
            f" {max(sizes):.3g}, so they may not be one channel's. Type the levels to hold them"
            " fixed."
        ]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        suffix = "_s" * self.in_seconds
        columns = {
            **({"sweep": self.sweeps} if self.sweeps.any() else {}),
            f"start{suffix}": self.starts,
            f"duration{suffix}": self.durations,
            "level": self.levels,
            "open_channels": self.open_channels,
            "amplitude": self.amplitudes,
            "censored": ~self.complete,
        }
        if not np.allclose(self.observed, self.durations, rtol=1e-9, atol=0):  # there are gaps
            columns[f"observed{suffix}"] = self.observed
        return pd.DataFrame(columns)

    def dwell_times(self, opened: bool) -> Floats:
        """The complete open or shut periods. Neighbouring open levels make one open period."""
        is_open = self.open_channels > 0
        starts = np.flatnonzero(np.diff(2 * self.sweeps + is_open, prepend=-1))
        durations = np.add.reduceat(self.durations, starts)
        usable = np.logical_and.reduceat(self.complete, starts) & (durations >= self.dead_time)
        return durations[usable & (is_open[starts] == opened)]

    def fit(self, opened: bool, components: int | None = None) -> Mixture:
        """Exponentials fitted to the open or shut periods; by default, as many as BIC supports."""
        return fit_mixture(self.dwell_times(opened), self.dead_time, components)

    def two_state_rates(self) -> tuple[float, float]:
        """The opening and closing rates of one two-state channel, corrected for missed events."""
        shut, opened = (
            self.fit(each, 1).time_constants[0] + self.dead_time for each in (False, True)
        )
        shut, opened = two_state_means(shut, opened, self.dead_time)
        return 1 / shut, 1 / opened

    def popen(self) -> Estimate:
        """The share of the time in which any channel is open."""
        return self._time_average(self.open_channels > 0)

    def npo(self) -> Estimate:
        """The mean number of open channels."""
        return self._time_average(self.open_channels)

    def _polarity(self) -> int:
        opened = self.open_channels > 0
        if opened.all() or not opened.any():
            return 0
        return int(np.sign(self.amplitudes[opened].mean() - self.amplitudes[~opened].mean()))

    def _time_average(self, values: np.ndarray) -> Estimate:
        """Runs of dwells are resampled, since neighbours are not independent."""
        run = 2 * max(1, round(len(self) ** (1 / 3) / 2), -(-len(self) // (2 * _MOST_BLOCKS)))
        starts = np.arange(0, len(self), run)
        weighted, totals = (
            np.add.reduceat(values * self.observed, starts),
            np.add.reduceat(self.observed, starts),
        )
        value = float(weighted.sum() / totals.sum())
        if len(starts) < 5:
            return Estimate(value, np.nan, np.nan)
        picks = np.random.default_rng(0).integers(len(starts), size=(_RESAMPLES, len(starts)))
        low, high = np.quantile(
            weighted[picks].sum(axis=1) / totals[picks].sum(axis=1), [0.025, 0.975]
        )
        return Estimate(value, float(low), float(high))


def _in_long_gaps(missing: Bools, longest_bridged: float) -> Bools:
    """Censoring at every lost sample would drop the long dwells, and shorten the time constants."""
    edges = np.flatnonzero(np.diff(missing, prepend=~missing[0], append=~missing[-1]))
    return missing & np.repeat(np.diff(edges) > longest_bridged, np.diff(edges))


def _resolved(dwells: Dwells, dead: float) -> Dwells:
    """A dwell shorter than the dead time joins the one before it, and equal neighbours merge."""
    kept = dwells.lengths >= dead - 1e-9
    kept[0] = True
    starts, states = np.append(0, dwells.times)[kept], dwells.states[kept]
    changes = np.flatnonzero(np.diff(states)) + 1
    return Dwells(starts[changes], states[np.append(0, changes)], dwells.n)


def _open_channels(ideal: "Idealization") -> Ints:
    """For each level. The unitary current is the largest size of transition that is common."""
    currents = np.abs(ideal.amplitudes - ideal.amplitudes[ideal.closed])
    sizes, counts = np.unique(np.abs(np.diff(ideal.amplitudes[ideal.sequence])), return_counts=True)
    unitary = (
        sizes[counts >= min(counts.sum() / 4, counts.max())].max()
        if len(sizes)
        else currents.max() or 1.0
    )
    multiples = currents / unitary
    # Unless each open level is near a multiple or under one, they are sub-levels of one channel.
    if np.any((multiples > 1) & (np.abs(multiples - np.rint(multiples)) > 0.3)):
        return (currents > 0).astype(np.int64)
    return np.where(currents > 0, np.maximum(np.rint(multiples), 1), 0).astype(np.int64)
