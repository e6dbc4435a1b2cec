"""Axon text files: a counted header, then a table whose columns take turns by signal.

They are read as other text is. openreadout takes their rate from the first time step alone.
"""

import re
from dataclasses import replace
from pathlib import Path

from fdrseg_core._util.wording import counted
from fdrseg_core.errors import ReadError
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.text import sweep_of_text
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.cells import Grid
from fdrseg_core.io.tables.decoding import normalized


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    data = path.read_bytes()
    text = normalized(data, options.encoding, log)
    if not (counts := re.match(rb".*\n\s*(\d{1,4})[\t ,]+\d+.*\n", text)):
        raise ReadError("Its second line does not give the number of header records.")
    *records, table = text[counts.end() :].split(b"\n", int(counts[1]))
    if not data.rstrip(b"\0 \t").endswith((b"\n", b"\r")):
        table = _without_cut_row(table, log)

    traces = sweep_of_text(table, options, log).traces
    log.discard("file-text-layout")
    listing = next((record for record in records if record.startswith(b'"Signals=')), b"")
    signals = Grid.split(listing + b"\n", "\t" if b"\t" in listing else ",").line(0)[1:]
    if len(signals := list(filter(None, signals))) != len(traces):
        return [Sweep(traces, start=_starts(records, 1, log)[0])]
    log.columns, log.suggested_channel = [], 0
    count = len(set(signals))
    named = [replace(trace, name=name) for trace, name in zip(traces, signals, strict=True)]
    sweeps = [tuple(named[first : first + count]) for first in range(0, len(named), count)]
    starts = _starts(records, len(sweeps), log)
    return [Sweep(each, start=start) for each, start in zip(sweeps, starts, strict=True)]


def _starts(records: list[bytes], count: int, log: ReadLog) -> list[float | None]:
    listing = re.search(rb'(?m)^"?SweepStartTimesMS=([^"\n]*)', b"\n".join(records))
    times = re.findall(rb"-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", listing[1]) if listing else []
    if len(times) == 2 * count and all(re.fullmatch(rb"\d{3}", each) for each in times[1::2]):
        times = [b".".join(times[at : at + 2]) for at in range(0, len(times), 2)]  # decimal commas
    if len(times) == count:
        return [float(each) / 1000 for each in times]
    if times:
        log.add(
            "file-part-unread",
            f"Its header lists {counted(len(times), 'start time')} for {counted(count, 'sweep')},"
            " so none was used.",
        )
    return [None] * count


def _without_cut_row(table: bytes, log: ReadLog) -> bytes:
    *_, before, last, _ = [b"", b"", *table.rsplit(b"\n", 3)]
    if len(last.split()) >= len(before.split()):
        log.add(
            "file-truncated",
            "The last row has no line end. If the file is truncated, its last value is wrong.",
        )
        return table
    log.add("file-truncated", "The file is truncated, and its incomplete last row was left out.")
    return table[: -len(last) - 1]
