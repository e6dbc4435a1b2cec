"""The samples at one voltage, of sweeps whose voltage steps. Only those have one set of levels."""

import math
from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, bridged, runs_of, subsample
from fdrseg_core.conditioning.selection import excluding
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.sigma import spread_by_iqr

STEP = 3  # mV; a voltage that changes by less counts as steady
_MOSTLY = 0.8  # of the samples must be steady, or the protocol is a ramp
_LONGEST_SPIKE = 0.1  # of the pulse


class Plateau(NamedTuple):
    voltage: float
    others: tuple[Span, ...]  # the ranges at other voltages
    steps: tuple[int, ...]  # the first sample at each new voltage
    leaves_some_out: bool  # whether any of them lies in the window

    @classmethod
    def of(cls, voltage: Floats, window: Span | None = None) -> Self | None:
        """The pulse's, as far as the window allows. None if the voltage is steady, or a ramp.

        The pulse is the longest of those that go over half way from rest to the farthest voltage.
        """
        if not _varies(voltage):
            return None
        voltage, width = steadied(recorded := bridged(voltage))
        is_calm, inside = _is_calm(voltage, width), slice(*window or (None,))
        levels, found = np.full(len(voltage), np.nan), list[float]()
        for start, stop, middle in _level_runs(voltage, is_calm):
            found += [] if any(abs(each - middle) < STEP for each in found) else [middle]
            levels[start:stop] = min(found, key=lambda each: abs(each - middle))
        times = np.array([np.count_nonzero(levels[inside] == each) for each in found])
        if len(found) < 2 or times.sum() < _MOSTLY * len(levels[inside]):
            return None
        away = np.abs(np.subtract(found, found[0]))
        wholes = np.array([np.count_nonzero(levels == each) for each in found])
        is_pulse = (away > away.max() / 2) & (times > np.minimum(wholes / 2, times.sum() / 10))
        chosen = found[np.argmax(times * is_pulse if is_pulse.any() else times)]
        # The corners of its steps belong to it too, but not a ramp that passes through it.
        is_other = np.ones(len(voltage), dtype=bool)
        for start, stop in runs_of((levels == chosen) | (np.abs(voltage - chosen) < STEP / 2)):
            is_other[start:stop] = chosen not in levels[start:stop]
        others = tuple((start, stop) for start, stop in runs_of(is_other).tolist())
        steps = tuple(
            start + _onset(recorded[start:stop]) for start, stop in runs_of(~is_calm).tolist()
        )
        return cls(chosen, others, steps, bool(is_other[inside].any()))

    def marks(self, length: int) -> Bools:
        """For each sample, whether it is at this voltage."""
        own = np.ones(length, dtype=bool)
        for start, stop in self.others:
            own[start:stop] = False
        return own

    def alone_in(self, trace: Trace) -> Trace:
        """Without the `others`, nor the capacitive spike that follows each.

        One sweep alone has no other to show the spike's shape, so it cannot be subtracted.
        """
        ends = [start for start, _ in self.others[1:]] + [len(trace)]
        spans = zip(self.others, ends, strict=True)
        return excluding(trace, [(a, b + settling(trace.values[b:end])) for (a, b), end in spans])


def plateaus(voltage: Floats) -> list[Span]:
    """Every stretch at one voltage. There are none if the voltage is steady, or a ramp."""
    if not _varies(voltage):
        return []
    voltage, width = steadied(bridged(voltage))
    spans = [(start, stop) for start, stop, _ in _level_runs(voltage, _is_calm(voltage, width))]
    return spans if sum(stop - start for start, stop in spans) >= _MOSTLY * len(voltage) else []


def steadied(voltage: Floats) -> tuple[Floats, int]:
    """A measured voltage with its noise smoothed to well under a step, and the samples averaged."""
    from scipy.ndimage import uniform_filter1d

    whole = bridged(voltage)
    noise = spread_by_iqr(subsample(whole[8:]) - subsample(whole[:-8])) if len(whole) > 8 else 0
    if (width := math.ceil((4 * noise / STEP) ** 2)) <= 1:
        return voltage, 1
    smooth = uniform_filter1d(whole, width, mode="nearest")
    return np.where(np.isnan(voltage), np.nan, smooth), width


def _varies(voltage: Floats) -> bool:
    some = subsample(voltage)
    return bool(np.fmax.reduce(some) - np.fmin.reduce(some) > STEP)


def _is_calm(voltage: Floats, width: int) -> Bools:
    padded = np.pad(voltage, 2 * width, "edge")
    return np.abs(padded[4 * width :] - padded[: -4 * width]) < STEP


def _level_runs(voltage: Floats, is_calm: Bools) -> Iterator[tuple[int, int, float]]:
    """The start, the stop and the voltage of each calm run that is no ramp."""
    for start, stop in runs_of(is_calm).tolist():
        low, middle, high = np.quantile(subsample(voltage[start:stop]), [0.1, 0.5, 0.9])
        if high - low < STEP:
            yield start, stop, float(middle)


def _onset(step: Floats) -> int:
    """The first sample of a step of the voltage, which may be noisy or rounded by a filter."""
    progress = (step - step[0]) / ((step[-1] - step[0]) or 1)
    return int(np.flatnonzero(progress[: np.argmax(progress > 0.5) + 1] < 0.05)[-1]) + 1


def settling(values: Floats) -> int:
    """The samples until the current stops decaying, in stretches that each double the time."""
    if np.isnan(values).all():
        return 0
    values = np.nan_to_num(values - np.nanmedian(values))
    ends = 2 ** np.arange(2, math.log2(max(_LONGEST_SPIKE * len(values), 1)) + 1, dtype=np.int64)
    if len(ends) < 2:
        return 0
    means = np.add.reduceat(values[: ends[-1]], ends[:-1]) / np.diff(ends)
    falls = -np.diff(means) * np.sign(means[np.abs(means).argmax()])
    decaying = np.flatnonzero(falls > spread_by_iqr(np.diff(values[::4])))
    steps = np.diff(decaying, append=len(falls) + 1)  # a later fall is a transition
    return int(ends[decaying[np.argmax(steps > 1)] + 2]) if len(decaying) else int(ends[0])
