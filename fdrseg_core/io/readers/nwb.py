"""Neurodata Without Borders: the recorded series, with their scale, rate and stimulus."""

import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from fdrseg_core._util.wording import counted
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.readers.hdf5_tree import (
    attribute,
    in_counting_order,
    members,
    unit_of,
    values_of,
)
from fdrseg_core.io.readers.nwb_tables import Entry, Part, entries_of
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.time_axis import rate_of, rises, spacing_of
from fdrseg_core.io.voltages import at_voltage

_CLAMPS = {
    "VoltageClampSeries": "Current",
    "CurrentClampSeries": "Voltage",
    "IZeroClampSeries": "Voltage",
    "PatchClampSeries": "Signal",
}
_DEEPEST = 3


def is_nwb(file: Any) -> bool:
    return attribute(file, "nwb_version") is not None or "nwb_version" in members(file)


def sweeps_of(file: Any, log: ReadLog) -> list[Sweep]:
    """Series that were recorded together are one sweep's channels. Patch clamp goes first."""
    top = members(file)
    recorded = [each for name in ("acquisition", "processing") for each in _series(top.get(name))]
    chosen = [each for each in recorded if _kind(each) in _CLAMPS] or recorded
    if not chosen:
        raise ReadError("It is an NWB file with no recorded series.")
    if others := len(recorded) - len(chosen):
        log.add(
            "file-extras-skipped",
            f"Left out: {counted(others, 'recording')} other than patch clamp.",
        )
    if attribute(file, "nwb_version") is None:
        log.add(
            "file-scale-doubtful",
            "It is of NWB 1, whose writers disagree on the scale. Check that.",
        )
    readable = set(chosen)
    entries = [each for each in entries_of(file) if each.response.series in readable]
    listed = {each.response.series for each in entries}
    entries += _by_sweep_number([each for each in chosen if each not in listed], top)
    shapes = [_shape(each.response) for each in entries]
    check_samples(sum(map(math.prod, shapes)), sum(math.prod(shape[1:]) for shape in shapes))

    by_sweep: dict[Any, list[Entry]] = {}
    for entry in entries:
        by_sweep.setdefault(entry.sweep, []).append(entry)
    sweeps, protocols = [], []
    is_paired = len({_electrode(each) for each in chosen}) > 1
    for group in by_sweep.values():
        series = [each.response.series for each in group]
        first = series[0]
        protocol = group[0].protocol or attribute(first, "stimulus_description")
        names = [_name(each, series, is_paired) for each in series]
        protocols.append((*names, protocol) if _kind(first) in _CLAMPS else first.name)
        read = [_read(each, name, log) for each, name in zip(group, names, strict=True)]
        traces = tuple(trace for own, _ in read for trace in own)
        name = first.name.rpartition("/")[2]
        label = name if protocol in (None, "", "N/A") else f"{protocol}, sweep {name}"
        starts = (_start(each.response, traces[0].sample_rate) for each in group)
        start = min((time for time in starts if time is not None), default=None)
        number = protocols.index(protocols[-1])
        sweeps.append(Sweep(traces, label, number, command=read[0][1], start=start))
    return sweeps


def _by_sweep_number(responses: list[Any], top: dict[str, Any]) -> Iterator[Entry]:
    stimuli = {
        (_sweep_of(each), _electrode(each)): Part(each) for each in _series(top.get("stimulus"))
    }
    for series in sorted(responses, key=_order):
        sweep = _sweep_of(series)
        yield Entry(sweep, Part(series), stimuli.get((sweep, _electrode(series))), None)


def _read(entry: Entry, name: str, log: ReadLog) -> tuple[list[Trace], Trace | None]:
    """The response, at the voltage of its stimulus, and that stimulus."""
    traces, command = list(_traces(entry.response, name, log)), None
    if entry.stimulus and _shape(entry.stimulus)[0] == len(traces[0]):
        command = next(_traces(entry.stimulus, "Command", ReadLog()))
    return [at_voltage(trace, command) for trace in traces], command


