"""Which sweeps of a protocol repeat one stimulus, and when that stimulus is on."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks, runs_of
from fdrseg_core.data.trace import Trace

_STIMULUS = re.compile(r"stim|cmd|command|piezo|ttl|pulse", re.IGNORECASE)
_VOLTS = ("V", "mV")
_LEAST_PULSE = 20  # a pulse's height, in median differences between neighbouring samples
_REST = 100  # the first 1/100 of a sweep is at rest
_PARTS = 64  # stimuli are compared by the means of so many parts of a sweep
_TOLERANCE = 0.02  # as a share of the range of those means over all sweeps
_SAME_VOLTAGE = 1.5  # mV
_PASSING = 0.1  # of its time over half height, a ramp spends this share in each quarter of the way
_THROUGHOUT = 0.9  # of a sweep; a longer ramp has no rest around it


@dataclass(frozen=True, eq=False)
class Series:
    """Sweeps of one channel that had the same stimulus, by their numbers in the recording."""

    traces: dict[int, Trace]
    marks: dict[int, str]  # the file's own: "rejected", "leak" or both
    pulse: tuple[int, int] | None  # the samples for which the stimulus is on
    unlike: int  # sweeps of the same protocol that had another stimulus

    @cached_property
    def checksum(self) -> str:
        return checksum_of_traces(self.traces.values())


def checksum_of_traces(traces: Iterable[Trace]) -> str:
    return hashlib.sha256("".join(map(checksum_of_samples, traces)).encode()).hexdigest()


def checksum_of_samples(trace: Trace) -> str:
    values = trace.values
    if trace.present is not None:
        values = np.where(np.isnan(values), np.nan, values)  # NaN has many bit patterns
    return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()


def series_among(
    traces: dict[int, Trace], others: dict[int, Sequence[Trace]], marks: dict[int, str]
) -> list[Series]:
    """`others` are each sweep's further channels and commands. The first with pulses times them."""
    stimuli, groups = list(_stimuli(others)), [list(traces)]
    for stimulus in stimuli:
        shapes = _shapes({number: trace.values for number, trace in stimulus.items()})
        everything = np.concatenate(list(shapes.values()))
        spread = np.nanmax(everything) - np.nanmin(everything)
        groups = _split(groups, shapes, _TOLERANCE * spread)
    voltages = {number: each.voltage for number, each in traces.items() if each.voltage is not None}
    if len(voltages) == len(traces):
        groups = _split(groups, _shapes(voltages), _SAME_VOLTAGE)
    return [
        Series(
            {number: traces[number] for number in group},
            {number: marks[number] for number in group if marks[number]},
            _when_on(stimuli[0][group[0]]) if stimuli else None,
            len(traces) - len(group),
        )
        for group in groups
    ]


def pulse_in(trace: Trace) -> tuple[int, int] | None:
    """The longest stretch that is over half way from the resting value to the farthest."""
    if len(trace) < _REST or trace.present is not None:
        return None
    away, height = _from_rest(trace)
    if height <= _LEAST_PULSE * np.median(np.abs(np.diff(trace.values))):
        return None
    edges = runs_of(away > height / 2)
    start, stop = edges[np.diff(edges).argmax()].tolist()
    return start, stop


def _from_rest(trace: Trace) -> tuple[Floats, float]:
    """How far each sample is from the resting value, and the farthest but for a few."""
    away = np.abs(trace.values - np.median(trace.values[: len(trace) // _REST]))
    return away, float(np.quantile(away, 1 - 1 / _REST))


def _when_on(stimulus: Trace) -> tuple[int, int] | None:
    """A pulse is timed at half height, but a ramp is on for as long as it is away from rest."""
    if (pulse := pulse_in(stimulus)) is None:
        return None
    away, height = _from_rest(stimulus)
    top = away[slice(*pulse)]
    if np.histogram(top, 4, (height / 2, top.max()))[0].min() < _PASSING * len(top):
        return pulse
    noise = np.median(np.abs(np.diff(stimulus.values)))
    on = np.flatnonzero(away > max(height / _REST, _LEAST_PULSE / 4 * noise))
    start, stop = int(on[0]), int(on[-1]) + 1
    return (start, stop) if stop - start < _THROUGHOUT * len(stimulus) else None


def _stimuli(others: dict[int, Sequence[Trace]]) -> Iterator[dict[int, Trace]]:
    """Each channel that is a voltage or is named as a stimulus, and that has pulses."""
    for column in zip(*others.values(), strict=False):
        if column[0].unit in _VOLTS or _STIMULUS.search(column[0].name):
            some = column[:: len(column) // 20 + 1]
            if 2 * sum(pulse_in(trace) is not None for trace in some) >= len(some):
                yield dict(zip(others, column, strict=True))


def _shapes(waves: dict[int, Floats]) -> dict[int, Floats]:
    part = max(max(map(len, waves.values())) // _PARTS, 1)
    return {number: in_blocks(wave, part).mean(axis=1) for number, wave in waves.items()}


def _split(groups: list[list[int]], shapes: dict[int, Floats], tolerance: float) -> list[list[int]]:
    """Into those of one shape. A sweep that was cut short is compared for as long as it lasts."""

    def is_alike(one: Floats, other: Floats) -> bool:
        apart = np.abs(one[: len(other)] - other[: len(one)]) > tolerance
        return bool(np.count_nonzero(apart) <= 2)  # an edge may jitter

    result: list[list[int]] = []
    for group in groups:
        parts: list[list[int]] = []
        for number in group:
            like = next((part for part in parts if is_alike(shapes[part[0]], shapes[number])), None)
            if like is None:
                parts.append(like := [])
            like.append(number)
        result += parts
    return result
