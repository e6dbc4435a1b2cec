"""Axon text files: a counted header, then a table whose columns take turns by signal.

They are read as other text is. openreadout takes their rate from the first time step alone.
"""

import re
from dataclasses import replace
from pathlib import Path

from fdrseg_core.errors import ReadError
from fdrseg_core.io.cells import Grid
from fdrseg_core.io.decoding import normalized
from fdrseg_core.io.recording import ReaderFindings, ReadOptions, Sweep
from fdrseg_core.io.text import sweep_of_text


def read(path: Path, options: ReadOptions, findings: ReaderFindings) -> list[Sweep]:
    data = path.read_bytes()
    text = normalized(data, options.encoding, findings)
    if not (counts := re.match(rb".*\n\s*(\d{1,4})[\t ,]+\d+.*\n", text)):
        raise ReadError("Its second line does not give the number of header records.")
    *records, table = text[counts.end() :].split(b"\n", int(counts[1]))
    if not data.rstrip(b"\0 \t").endswith((b"\n", b"\r")):
        table = _without_cut_row(table, findings)

    traces = sweep_of_text(table, options, findings).traces
    findings.notes[:] = [note for note in findings.notes if not note.startswith("Text in")]
    listing = next((record for record in records if record.startswith(b'"Signals=')), b"")
    signals = Grid.split(listing + b"\n", "\t" if b"\t" in listing else ",").line(0)[1:]
    if len(signals := list(filter(None, signals))) != len(traces):
        return [Sweep(traces)]
    findings.columns, findings.suggested_channel = [], 0
    count = len(set(signals))
    named = [replace(trace, name=name) for trace, name in zip(traces, signals, strict=True)]
    return [Sweep(tuple(named[first : first + count])) for first in range(0, len(named), count)]


def _without_cut_row(table: bytes, findings: ReaderFindings) -> bytes:
    *_, before, last, _ = [b"", b"", *table.rsplit(b"\n", 3)]
    if len(last.split()) >= len(before.split()):
        findings.warnings.append(
            "The last row has no line end. If the file is truncated, its last value is wrong."
        )
        return table
    findings.warnings.append("The file is truncated, and its incomplete last row was left out.")
    return table[: -len(last) - 1]
