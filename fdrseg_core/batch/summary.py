"""A folder's summary.csv, which has a row for each trace of every batch that wrote there."""

import csv
import filecmp
import hashlib
import io
import os
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fdrseg_core._util.files import atomic_write, refuse_existing, safe_name
from fdrseg_core.batch.job import Outcome
from fdrseg_core.data.findings import columns_of, messages
from fdrseg_core.errors import InputError
from fdrseg_core.exports.tables import as_text, escape_formula, marked_as_utf8

if TYPE_CHECKING:
    import pandas as pd

SUMMARY_NAME = "summary.csv"
_RECORD = re.compile(r"(.+?)(\.sweep\d+|(\.from\d+)?\.pooled)?\.record\.json")
_LAST = ("severity", "findings", "message")  # columns

Row = dict[str, str]  # earlier rows stay text, so that they are written back as they were


class Summary:
    """Make it before the batch, since it notes what the folder holds."""

    def __init__(self, folder: Path, force: bool, resume: bool) -> None:
        self._path, self._force = folder / SUMMARY_NAME, force
        if not (force or resume):
            refuse_existing(self._path, "--resume to go on, or --force")
        self._resumes = resume and not force
        records = (_RECORD.fullmatch(path.name) for path in folder.glob("*.json"))
        self._held = {record[1].casefold() for record in records if record}
        done = dict.fromkeys(_file_of(row) for row in self._read() if row["status"] != "failed")
        self._earlier = {file: self._stem_held(file) for file in done}

    def stems(self, files: list[Path]) -> list[str]:
        """On resuming, a file keeps the name of its outputs, and a newcomer takes no other's."""
        usual = stems_of(files)
        if not self._resumes:
            return usual
        owners = {stem: file for file, stem in self._earlier.items()}
        stems = []
        for file, stem in zip(files, usual, strict=True):
            owner = owners.get(_plain(file).casefold())
            if _unique(file).casefold() in self._held:
                stem = _unique(file)
            elif owner and _place(owner) == _place(file):
                stem = _plain(file)
            elif owner and _are_unlike(owner, file):
                stem = _unique(file)
            stems.append(stem)
        return stems

    def write(self, outcomes: Sequence[Outcome], stems: dict[str, str]) -> None:
        """An earlier success stands until a new one replaces it, as its files do."""
        earlier, new = self._read(), _rows(as_text(summary_table(outcomes)).decode())
        places = {row["file"]: _place(_file_of(row)) for row in (*earlier, *new)}
        # Each holds sweeps, beside their file's place or their outputs' stem.
        tried, done, resumed = (set[tuple[str, str]]() for _ in range(3))
        for outcome, row in zip(outcomes, new, strict=True):
            place, stem, sweep = places[row["file"]], stems[outcome.file].casefold(), row["sweep"]
            tried |= {(place, sweep), (place, "")}
            if not outcome.error:
                done.add((place, sweep))
                (resumed if outcome.resumed else done).add((stem, sweep))

        def is_replaced(row: Row) -> bool:
            file, trace = _file_of(row), (places[row["file"]], row["sweep"])
            if row["status"] == "failed":
                return trace in tried
            outputs = (self._earlier.get(file), row["sweep"])
            has_moved = outputs in resumed and not os.path.lexists(file)
            return trace in done or outputs in done or has_moved

        order = {place: index for index, place in enumerate(dict.fromkeys(places.values()))}
        rows = [*(row for row in earlier if not is_replaced(row)), *new]
        rows.sort(key=lambda row: (order[places[row["file"]]], row["sweep"].zfill(9)))
        with atomic_write(self._path) as file:
            file.write(_content(rows))

    def _stem_held(self, file: Path) -> str | None:
        names = (stem.casefold() for stem in (_unique(file), _plain(file)))
        return next((name for name in names if name in self._held), None)

    def _read(self) -> list[Row]:
        try:
            return _rows(self._path.read_bytes().decode("utf-8-sig"))
        except FileNotFoundError:
            return []
        except (ValueError, csv.Error) as error:
            if self._force:
                return []
            raise InputError(
                f"{self._path} is not as a batch writes it, so its rows cannot be kept. Move it"
                " away, and resume with all the files to have it made again."
            ) from error


def summary_table(outcomes: Sequence[Outcome]) -> "pd.DataFrame":
    """The rows that a batch writes to summary.csv.

    Parameters
    ----------
    outcomes : sequence of Outcome
        From `run_batch`.

    Returns
    -------
    pandas.DataFrame
        A row for each, with its status, figures, findings and messages.

    Examples
    --------
    >>> paths = [fs.sample_path("simulated_mix.csv"), "absent.abf"]
    >>> fs.summary_table(fs.run_batch(paths)).status.tolist()
    ['ok', 'failed']
    """
    import pandas as pd

    rows = [
        {"file": each.file, "sweep": each.sweep, "status": "failed" if each.error else "ok"}
        | each.figures
        | columns_of(each.headline_findings)
        | {"message": each.error or " ".join(messages(each.headline_findings))}
        for each in outcomes
    ]
    frame = pd.DataFrame(rows)
    return frame[sorted(frame, key=_order)]


def stems_of(files: list[Path]) -> list[str]:
    """Names for the outputs that differ, even on a file system that ignores case."""
    counts = Counter(_plain(file).casefold() for file in files)
    return [_unique(f) if counts[_plain(f).casefold()] > 1 else _plain(f) for f in files]


def _order(title: str) -> int:
    return _LAST.index(title) if title in _LAST else -1


def _plain(file: Path) -> str:
    return safe_name(file.stem)


def _unique(file: Path) -> str:
    return f"{_plain(file)}-{hashlib.sha256(os.fsencode(file.resolve())).hexdigest()[:8]}"


def _place(file: Path) -> str:
    return os.path.normcase(file.resolve())


def _are_unlike(earlier: Path, file: Path) -> bool:
    """If the earlier one is gone, this may be it in a new place. The record will tell."""
    try:
        return not filecmp.cmp(earlier, file, shallow=False)
    except OSError:
        return False


def _file_of(row: Row) -> Path:
    text = row["file"]
    return Path(text[1:] if escape_formula(text[1:]) == text else text)


def _rows(text: str) -> list[Row]:
    titles, *lines = [line for line in csv.reader(io.StringIO(text, newline="")) if line] or [[]]
    if lines and not {"file", "sweep", "status"} <= set(titles):
        raise ValueError("It has other columns.")
    return [dict(zip(titles, line, strict=True)) for line in lines]


def _content(rows: list[Row]) -> bytes:
    titles = dict.fromkeys(title for row in rows for title in row)
    text = io.StringIO()
    writer = csv.DictWriter(text, sorted(titles, key=_order), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return marked_as_utf8(text.getvalue().encode())
