"""The voltages that PatchMaster applied, rebuilt from the stimulus tree of a bundle.

The tree has four levels: the root, a stimulation for each series, its output channels, and their
segments. The offsets of the fields are those of HEKA's description, StimFile_v1000.
"""

import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.voltages import at_voltage

_LEVELS = 4
_CONSTANT, _RAMP, _CONTINUOUS = 0, 1, 2  # a segment's class; the others are periodic waves
_STORED = 1
_CURRENT_CLAMP = 2  # an amplifier's mode
_TYPED, _HOLDING = 0, 1  # where a segment takes its value from; the others are parameters
_INCREASING, _DECREASING = (0, 5), (1, 6)  # the orders of sweeps that are not interleaved
_SCALED, _RELATIVE = 1, 2  # a channel's flags; the others stand for templates and the lock-in


class UnknownStimulus(Exception):
    """Its message says what cannot be rebuilt."""


class Node(NamedTuple):
    record: bytes
    order: str  # of the bytes, as `struct` writes it
    children: list["Node"]

    def field(self, offset: int, kind: str) -> Any:
        return struct.unpack_from(self.order + kind, self.record, offset)[0]


def with_stimulus(
    sweeps: dict[int, Sweep], path: Path, vendor: Any, series: Any, log: ReadLog
) -> list[Sweep]:
    """PatchMaster's sweeps. It says which output drives each channel, so no order is assumed."""
    try:
        tree, extra = _stimulations(path, vendor.get("bundle") or {}), series["extra"]
        records = vendor["groups"][extra["group_index"]]["series"][extra["series_index"]]["sweeps"]
        return [
            _stimulated(sweep, series, tree[records[index]["stimulus"] - 1], records[index])
            for index, sweep in sweeps.items()
        ]
    except (UnknownStimulus, LookupError, ArithmeticError, ValueError, struct.error) as error:
        reason = error if isinstance(error, UnknownStimulus) else "its stimulus tree is damaged"
        log.add(
            "file-extras-skipped",
            f"The command waveform of series {series['index']} was left out ({reason}).",
        )
        return list(sweeps.values())


def _stimulated(sweep: Sweep, series: Any, stimulation: Node, record: Any) -> Sweep:
    n, number = len(sweep.traces[0]), record["sweep_number"] - 1
    links = [channel.get("extra", {}).get("linked_dac") for channel in series["channels"]]
    commands = {}
    for link in filter(None, dict.fromkeys(links)):
        channel = stimulation.children[link - 1]
        if channel.field(25, "B") != _CURRENT_CLAMP and channel.field(40, "2s") == b"V\0":
            values = _waveform(stimulation, channel, number, n, series["sample_rate_hz"])
            commands[link] = Trace(values, unit="mV", name="Command")
    traces = tuple(map(at_voltage, sweep.traces, map(commands.get, links)))
    return replace(sweep, traces=traces, command=next(iter(commands.values()), None))


def _stimulations(path: Path, bundle: dict[str, Any]) -> list[Node]:
    """`bundle` is openreadout's description of the file's parts."""
    item = next((each for each in bundle.get("items", []) if each["extension"] == ".pgf"), None)
    if item is None:
        raise UnknownStimulus("the file has no stimulus tree")
    with path.open("rb") as file:
        file.seek(item["start"])
        data = file.read(item["length"])
    order = {b"eerT": "<", b"Tree": ">"}.get(data[:4])
    if order is None or struct.unpack_from(order + "i", data, 4)[0] != _LEVELS:
        raise UnknownStimulus("its stimulus tree is damaged")
    sizes, place = struct.unpack_from(f"{order}{_LEVELS}I", data, 8), 8 + 4 * _LEVELS

    def node(level: int) -> Node:
        nonlocal place
        start, place = place, place + sizes[level] + 4
        (count,) = struct.unpack_from(order + "i", data, place - 4)
        record = data[start : place - 4]
        return Node(record, order, [node(level + 1) for _ in range(count)])

    return node(0).children


def _waveform(stimulation: Node, channel: Node, sweep: int, n: int, rate: float) -> Floats:
    """In mV, for n samples, with NaN where it is not known. `sweep` counts from 0."""
    if channel.field(76, "H") & ~(_SCALED | _RELATIVE):
        raise UnknownStimulus("it comes from a template or the lock-in")
    segments = list(_stored(channel, sweep, stimulation.field(144, "i")))
    ends = [round(time * rate) for time in accumulate(each.duration for each in segments)]
    starts_late = stimulation.field(100, "i") or stimulation.field(104, "d")
    skipped = max(ends[-1] - n, 0) if starts_late else 0
    volts = np.full(n, np.nan)
    for segment, start, stop in zip(segments, [0, *ends], ends, strict=False):
        rows = np.arange(max(start, skipped), min(stop, n + skipped))
        volts[rows - skipped] = np.interp(rows + 1, [start, stop], [segment.first, segment.last])
    if segments[-1].goes_on:
        volts[ends[-1] - skipped :] = segments[-1].last
    return np.round(1000 * volts, 9)


class _Segment(NamedTuple):
    duration: float
    first: float
    last: float
    goes_on: bool  # for as long as the sweep does


def _stored(channel: Node, sweep: int, sweeps: int) -> Iterator[_Segment]:
    """A ramp starts from the voltage of the segment before it, whether or not that was stored."""
    before = holding = channel.field(48, "d")
    origin = holding if channel.field(76, "H") & _RELATIVE else 0.0

    def stepped(segment: Node, start: float, mode: int, factor: int, increment: int) -> float:
        """`mode`, `factor` and `increment` are offsets of the segment's fields."""
        order, change = segment.field(mode, "B"), segment.field(increment, "d")
        if segment.field(factor, "d") != 1 or (change and order not in _INCREASING + _DECREASING):
            raise UnknownStimulus("its steps are uneven or interleaved")
        return float(start + change * (sweeps - 1 - sweep if order in _DECREASING else sweep))

    for segment in channel.children:
        kind, source = segment.field(4, "B"), segment.field(16, "i")
        if source not in (_TYPED, _HOLDING) or segment.field(44, "i") != _TYPED:
            raise UnknownStimulus("it is set by a parameter")
        start = holding if source == _HOLDING else origin + segment.field(8, "d")
        volts = stepped(segment, start, 6, 20, 28)
        if segment.field(5, "B") == _STORED:
            duration = stepped(segment, segment.field(36, "d"), 7, 48, 56)
            last = volts if kind in (_CONSTANT, _RAMP, _CONTINUOUS) else np.nan
            yield _Segment(duration, before if kind == _RAMP else last, last, kind == _CONTINUOUS)
        before = volts
