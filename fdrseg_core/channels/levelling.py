"""The baseline and the gain at every sample: from an outline at first, and then from the dwells."""

import math
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.channels.outline import Outline
from fdrseg_core.conditioning.first_pass import Cleaned
from fdrseg_core.conditioning.slow import (
    SPEEDS,
    Paces,
    Shifts,
    SlowParts,
    Summary,
    Wander,
    slow_parts,
)
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import spread_by_iqr
from fdrseg_core.kinetics.dwells import Dwells

_BIN, _MOST_BINS = 30, 2000  # the first is in memories of the noise
# Less than these is left in: a drift, in σ and in the widest gap between levels; a gain's rms.
_LEAST_DRIFT, _LEAST_DRIFT_IN_JUMPS, _LEAST_WANDER = 0.2, 0.04, 0.04
_SPANS = (2, 4)  # bins, over which the baseline and the gain are smoothed at the least
_LEAST_NOISE = 1e-3  # of a bin, as a share of the levels' range
_MOST_GAIN = 4  # and its inverse is the least
_NONE = np.empty(0, dtype=np.int64)


class Layout(NamedTuple):
    """The form of the slow parts. Times count the samples that are present."""

    shifts: Ints = _NONE
    restarts: Ints = _NONE
    # The outer level that the gain leaves alone, as 0 or -1; None if there is no gain.
    pivot: int | None = None
    paces: Paces = (SPEEDS // 2, SPEEDS)

    @classmethod
    def of(cls, outline: Outline, values: Floats, unit: float) -> Self:
        """Each break is put where the samples to either side lie nearest to their levels."""
        pieces, parts = outline.pieces, outline.parts

        def time_of(knot: int) -> int:
            first = pieces.stops[knot - 1]
            between = values[first : pieces.starts[knot], None] / unit
            before, after = (
                np.min((between - parts.baseline[at] - parts.gain[at] * parts.heights) ** 2, axis=1)
                for at in (knot - 1, knot)
            )
            return int(first + np.argmin(np.append(0, np.cumsum(before - after))))

        shifts, restarts = (
            np.array(
                [time_of(knot + 1) for knot in np.flatnonzero(each[1:]).tolist()], dtype=np.int64
            )
            for each in (outline.summary.shifts, outline.summary.restarts)
        )
        return cls(shifts, restarts, 0 if parts.heights[0] == 0 else -1, (SPEEDS // 2,) * 2)


class Levelling(NamedTuple):
    """What is to be taken out of a trace."""

    offsets: Shifts | None
    drift: Floats | None
    shifts: Shifts | None
    wander: Wander | None

    @classmethod
    def of(
        cls,
        parts: SlowParts,
        knots: Floats,
        layout: Layout,
        unit: float,
        sigma: float,
        taps: Floats,
        n: int,
        joints: Ints = _NONE,
    ) -> Self:
        """`unit` is the current in which `parts` count, and `sigma` the least noise."""
        shifted = np.setdiff1d(layout.shifts, joints)
        sizes, baseline = _parted(parts.baseline * unit, knots, shifted)
        offsets = None
        if len(joints):
            owners = np.searchsorted(joints, knots)
            means = np.bincount(owners, baseline) / np.bincount(owners)
            offsets = Shifts(joints, means - np.median(means), taps)
            baseline -= offsets.offsets[owners]
        pivot = float(np.average(baseline, weights=np.gradient(knots) if len(knots) > 1 else None))
        gap, drift, wander = unit * np.diff(parts.heights).max(initial=0), None, None
        least = max(_LEAST_DRIFT * sigma, _LEAST_DRIFT_IN_JUMPS * gap)
        if least > 0 and np.std(baseline / least) > 1:
            drift = _at_samples(baseline - pivot, knots, joints, taps, n)
        if np.std(parts.gain) > _LEAST_WANDER:
            gain = _at_samples(parts.gain, knots, layout.restarts, np.ones(1), n)
            wander = Wander(pivot, np.clip(gain, 1 / _MOST_GAIN, _MOST_GAIN, gain), parts.freedom)
        return cls(offsets, drift, Shifts(shifted, sizes, taps) if len(shifted) else None, wander)


def _at_samples(curve: Floats, knots: Floats, breaks: Ints, taps: Floats, n: int) -> Floats:
    """Straight from knot to knot, but with a step at each break."""
    steps, smooth = _parted(curve, knots, breaks)
    values = np.interp(np.arange(n, dtype=np.float64), knots, smooth)
    values += Shifts(breaks, steps, taps).curve(n) if len(breaks) else 0
    return values


def _parted(curve: Floats, knots: Floats, breaks: Ints) -> tuple[Floats, Floats]:
    """Into a step at each break, counted from 0 before the first, and a rest with none."""
    after = np.searchsorted(knots, breaks).clip(1, len(knots) - 1)
    steps = np.append(0, np.cumsum(curve[after] - curve[after - 1]))
    return steps, curve - steps[np.searchsorted(breaks, knots)]


def levelled(
    signal: Cleaned,
    residuals: Floats,
    model: ChannelModel,
    dwells: Dwells,
    layout: Layout,
    joints: Ints,
) -> tuple[Levelling, Layout]:
    """`residuals` are what the `dwells` leave of the `signal`, at their size in the recording.

    At the `joints` of sweeps the baseline starts afresh.
    """
    n, memory, amplitudes = dwells.n, correlation_time(model.colour), model.amplitudes
    width = max(math.ceil(_BIN * memory), n // _MOST_BINS)
    shifts = np.union1d(layout.shifts, joints)
    edges = np.unique(np.concatenate([np.arange(0, n, width), shifts, layout.restarts]))
    # A cell is the part of one dwell that lies in one bin.
    cells = np.union1d(edges, dwells.rows[dwells.rows < n])
    lengths = np.diff(cells, append=n)
    bins, middles = np.searchsorted(edges, cells, "right") - 1, cells + lengths // 2
    states = dwells.states[np.searchsorted(dwells.rows, cells, "right") - 1]
    sums = np.add.reduceat(residuals, cells)
    means = signal.as_recorded(amplitudes[states], middles) + sums / lengths

    # Slow noise and missed events make the bins scatter more than the filter's memory says.
    whole = np.bincount(bins, sums) / np.bincount(bins, lengths)
    scatter = spread_by_iqr(np.diff(whole)) / math.sqrt(2) if len(whole) > 3 else 0
    sigmas = np.maximum(model.sigmas, model.sigmas.max() / _MOST_GAIN) * math.sqrt(memory / width)
    sigmas *= max(scatter / np.average(sigmas[states], weights=lengths), 1)
    unit, knots = max(np.ptp(amplitudes), sigmas.max()), (edges + np.append(edges[1:], n)) / 2
    sigmas = np.maximum(sigmas, _LEAST_NOISE * unit)
    breaks = np.isin(edges, shifts), np.isin(edges, layout.restarts)
    weights = lengths / width * (unit / sigmas[states]) ** 2
    summary = Summary(means / unit, weights, states, bins, knots, *breaks)

    has_gain = layout.pivot is not None and len(amplitudes) > 1
    heights = (amplitudes - amplitudes[layout.pivot or 0]) / unit
    fastest = sigmas.min() / unit / _SPANS[0], sigmas.max() / unit / _SPANS[1]
    paces = layout.paces if has_gain else (layout.paces[0], SPEEDS)
    parts = slow_parts(summary, heights, fastest, paces, np.array([True, has_gain]))
    found = Levelling.of(
        parts, knots, layout, unit, float(model.sigmas.min()), model.taps, n, joints
    )
    return found, layout._replace(paces=parts.paces)
