"""Cutting lines of text into cells, and cells into numbers, a whole column at a time."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.data.trace import without_infinities

_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'
_PADDING = " \t\"'\u00a0\u202f\u200b"
_TRIED = 50
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_GROUPING = "[,'’ \u00a0\u202f]"
# All that `_tidied` could make a number of. One search is far quicker than its several.
_UNTIDY = rf"^[(+\-−–]?\d*({_GROUPING}\d{{3}})*\.?\d*([eEdD][+\-−–]?\d+)?[)\-−–]?$"
MISSING = (
    r"(?i)^(|[+-]?(nan|inf|infinity|∞|1\.#(inf|ind|qnan)\d*)|na|n/a|n\.a\.|null|none|nil|missing"
    r"|[-–—]+|\?|\.|<na>|#(n/a|nv|div/0!|value!|num!|ref!|name\?|null!))$"
)
UNIT = r"[fpnuµμmk]?[AVSs]"
COMMENT = r"^(#|%|//|!)"


@dataclass(frozen=True)
class Grid:
    """The cells of some lines, trimmed of spaces and quotes."""

    cells: Any  # a pyarrow array, line after line
    starts: Ints  # each line's first cell
    counts: Ints

    @classmethod
    def split(cls, text: bytes, separator: str) -> Self:
        """`text` ends with a newline. A space as the separator stands for any run of blanks."""
        data = np.frombuffer(text, np.uint8).copy()
        breaks = data == _NEWLINE
        if separator == " ":
            blank = (data == _SPACE) | (data == _TAB)
            ends = np.flatnonzero(breaks | (blank & ~np.roll(blank | breaks, 1)))
        else:
            ends = np.flatnonzero(breaks | (data == ord(separator)))
        if b'"' in text:
            ends = ends[breaks[ends] | ~_quoted(data, ends, np.flatnonzero(breaks))]
        stops = np.flatnonzero(breaks[ends]) + 1
        data[ends] = _SPACE
        offsets = np.concatenate([[0], ends + 1]).astype(np.int64)
        cells = pa.LargeStringArray.from_buffers(
            len(ends), pa.py_buffer(offsets), pa.py_buffer(data)
        )
        counts = np.diff(stops, prepend=0)
        return cls(pc.utf8_trim(cells, _PADDING), stops - counts, counts)

    def select(self, lines: Any) -> Self:
        return type(self)(self.cells, self.starts[lines], self.counts[lines])

    def line(self, index: int) -> list[str]:
        cells = self.cells.slice(self.starts[index], self.counts[index]).to_pylist()
        return [cell.replace('""', '"') for cell in cells]

    def column(self, index: int) -> Any:
        """The cells of one column; empty where a line is too short."""
        absent = self.counts <= index
        if not absent.any():
            return self.cells.take(self.starts + index)
        return self.cells.take(pa.array(self.starts + index, mask=absent)).fill_null("")

    def per_line(self, flags: Any) -> Ints:
        """How many of each line's cells are flagged."""
        totals = np.concatenate([[0], np.cumsum(flags)])
        return totals[self.starts + self.counts] - totals[self.starts]

    def filled(self) -> Ints:
        return self.per_line(pc.binary_length(self.cells).to_numpy() > 0)

    def comments(self) -> Bools:
        first = self.column(0)
        flags = matches(first, COMMENT)
        flags[flags] = ~matches(first.filter(flags), MISSING)
        return flags


class Numbers(NamedTuple):
    values: Floats  # NaN where a cell is missing or unreadable
    unreadable: Bools


def matches(cells: Any, pattern: str) -> Bools:
    return np.array(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False))


def to_numbers(cells: Any, decimal: str, unit: str = "") -> Numbers:
    """Parse cells, allowing for typographic minus signs and well-formed groups of thousands.

    `unit` is a pattern that may follow each number.
    """
    unreadable = np.zeros(len(cells), dtype=bool)
    plain = pc.replace_substring_regex(cells, f" ?{unit}$", "") if unit else cells
    if decimal == ",":
        plain = pc.replace_substring(pc.replace_substring(plain, ".", "'"), ",", ".")
    try:
        pc.cast(plain[:_TRIED], pa.float64())  # Arrow is slow to fail on many cells
        values = np.array(pc.cast(plain, pa.float64()))
    except pa.ArrowInvalid:
        values = _cast_valid(plain)
        odd = np.flatnonzero(np.isnan(values))
        untidy = odd[matches(plain.take(odd), _UNTIDY)]
        values[untidy] = _cast_valid(_tidied(plain.take(untidy)))
        unreadable[odd] = np.isnan(values[odd]) & ~matches(cells.take(odd), MISSING)
    values[np.isinf(values)] = np.nan
    return Numbers(values, unreadable)


def plain_columns(text: bytes, separator: str, decimal: str, width: int) -> list[Floats] | None:
    """The quick way, for lines that each hold `width` bare numbers or blanks; else None."""
    if separator in (" ", decimal) or b'"' in text:
        return None
    names = [str(index) for index in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.py_buffer(text),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(text), column_names=names),
            # A lone column has no separator, and Arrow wants one: any cell with it is no number.
            pyarrow.csv.ParseOptions(
                delimiter=separator.replace("\n", "\t"), ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.float64()),
                null_values=["", "NA"],
                decimal_point=decimal,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [without_infinities(column.to_numpy()) for column in table.columns]
    may_be_empty = all(column.null_count for column in table.columns)
    return None if may_be_empty and _has_empty_line(text, separator, columns[0]) else columns


def _has_empty_line(text: bytes, separator: str, column: Floats) -> bool:
    """Such a line is no sample. It can only be where a column has no number."""
    characters = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(characters == _NEWLINE)
    rows = np.flatnonzero(np.isnan(column))
    starts = np.where(rows > 0, ends[rows - 1] + 1, 0)
    lines = (
        text[start:end] for start, end in zip(starts.tolist(), ends[rows].tolist(), strict=True)
    )
    return not all(line.strip(b" \t" + separator.encode()) for line in lines)


def _cast_valid(cells: Any) -> Floats:
    valid = matches(cells, _NUMBER)
    values = np.full(len(cells), np.nan)
    values[valid] = pc.cast(cells.filter(valid), pa.float64()).to_numpy()
    return values


def _tidied(cells: Any) -> Any:
    cells = pc.replace_substring_regex(cells, "[−–]", "-")
    cells = pc.replace_substring_regex(cells, r"^\((\d[^()]*)\)$", r"-\1")  # accountants' negatives
    cells = pc.replace_substring_regex(
        cells, r"^(.*\d)[dD]([+-]?\d+)$", r"\1e\2"
    )  # Fortran's exponent
    cells = pc.replace_substring_regex(cells, r"^(\d.*\d)-$", r"-\1")
    thousands = rf"^[+-]?[1-9]\d{{0,2}}({_GROUPING}\d{{3}})+(\.\d*)?$"
    ungrouped = pc.replace_substring_regex(cells, _GROUPING, "")
    return pc.if_else(pc.match_substring_regex(cells, thousands), ungrouped, cells)


def _quoted(data: Any, places: Ints, breaks: Ints) -> Bools:
    """Whether each place follows an odd number of quotes on its line."""
    quotes = np.flatnonzero(data == _QUOTE)
    before_line = np.concatenate([[0], np.searchsorted(quotes, breaks)])
    return (np.searchsorted(quotes, places) - before_line[np.searchsorted(breaks, places)]) % 2 == 1
