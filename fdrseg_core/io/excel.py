"""Excel workbooks. Each sheet with numbers is a sweep, and is understood as a text table is."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import openpyxl

from fdrseg_core.errors import ReadError
from fdrseg_core.io.layout import NoNumbers
from fdrseg_core.io.limits import check_archive, check_samples
from fdrseg_core.io.recording import ReaderFindings, ReadOptions, Sweep
from fdrseg_core.io.text import sweep_of_text
from fdrseg_core.progress import report

_MOST_ROWS = 1 << 20  # Excel's own limit


def read(path: Path, options: ReadOptions, findings: ReaderFindings) -> list[Sweep]:
    check_archive(path)
    sweeps = []
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            try:
                sweep = sweep_of_text(_as_text(sheet), replace(options, separator="tab"), findings)
            except NoNumbers:
                continue
            sweeps.append(replace(sweep, label=sheet.title))
    findings.notes[:] = [note for note in findings.notes if not note.startswith("Text in")]
    if not sweeps:
        raise ReadError("No sheet has a column of numbers.")
    if len(sweeps) > 1:
        findings.notes.append("Each sheet is a sweep.")
    return sweeps


def _as_text(sheet: Any) -> bytes:
    sheet.reset_dimensions()  # many programs write a wrong size
    rows, width = [], 0
    for row in sheet.iter_rows(values_only=True):
        rows.append([_cell(value) for value in row])
        width = max(width, len(row))
        if len(rows) % 1024 == 0:
            report("Reading the workbook")
            check_samples(width * len(rows))
        if len(rows) > _MOST_ROWS:
            raise ReadError("A sheet has more rows than Excel allows.")
    check_samples(width * len(rows))
    return "".join("\t".join(row) + "\t" * (width - len(row)) + "\n" for row in rows).encode()


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return re.sub(r'[\s"]+', " ", value)
    return "" if value is None else str(value)
