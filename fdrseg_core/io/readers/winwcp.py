"""WinWCP: a text header, then records. Each has a block of its own settings, then its samples.

openreadout and neo give all records one rate, and misplace them if there are over 8 channels.
"""

import math
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.wording import counted, listed, numeral, sweeps_named
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.strathclyde import MOST_CHANNELS, Header, start_of
from fdrseg_core.io.recording import ReadLog, Sweep, Tag

_SECTOR = 512  # bytes
_STATUSES = (b"ACCE", b"REJE")  # how every record begins
_MARKER_BYTES = 16


class Settings(NamedTuple):
    """The settings of one record."""

    interval: float  # between samples, in s
    ranges: list[float]  # of the digitizer, in volts, by channel
    start: float | None = None
    mark: str = ""
    marker: str = ""  # the user's text


def read(path: Path, _options: ReadOptions, log: ReadLog) -> list[Sweep]:
    header, first = _header(path, log)
    channels, before, after = (int(header.number(key)) for key in ("NC", "NBA", "NBD"))
    before, after = _SECTOR * before, _SECTOR * after
    if not (0 < channels <= MOST_CHANNELS and before >= 24 + 4 * channels and after > 0):
        raise ReadError("Its WinWCP header gives an impossible NC, NBA or NBD.")
    rows = after // 2 // channels
    rows = min(int(header.number("NP", 0)), rows) if header.number("NP", 0) >= 1 else rows
    count = _count(header, (path.stat().st_size - first) / (before + after), log)
    check_samples(count * rows * channels, count * channels)
    full_scale = header.number("ADCMAX", 0) or 2047  # in counts; the oldest files have 12 bits
    calibrations = [_calibration(header, index, channels, log) for index in range(channels)]

    sweeps: list[Sweep] = []
    rates: list[float] = []
    damaged = []
    with path.open("rb") as file:
        for number in range(count):
            report("Reading the file", number / count)
            file.seek(first + number * (before + after))
            block = file.read(min(before, 2 * _SECTOR))
            file.seek(first + number * (before + after) + before)
            data = file.read(2 * rows * channels)
            raw = np.frombuffer(data, "<i2", len(data) // 2 // channels * channels)
            if not raw.size:
                break
            if (own := _settings(block, channels, header.number("VER", 9))) is None:
                damaged.append(number)
                own = Settings(header.number("DT"), [header.number("AD")] * channels)
            series = _series_at(own.interval, rates)
            traces = tuple(
                Trace(
                    (raw[place::channels] - zero) * (volts / full_scale / gain),
                    rates[series],
                    header.unit(index),
                    name=header.name(index),
                )
                for index, ((place, zero, gain), volts) in enumerate(
                    zip(calibrations, own.ranges, strict=True)
                )
            )
            sweeps.append(Sweep(traces, series=series, mark=own.mark, start=own.start))
            if own.marker and own.start is not None:
                log.tags.append(Tag(own.start, number, own.marker))
    if damaged:
        log.add(
            "file-calibration-doubtful",
            f"The settings of {sweeps_named(damaged)} are damaged. The rate and the scale in the"
            " file's header were used, and may be wrong.",
        )
    if len(rates) > 1:
        log.add(
            "file-layout",
            f"Its records were sampled at {listed([numeral(rate, 7) for rate in rates[:8]])} Hz."
            " Those of one rate are a series.",
        )
    return sweeps


def _header(path: Path, log: ReadLog) -> tuple[Header, int]:
    """The header, and the offset of the first record.

    Writers give NBH in bytes, in sectors, wrongly or not at all. So the record is searched for, as
    WinWCP itself does.
    """
    data, declared = start_of(path)
    places = (at for at in range(0, len(data), _SECTOR) if data[at : at + 4].upper() in _STATUSES)
    declared *= _SECTOR if declared < _SECTOR else 1
    first = next(places, declared or 2 * _SECTOR)
    header = Header(data[:first], "WinWCP")
    if declared and first - declared >= _SECTOR * (header.number("NBA") + header.number("NBD")):
        first = declared  # the first record's settings are damaged
    if header.number("VER", 9) < 8:
        log.add(
            "file-calibration-doubtful",
            "It is older than version 8 of the format, so its rate, zero and scale may be wrong."
            " Open it in WinWCP, which converts it.",
        )
    return header, first


def _count(header: Header, stored: float, log: ReadLog) -> int:
    """The number of records to read, of which the last may be incomplete."""
    declared = max(int(header.number("NR")), 0)
    if stored < declared:
        log.add(
            "file-truncated",
            f"The file is truncated: it has {max(int(stored), 0):,} of the"
            f" {counted(declared, 'record')} in its header, and only what is intact was read.",
        )
    elif int(stored) > declared:  # WinWCP does not count a record that was broken off
        log.add(
            "file-extras-skipped" if declared else "file-truncated",
            f"Its header counts {counted(declared, 'record')}, but it has room for {int(stored):,}."
            f" {'The rest were left out' if declared else 'All were read'}.",
        )
    return min(declared or int(stored), math.ceil(stored))


def _calibration(
    header: Header, channel: int, channels: int, log: ReadLog
) -> tuple[int, float, float]:
    """A channel's place among the samples, its zero in counts, and its volts for each unit."""
    place = int(header.number(f"YO{channel}", channels - 1 - channel))
    gain = header.number(f"YG{channel}")
    if gain == 0 or not 0 <= place < channels:
        raise ReadError(f"Its WinWCP header gives channel {channel} an impossible gain or place.")
    # A fixed zero level is part of the calibration. One that is measured in each record is only a
    # way to show it, and would be wrong wherever a channel is open at that moment.
    if header.number(f"YR{channel}", -1) >= 0:
        log.add(
            "file-zero-kept", "WinWCP takes a zero level from each record. That is not done here."
        )
        return place, 0.0, gain
    if zero := header.number(f"YZ{channel}", 0):
        log.add("file-scaled", f"The fixed zero level of {header.name(channel)} was subtracted.")
    return place, zero, gain


def _settings(block: bytes, channels: int, version: float) -> Settings | None:
    """None if they are damaged."""
    layout = struct.Struct(f"<8s4s4xff{channels}f{_MARKER_BYTES}s")
    status, kind, start, interval, *ranges, marker = layout.unpack_from(block.ljust(layout.size))
    ranges = [abs(each or ranges[0]) for each in ranges]  # zero stands for the first channel's
    if status[:4].upper() not in _STATUSES or not all(
        1e-12 < each < 1e9 for each in (interval, *ranges)
    ):
        return None
    marks = ["rejected"] * (status[:4].upper() == b"REJE") + ["leak"] * (kind.upper() == b"LEAK")
    text = marker.partition(b"\0")[0].decode("cp1252", "replace").strip()
    return Settings(
        interval,
        ranges,
        start if math.isfinite(start) else None,
        " ".join(marks),
        text if version >= 9 and text.isprintable() else "",
    )


def _series_at(interval: float, rates: list[float]) -> int:
    """The place of its rate in the list, to which a new one is added."""
    if interval <= 0:
        raise ReadError("Neither a record nor the header gives a usable sampling interval.")
    # It is stored in 32 bits, whose last digits vary between records of one rate.
    rate = float(f"{1 / float(f'{interval:.6g}'):.13g}")
    if abs(float(f"{rate:.4g}") * interval - 1) < 2e-7:
        rate = float(f"{rate:.4g}")
    for series, known in enumerate(rates):
        if math.isclose(known, rate, rel_tol=2e-5):
            return series
    rates.append(rate)
    return len(rates) - 1
