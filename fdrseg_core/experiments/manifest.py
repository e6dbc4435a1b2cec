"""A CSV table that says what each file is. docs/experiments.md lists its columns."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.typed_numbers import parse_counts, parse_number
from fdrseg_core._util.typed_units import converter, parse_measures
from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.findings import Finding
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.conditions import Concentration, parse_voltage
from fdrseg_core.experiments.part import Part
from fdrseg_core.experiments.splitting import Stretch, current_channel, place_at, split
from fdrseg_core.io.recording import ReadLog, Recording
from fdrseg_core.io.tables.decoding import normalized

_SPELLINGS = {
    "file": ("files", "filename", "file name", "path", "recording"),
    "patch": ("patches", "cell", "patch id"),
    "voltage": ("potential", "v", "vm"),
    "concentration": ("conc", "dose"),
    "unit": ("units", "concentration unit", "conc unit"),
    "sweeps": ("sweep",),
    "start": ("from", "begin"),
    "stop": ("to", "end"),
    "channel": (),
    "channels": ("n channels",),
    "include": ("use", "included"),
    "notes": ("note", "comment", "comments", "remark", "remarks"),
}
_COLUMNS = {each: name for name, others in _SPELLINGS.items() for each in (name, *others)}
_WITH_UNIT = re.compile(
    r"(.+?)[\s_]*(?:[(\[](.*)[)\]]|[\s_](m?v|[fpnuµμm]?m|m?s|min))", re.IGNORECASE
)
_ANSWERS = dict.fromkeys(("yes", "y", "true", "1", "x"), True)
_ANSWERS |= dict.fromkeys(("no", "n", "false", "0"), False)
_LONGEST_HEAD, _LARGEST = 4096, 65_536  # bytes


class Column(NamedTuple):
    name: str  # one of `_SPELLINGS`, or else a label's
    unit: str = ""


def is_manifest(path: Path) -> bool:
    """Whether it is a text table with a column of files."""
    try:
        with path.open("rb") as file:
            _, titles = next(_lines(file.read(_LONGEST_HEAD)))
    except (OSError, InputError, StopIteration, csv.Error):
        return False
    return any(_column(title).name == "file" for title in titles)


def names_files(path: Path) -> bool:
    """Whether it is surely a manifest, and not a trace that has a column "file"."""
    if not is_manifest(path) or path.stat().st_size > _LARGEST:
        return False
    with suppress(OSError, ValueError, csv.Error):
        cells = {cell for _, row in _lines(path.read_bytes()) for cell in row}
        return any(path_beside(path, cell).is_file() for cell in cells if "." in cell)
    return False


def path_beside(manifest: Path, name: str) -> Path:
    """Where a file that it names lies, even if the name was written on Windows."""
    return manifest.parent / name.replace("\\", "/")


def read_manifest(
    path: Path, like: Part, locate: Callable[[str], Part] | None = None, tags: bool = True
) -> tuple[list[Part], list[Finding]]:
    """The parts of the good rows, with the settings of `like`, and a finding on each bad row.

    `locate` gives the part of a file that is named. By default, names count from its folder.
    """
    try:
        lines = [*_lines(path.read_bytes())]
    except (OSError, csv.Error, InputError) as error:
        raise InputError(f"Cannot read the manifest {like.name}. {error}") from error
    columns = [_column(title) for title in lines[0][1]] if lines else []
    names = [each.name for each in columns if each.name not in ("", "notes")]
    if "file" not in names:
        raise InputError(f"The manifest {like.name} needs a column with the title file.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"The manifest {like.name} has two columns for {excerpt(twice[0])}.")

    def beside(name: str) -> Part:
        return replace(like, file=path_beside(path, name), name="", patch="")

    parts: list[Part] = []
    findings, last = [], None
    for index, (number, cells) in enumerate(lines[1:]):
        report("Reading the files", index / len(lines))
        try:
            row = _row(columns, cells)
            own = (locate or beside)(row["file"][0])
            if last is None or last[0] != own.file:  # rows of one file usually follow each other
                last = own.file, own.read()
            new = _parts(row, own, last[1], tags)
            if repeated := [each for each in new if each in parts]:
                raise InputError(f"It repeats samples of {repeated[0].name} from an earlier row.")
            parts += new
        except InputError as error:
            said = f"Row {number} of {like.name} was left out. {error}"
            findings.append(Finding.of("row-left-out", said))
    return parts, findings


def _lines(data: bytes) -> Iterator[tuple[int, list[str]]]:
    """Each row with its number as a spreadsheet shows it, but for blank ones and comments."""
    text = normalized(data, None, ReadLog()).decode()
    head = next((line for line in text.split("\n") if line.strip()[:1] not in "#"), "")
    separator = max(",;\t", key=head.count)
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    for number, cells in enumerate(rows, 1):
        cells = [cell.strip() for cell in cells]
        if any(cells) and not cells[0].startswith(("#", "sep=")):
            yield number, cells


def _column(title: str) -> Column:
    def known(words: str) -> str | None:
        return _COLUMNS.get(words.casefold().replace("_", " ").strip())

    if name := known(title):
        return Column(name)
    if (found := _WITH_UNIT.fullmatch(title)) and (name := known(found[1])):
        return Column(name, found[2] or found[3] or "")
    return Column(title.casefold() if title.casefold() == "condition" else title)


def _row(columns: list[Column], cells: list[str]) -> dict[str, tuple[str, str]]:
    """By its column's name, each cell that is filled in, with its column's unit."""
    if any(cells[len(columns) :]):
        raise InputError("It has more cells than there are titles. Put quotes round a comma.")
    pairs = zip(columns, cells, strict=False)
    row = {name: (cell, unit) for (name, unit), cell in pairs if cell and name not in ("", "notes")}
    if "file" not in row:
        raise InputError("It names no file.")
    return row


def _parts(
    row: dict[str, tuple[str, str]], like: Part, recording: Recording, tags: bool
) -> list[Part]:
    def value(name: str, parse: Callable[[str, str], Any], default: Any = None) -> Any:
        try:
            return parse(*row[name]) if name in row else default
        except InputError as error:
            raise InputError(f"{name.capitalize()}: {error}") from error

    def place(text: str, unit: str) -> object:
        ((number, own),) = parse_measures(text)
        rate = recording.sweeps[0].traces[0].sample_rate
        return place_at(recording, converter("s", "", rate)((number, own or unit)))

    unit = row.get("unit", ("",))[0]
    known: dict = {
        "patch": value("patch", lambda text, _: text, like.patch),
        "concentration": value("concentration", lambda t, u: Concentration.parse(t, unit or u)),
        "labels": {name: text for name, (text, _) in row.items() if name not in _SPELLINGS},
        "include": value("include", _answer),
        "channel": value(
            "channel",
            lambda t, _: int(t) if t.isdecimal() else t,
            like.channel or current_channel(recording),
        ),
    }
    part = replace(like, **known).with_settings(
        voltage=value("voltage", parse_voltage, like.settings.voltage),
        channels=value("channels", lambda text, _: parse_number(text), like.settings.channels),
    )
    stretch = None
    if row.keys() & {"sweeps", "start", "stop"}:
        start, stop = value("start", place, Stretch().start), value("stop", place, Stretch().stop)
        if start >= stop:
            raise InputError("Its stop is not after its start, within the recording.")
        stretch = Stretch(start, stop, value("sweeps", lambda text, _: parse_counts(text), ()))
    return split(recording, part, stretch, tags)


def _answer(text: str, _unit: str) -> bool:
    if text.casefold() not in _ANSWERS:
        raise InputError(f"Write yes or no, not {excerpt(text)}.")
    return _ANSWERS[text.casefold()]
