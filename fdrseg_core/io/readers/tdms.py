"""LabVIEW's TDMS, through npTDMS. Each group is a sweep, and is understood as a table is."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.timestamps import TIME_UNITS, seconds_between
from fdrseg_core.data.trace import without_infinities
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.column import Column
from fdrseg_core.io.tables.columns import sweep_of_columns
from fdrseg_core.io.tables.time_axis import rate_of, report_unusable_step, time_unit

_UNITS = {"Volts": "V", "Amps": "A", "Amperes": "A"}  # as NI-DAQmx spells them
# LabVIEW counts from 1904. A start in that year is a relative time, or was never set.
_EPOCH, _DATED = np.datetime64("1904-01-01"), np.datetime64("1905-01-01")


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    with path.open("rb") as stream, TdmsFile.open(stream) as file:
        everything = [each for group in file.groups() for each in group.channels()]
        check_samples(sum(map(len, everything)), len(everything))
        if file.file_status.incomplete_final_segment:
            log.add("file-truncated", "The file is truncated, and only what is intact was read.")
        if others := [excerpt(each.name) for each in everything if not _is_usable(each)]:
            names = ", ".join(list(dict.fromkeys(others))[:10])
            log.add("file-extras-skipped", f"Left out, as empty or not real numbers: {names}.")
        order = [each.name for each in everything]
        clocks = _clocks(list(filter(_is_usable, everything)))
        sweeps, kinds = [], []
        for group in file.groups():
            channels = list(filter(_is_usable, group.channels()))
            channels.sort(key=lambda each: order.index(each.name))  # the same in every group
            if all(each.dtype.kind == "M" for each in channels):
                continue
            sweep = _sweep(channels, clocks, options, log)
            kinds.append([each.name for each in sweep.traces])
            sweeps.append(replace(sweep, label=group.name, series=kinds.index(kinds[-1])))
    return sweeps


def _is_usable(channel: Any) -> bool:
    return len(channel) > 0 and channel.dtype.kind in "iufM"


def _sweep(
    channels: list[Any], clocks: dict[str, float], options: ReadOptions, log: ReadLog
) -> Sweep:
    """Its time axis counts from the start of its earliest channel."""
    columns = {_column(each): each for each in channels}
    sweep = sweep_of_columns(list(columns), options, log)
    owners = {column.name: channel for column, channel in columns.items()}
    own = [owners[trace.name] for trace in sweep.traces]
    origin = min((clocks[each.path] for each in own if each.path in clocks), default=None)
    traces = []
    for trace, channel in zip(sweep.traces, own, strict=True):
        if channel.dtype.kind != "f" and not trace.unit:
            log.add(
                "file-scale-doubtful",
                f"{trace.name} has no scale or unit, and looks like raw counts.",
            )
        has_axis = trace.positions is not None or trace.stamps is not None
        if has_axis or trace.start_time or trace.sample_rate not in (None, _rate(channel)):
            traces.append(trace)  # another channel is its axis
            continue
        timing = _timing(channel, options, log)
        if timing and origin is not None:
            timing["start_time"] += round(clocks.get(channel.path, origin) - origin, 9)
        traces.append(replace(trace, **timing))
    if origin is None:
        return Sweep(tuple(traces))
    offset = min(_offset(each) for each in own)
    return Sweep(tuple(traces), start=origin + offset)


def _clocks(channels: list[Any]) -> dict[str, float]:
    """When each channel's waveform starts, in seconds after the earliest in the file."""
    stamps = {each.path: stamp for each in channels if (stamp := _stamp(each)) is not None}
    if any(stamp >= _DATED for stamp in stamps.values()):
        stamps = {path: stamp for path, stamp in stamps.items() if stamp >= _DATED}
    elif all(stamp == _EPOCH for stamp in stamps.values()):
        return {}
    first = min(stamps.values())
    return {path: float(seconds_between(first, stamp)) for path, stamp in stamps.items()}


def _stamp(channel: Any) -> Any:
    stamp = channel.properties.get("wf_start_time")
    return stamp if isinstance(stamp, np.datetime64) and not np.isnat(stamp) else None


def _column(channel: Any) -> Column:
    if channel.dtype.kind == "M":
        return Column(channel.name, np.full(len(channel), np.nan), numeric=False, stamps=channel[:])
    unit = str(channel.properties.get("unit_string", "")).strip()
    title = f"{channel.name} ({_UNITS.get(unit, unit)})" if unit else channel.name
    return Column(title, without_infinities(channel[:].astype(np.float64)), rate=_rate(channel))


def _axis(channel: Any) -> tuple[float, str]:
    """The waveform's step, and its unit as the file spells it."""
    properties = channel.properties
    return float(properties.get("wf_increment", 0)), str(properties.get("wf_xunit_string", ""))


def _offset(channel: Any) -> float:
    """Seconds from the waveform's start to its first sample."""
    seconds = TIME_UNITS[time_unit(_axis(channel)[1]) or "s"]
    return float(channel.properties.get("wf_start_offset", 0)) * seconds


def _rate(channel: Any) -> float | None:
    """None if the step may be only LabVIEW's default: 1, with no unit and no date."""
    (step, axis), stamp = _axis(channel), _stamp(channel)
    is_default = step == 1 and not axis and (stamp is None or stamp < _DATED)
    unit = time_unit(axis or "s")
    return rate_of(step, unit) if unit and 0 < step < np.inf and not is_default else None


def _timing(channel: Any, options: ReadOptions, log: ReadLog) -> dict[str, Any]:
    step, axis = _axis(channel)
    unit, needs_rate = time_unit(axis or "s"), options.sample_rate is None
    if not unit or not 0 < step < np.inf:
        if step and needs_rate:
            report_unusable_step(step, axis, log)
        return {}
    if _rate(channel) is None and needs_rate:
        log.add(
            "file-rate-doubtful",
            "Its samples are 1 s apart, which is also what LabVIEW writes if it was not told. If"
            " that is wrong, set the sample rate.",
        )
    return {"sample_rate": rate_of(step, unit), "start_time": _offset(channel), "time_unit": unit}