def _shape(part: Part) -> tuple[int, ...]:
    length, *others = members(part.series)["data"].shape
    return len(range(length)[part.rows]), *others


def _start(part: Part, rate: float | None) -> float | None:
    """In seconds from the start of the session."""
    parts = members(part.series)
    times = parts.get("starting_time", parts.get("timestamps"))
    if not isinstance(times, h5py.Dataset) or not times.size or times.dtype.kind not in "iuf":
        return None
    start = float(values_of(times).flat[0]) + (part.rows.start or 0) / (rate or math.inf)
    return start if math.isfinite(start) else None


def _series(group: Any, depth: int = 0) -> Iterator[Any]:
    for member in members(group).values() if isinstance(group, h5py.Group) else ():
        if not isinstance(member, h5py.Group):
            continue
        data = members(member).get("data")
        if isinstance(data, h5py.Dataset):
            if data.dtype.kind in "iuf" and data.ndim in (1, 2) and data.size:
                yield member
        elif depth < _DEEPEST:
            yield from _series(member, depth + 1)


def _kind(series: Any) -> str:
    return str(attribute(series, "neurodata_type"))


def _sweep_of(series: Any) -> Any:
    number = attribute(series, "sweep_number")
    return series.name if number is None else number


def _order(series: Any) -> tuple[float, str, str]:
    name = in_counting_order(series.name)
    if (number := attribute(series, "sweep_number")) is None:
        return 0, name, ""
    return number, in_counting_order(_electrode(series)), name


def _electrode(series: Any) -> str:
    link = series.get("electrode", getlink=True)
    return link.path.rpartition("/")[2] if isinstance(link, h5py.SoftLink) else ""


def _name(series: Any, sweep: list[Any], is_paired: bool) -> str:
    """One that is the same in every sweep, if that tells it from the others in its own."""
    kind, electrode = _kind(series), _electrode(series)
    if kind in _CLAMPS and [_electrode(each) for each in sweep].count(electrode) == 1:
        return f"{_CLAMPS[kind]} of {electrode}" if is_paired else _CLAMPS[kind]
    return series.name.rpartition("/")[2]


def _traces(part: Part, name: str, log: ReadLog) -> Iterator[Trace]:
    parts, own = members(part.series), part.series.name.rpartition("/")[2]
    data = parts["data"]
    scale, offset = _scale(data), attribute(data, "offset") or 0
    values = scale * values_of(data, part.rows).astype(np.float64)
    if "channel_conversion" in parts:
        values *= values_of(parts["channel_conversion"])
    if data.dtype.kind != "f" and scale == 1:
        log.add(
            "file-scale-doubtful",
            f"{own} holds whole numbers and has no scale. They look like raw counts.",
        )
    rate = _rate(parts, own, log)
    columns = without_infinities(values + offset).reshape(len(values), -1).T
    for index, column in enumerate(columns):
        title = f"{name}[{index}]" if len(columns) > 1 else name
        yield Trace(np.ascontiguousarray(column), rate, unit_of(data), name=title)


def _scale(data: Any) -> float:
    """The schema stores it in 32 bits, which would leave 1e-12 a little off."""
    scale = attribute(data, "conversion") or 1.0
    return float(f"{scale:.7g}") if isinstance(data.attrs.get("conversion"), np.float32) else scale


def _rate(parts: dict[str, Any], name: str, log: ReadLog) -> float | None:
    if "starting_time" in parts and (rate := attribute(parts["starting_time"], "rate")):
        return rate if rate > 0 else None
    if "timestamps" in parts and rises(times := values_of(parts["timestamps"]).astype(np.float64)):
        if (spacing := spacing_of(times)).uneven_at is not None:
            log.add(
                "file-time-uneven",
                f"The times of {name} are uneven, most of all at sample {spacing.uneven_at:,}. The"
                " samples are treated as evenly spaced.",
            )
        return rate_of(spacing.step)
    return None
