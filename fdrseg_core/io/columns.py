"""From the columns of a table to channels: which are axes, which are labels, and which signals."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.errors import ReadError
from fdrseg_core.io.recording import TIME_UNITS, Findings, ReadOptions, Sweep, position_of
from fdrseg_core.io.time_axis import is_counter, rises, spacing_of, time_unit
from fdrseg_core.trace import Trace
from fdrseg_core.wording import excerpt

_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*[^()\[\]\d])[)\]]")
_SUFFIXED_UNIT = re.compile(
    r"(.+?)(?:\s*[_/,]\s*|\s+in\s+|\s+)([fpnuµμm]?[AVSs]|[mu]?sec|seconds|min)"
)
_TIME_NAME = re.compile(
    r"(.*\.)?(t|.*time.*|zeit|temps|tiempo|tempo|tijd|sec(ond)?s?|[muµμ]?s)", re.I
)
_AXIS_NAME = re.compile(r"(|x|i|n|#|no\.?|nr\.?|idx|index|row|point|sample|unnamed: 0)s?", re.I)
_LOW_RATE = 200.0


@dataclass
class Column:
    title: str  # with its unit, as in "Current (pA)"
    values: Floats  # NaN where there is no number
    labels: Any = None  # a pyarrow array of the cells, if the column has text
    numeric: bool = True
    titled: bool = True  # False if the title is of our making

    def __post_init__(self) -> None:
        parts = _BRACKETED_UNIT.fullmatch(self.title) or _SUFFIXED_UNIT.fullmatch(self.title)
        self.name, self.unit = parts.groups() if parts else (self.title, "")
        self.titled = self.titled and bool(self.title)


def sweep_of_columns(columns: list[Column], options: ReadOptions, findings: Findings) -> Sweep:
    _name_uniquely(columns)
    names = findings.columns = [column.name for column in columns]

    def chosen(choice: str | int | None) -> Column | None:
        if choice is None or choice == "none":
            return None
        titles = [column.title for column in columns]
        return columns[position_of(choice, titles if choice in titles else names, "column")]

    positions, groups = chosen(options.position_column), chosen(options.group_column)
    free = [column for column in columns if column is not positions and column is not groups]
    signals = [column for column in free if column.numeric]
    if texts := [excerpt(column.name) for column in free if not column.numeric]:
        findings.notes.append(f"Left out, as text: {', '.join(texts[:10])}.")

    time = chosen(options.time_column)
    if options.time_column is None:
        if len(signals) > 1 and _is_index(signals[0]):
            findings.notes.append(f"{excerpt(signals.pop(0).name)} only numbers the rows.")
        time = _find_time(signals)
    signals = [column for column in signals if column is not time]
    if time is not None:
        # Exports of several traces repeat the time column before each.
        signals = [
            each for each in signals if not np.array_equal(each.values, time.values, True)
        ] or signals
    if not signals:
        raise ReadError("No column of numbers is left for a signal. Check the choice of columns.")

    if time is None and len(signals) == 1 and _says_time(signals[0]) and rises(signals[0].values):
        findings.warnings.append(
            f"The only column of numbers, {excerpt(signals[0].name)}, looks like a time axis."
        )

    axis: dict[str, Any] = {} if time is None else _time_axis(time, options, findings)
    if positions is not None:
        axis = {
            "positions": _positions(positions),
            "position_label": positions.title or positions.name,
        }
    if groups is not None:
        axis["groups"] = _groups(groups)
    findings.suggested_channel = next(
        (i for i, each in enumerate(signals) if _looks_measured(each)), 0
    )
    return Sweep(
        tuple(
            Trace(column.values, unit=column.unit, name=column.name, **axis)
            if time is None or len(column.values) == len(time.values)
            else Trace(column.values, unit=column.unit, name=column.name)
            for column in signals
        )
    )


def _name_uniquely(columns: list[Column]) -> None:
    taken = set()
    for index, column in enumerate(columns):
        column.name = column.name or f"Column {index}"
        if column.name in taken:
            column.name = f"{column.name} {index}"
        taken.add(column.name)


def _says_time(column: Column) -> bool:
    return column.titled and bool(_TIME_NAME.fullmatch(column.name) or time_unit(column.unit))


def _is_index(column: Column) -> bool:
    if column.titled and _AXIS_NAME.fullmatch(column.title):
        return rises(column.values)
    return not _says_time(column) and is_counter(column.values)


def _find_time(signals: list[Column]) -> Column | None:
    """A column whose title says time and that mostly rises, or a nameless first one that does."""
    if len(signals) < 2:
        return None
    for column in signals:
        if _says_time(column) and rises(column.values, setbacks=0.05):
            return column
    return signals[0] if not signals[0].titled and rises(signals[0].values, setbacks=0.01) else None


def _time_axis(column: Column, options: ReadOptions, findings: Findings) -> dict[str, float]:
    name = excerpt(column.name)
    if options.time_unit is not None and not time_unit(options.time_unit):
        raise ReadError(f"Unknown time unit {options.time_unit!r}. Use {', '.join(TIME_UNITS)}.")
    if not column.numeric or not rises(column.values, setbacks=0.5):
        raise ReadError(f"{name} does not rise, so it cannot be the time. Choose another column.")
    unit = time_unit(options.time_unit or column.unit or column.name)
    if not unit and column.unit and options.sample_rate is None:
        findings.warnings.append(
            f"{name} is in {excerpt(column.unit)}, an unknown unit. Set the time unit or the rate."
        )
        return {}
    seconds = TIME_UNITS[unit or "s"]
    spacing = spacing_of(column.values)
    rate = float(f"{1 / (spacing.step * seconds):.13g}")
    if options.sample_rate is None:
        findings.notes.append(
            f"{name} is the time, {'' if unit else 'taken to be '}in {unit or 's'}."
        )
        if not unit and rate < _LOW_RATE:
            findings.warnings.append(
                f"{name} has no unit. Taken as seconds it gives only {rate:,.6g} Hz; if it is in "
                "ms or µs, set the time unit."
            )
    if spacing.uneven_at is not None:
        findings.warnings.append(
            f"The time in {name} is uneven, most of all at sample {spacing.uneven_at:,}. The "
            "samples are treated as evenly spaced, so times after a gap will be off."
        )
    return {"sample_rate": rate, "start_time": spacing.start * seconds}


def _positions(column: Column) -> Floats:
    if not column.numeric or np.isnan(column.values).any():
        raise ReadError(
            f"{excerpt(column.name)} cannot be the position: not every row has a number."
        )
    return column.values


def _groups(column: Column) -> Any:
    if column.labels is not None:
        return column.labels.fill_null("").to_numpy(zero_copy_only=False)
    values, codes = np.unique(column.values, return_inverse=True)
    return np.array([f"{value:.15g}" for value in values], dtype=object)[codes]


def _looks_measured(column: Column) -> bool:
    """Counters, positions, states and identifiers are whole numbers, or never fall."""
    values = column.values[:10_000]
    values = values[~np.isnan(values)]
    return bool(np.any(values != np.rint(values)) and np.any(np.diff(values) < 0))
