"""Excel workbooks. Each sheet with numbers is a sweep, and is understood as a text table is."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import openpyxl

from fdrseg_core._runtime.progress import report
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_archive, check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.text import sweep_of_text
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.layout import NoNumbers

_MOST_ROWS = 1 << 20  # Excel's own limit
_FAR, _FEW = 1000, 20  # rows: so few of them, so far below the rest, are strays


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    check_archive(path)
    sweeps = []
    with path.open("rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            try:
                sweep = sweep_of_text(_as_text(sheet, log), replace(options, separator="tab"), log)
            except NoNumbers:
                continue
            sweeps.append(replace(sweep, label=sheet.title))
    log.discard("file-text-layout")
    if not sweeps:
        raise ReadError("No sheet has a column of numbers.")
    if len(sweeps) > 1:
        log.add("file-layout", "Each sheet is a sweep.")
    return sweeps


def _as_text(sheet: Any, log: ReadLog) -> bytes:
    """Only the cells that hold something cost any time, however far apart they are."""
    sheet.reset_dimensions()  # many programs write a wrong size
    rows: dict[int, dict[int, str]] = {}
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number % 1024 == 0:
            report("Reading the workbook")
        if number > _MOST_ROWS:
            raise ReadError("A sheet has more rows than Excel allows.")
        if row and (cells := {i: _cell(value) for i, value in enumerate(row) if value is not None}):
            rows[number] = cells
    numbers = list(rows)
    for before, number in pairwise(numbers[-_FEW:]):
        if number - before > _FAR:
            log.add(
                "file-part-unread",
                f"Stray cells far below the table, from row {number:,}, were set aside.",
            )
            rows = {each: rows[each] for each in numbers if each <= before}
            break
    used = sorted(set().union(*rows.values()))
    columns = used if used and used[-1] > len(used) + _FEW else range(max(used, default=0) + 1)
    check_samples(len(columns) * len(rows))
    lines, last = [], 0
    for number, cells in rows.items():
        lines += ["\n" * (number - last - 1), "\t".join(cells.get(i, "") for i in columns), "\n"]
        last = number
    return "".join(lines).encode() or b"\n"


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return re.sub(r'[\s"]+', " ", value)
    return "" if value is None else str(value)
