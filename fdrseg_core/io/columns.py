"""From the columns of a table to channels: which are axes, which are labels, and which signals."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.errors import ReadError
from fdrseg_core.io.recording import TIME_UNITS, ReaderFindings, ReadOptions, Sweep, position_of
from fdrseg_core.io.time_axis import is_counter, rises, spacing_of, time_unit
from fdrseg_core.trace import Trace
from fdrseg_core.wording import excerpt

_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*[^()\[\]\d])[)\]]")
_SUFFIXED_UNIT = re.compile(
    r"(.+?)(?:\s*[_/,]\s*|\s+in\s+|\s+)([fpnuµμm]?[AVSs]|[mu]?sec|seconds|min)"
)
_TIME_NAME = re.compile(
    r"(.*\.)?(t_?\d*|.*time.*|zeit|temps|tiempo|tempo|tijd|sec(ond)?s?|[muµμ]?s)", re.I
)
_AXIS_NAME = re.compile(r"(|x|i|n|#|no\.?|nr\.?|idx|index|row|point|sample|unnamed: 0)s?", re.I)
_LOW_RATE = 200.0


@dataclass(eq=False)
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


def sweep_of_columns(
    columns: list[Column], options: ReadOptions, findings: ReaderFindings
) -> Sweep:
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

    times = [time] if (time := chosen(options.time_column)) else []
    if options.time_column is None:
        if len(signals) > 1 and _is_index(signals[0]):
            findings.notes.append(f"{excerpt(signals.pop(0).name)} only numbers the rows.")
        times = _find_times(signals, findings)
    signals = [column for column in signals if column not in times]
    # Exports of several traces may repeat the time column before each.
    signals = [
        each
        for each in signals
        if not any(np.array_equal(each.values, t.values, True) for t in times)
    ] or signals
    if not signals:
        raise ReadError("No column of numbers is left for a signal. Check the choice of columns.")
    if not times and len(signals) == 1 and _says_time(signals[0]) and rises(signals[0].values):
        name = excerpt(signals[0].name)
        findings.warnings.append(f"The only column of numbers, {name}, looks like a time axis.")

    if options.time_unit is not None and not times:
        findings.warnings.append("The time unit was ignored: there is no time column.")

    axes = {time: _time_axis(time, options, findings) for time in times}
    shared: dict[str, Any] = {} if groups is None else {"groups": _groups(groups)}
    if positions is not None:
        axes = {}
        shared |= {
            "positions": _positions(positions),
            "position_label": positions.title or positions.name,
        }

    def trace(column: Column) -> Trace:
        """On the nearest time axis of its length to its left, or else on the first."""
        fitting = [time for time in axes if len(time.values) == len(column.values)]
        before = [time for time in fitting if columns.index(time) < columns.index(column)]
        axis: dict[str, Any] = axes[(before or fitting[:1])[-1]] if fitting else {}
        return Trace(column.values, unit=column.unit, name=column.name, **axis, **shared)

    findings.suggested_channel = next(
        (i for i, each in enumerate(signals) if _looks_measured(each)), 0
    )
    return Sweep(tuple(map(trace, signals)))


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
        return rises(column.values) and bool(np.all(np.nan_to_num(column.values) % 1 == 0))
    return not _says_time(column) and is_counter(column.values)


def _find_times(signals: list[Column], findings: ReaderFindings) -> list[Column]:
    """The columns that say time and mostly rise; else a first one that rises as only time does."""
    if len(signals) < 2:
        return []
    if said := [each for each in signals if _says_time(each) and rises(each.values, setbacks=0.35)]:
        return said[: len(signals) - 1]
    first = signals[0]
    if not first.titled:
        return [first] * rises(first.values, setbacks=0.01)
    if (
        first.unit
        or len(first.values) < 8
        or not rises(first.values)
        or spacing_of(first.values).uneven_at
    ):
        return []
    findings.warnings.append(
        f"{excerpt(first.name)} rises evenly, and was taken as the time. If it is not, set the time"
        " column to none."
    )
    return [first]


def _time_axis(column: Column, options: ReadOptions, findings: ReaderFindings) -> dict[str, float]:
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
