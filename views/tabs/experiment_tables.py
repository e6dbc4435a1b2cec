"""What the Experiment tab's tables hold, in the words and digits that suit a page."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

import fdrseg_core as fs
from fdrseg_core._util.wording import listed, numeral, with_error
from fdrseg_core.data.findings import briefs
from fdrseg_core.experiments.conditions import LABEL
from fdrseg_core.experiments.measuring import Measurement, essence_of
from fdrseg_core.experiments.points import QUANTITIES, Point
from fdrseg_core.experiments.tables import describer

EXTENT, VOLTAGE, REMOVE, COUNTS = "Sweeps; times", "Voltage (mV)", "Remove", "Counts"
_SHORT = {"mean_open": "Open (ms)", "mean_shut": "Shut (ms)"}


def entries_of(experiment: fs.Experiment) -> list[list[int]]:
    """Group the parts of a file that differ only in their sweeps or voltage, to be typed once."""
    voltages: dict[Any, set[str]] = {}
    for part in experiment.parts:
        voltages.setdefault(part.file, set()).add(_voltages([part], experiment))
    groups: dict[Any, list[int]] = {}
    for index, part in enumerate(experiment.parts):
        has_one_voltage = len(voltages[part.file]) == 1
        is_continuous = part.settings.together and not part.settings.pool and part.sweep == 0
        stretch = index if is_continuous and has_one_voltage else None  # each has its own row
        solution = (part.patch, part.concentration, part.labels, part.settings.voltage)
        groups.setdefault((part.file, part.channel, *solution, stretch), []).append(index)
    return list(groups.values())


def label_names(experiment: fs.Experiment) -> list[str]:
    names = (name for part in experiment.parts for name, _ in part.labels)
    return list(dict.fromkeys([LABEL, *names]))


def conditions_frame(experiment: fs.Experiment) -> pd.DataFrame:
    rows, names = [], label_names(experiment)
    for indices in entries_of(experiment):
        own = [experiment.parts[index] for index in indices]
        results = [each for part in own for each in _results(part, experiment)]
        sweeps = sorted({number for each in results for number in each.sweeps})
        times = {each.times for each in results}
        extent = [_ranges(sweeps), times.pop() if len(times) == 1 else ""]
        row = {"File": own[0].name, "Patch": own[0].patch, EXTENT: "; ".join(filter(None, extent))}
        row[VOLTAGE] = _voltages(own, experiment)
        row["Concentration"], labels = str(own[0].concentration or ""), dict(own[0].labels)
        row |= {title_of(name): labels.get(name, "") for name in names}
        rows.append(row | {REMOVE: "✕"})
    return pd.DataFrame(rows)


def title_of(label: str) -> str:
    return "Condition" if label == LABEL else f"{label} "  # the space keeps it from the fixed ones


def points_frame(points: Sequence[Point]) -> pd.DataFrame:
    has_several = any(each.kinetics and each.kinetics.several for each in points)
    names = ["current", "popen", *(["npo", "po"] if has_several else []), "mean_open", "mean_shut"]
    rows = []
    for point in points:
        row: dict[str, Any] = {COUNTS: point.counts("popen") or point.counts("current")}
        row |= {"Patch": point.patch, "Conditions": str(point.conditions)}
        for name in names:
            value, mark = point.figures[name].value, " ⚠" if point.on(name) else ""
            row[_SHORT.get(name) or QUANTITIES[name].title] = (
                "" if np.isnan(value) else numeral(value, 3) + mark
            )
        if has_several:
            ladder = point.kinetics and point.kinetics.ladder
            row["N"] = str(ladder.channels) if ladder else ""
        grave = [each for name in names for each in point.on(name) if each.severity == "unreliable"]
        row["Findings"] = (
            f"Unreliable: {briefs(grave)[0]}"
            if grave
            else listed([*dict.fromkeys(f.code for name in names for f in point.on(name))])
        )
        rows.append(row)
    return pd.DataFrame(rows)


def means_frame(table: pd.DataFrame, points: Sequence[Point]) -> pd.DataFrame:
    """Turn the summary or the differences into a row for each condition, of mean ± SEM (n)."""
    describe, rows = describer(points), []
    titles = {name + each.suffix: _SHORT.get(name, each.title) for name, each in QUANTITIES.items()}
    shown = ["current_pA", "popen", "npo", "mean_open_ms", "mean_shut_ms"]
    for conditions in dict.fromkeys(each.conditions for each in points):
        own = table[table.quantity.isin(shown)]
        for column, value in describe(conditions).items():
            own = own[own[column].isna() if value != value else own[column] == value]
        cells = {
            titles[row.quantity]: f"{with_error(row.mean, row.sem)} ({row.n})"
            + (f", p {numeral(row.p, 2)}" if getattr(row, "p", np.nan) >= 0 else "")
            + (" ⚠" if row.severity else "")
            for row in own.itertuples()
        }
        rows += [{"Conditions": str(conditions) or "all", **cells}] if cells else []
    return pd.DataFrame(rows).fillna("")


def _results(part: fs.Part, experiment: fs.Experiment) -> list[Measurement]:
    return experiment.memo.get(essence_of(part), [])


def _voltages(parts: Sequence[fs.Part], experiment: fs.Experiment) -> str:
    known = [each.voltage for part in parts for each in _results(part, experiment)]
    known = sorted({each for each in [*known, parts[0].settings.voltage] if each is not None})
    return " to ".join(dict.fromkeys(f"{each:g}" for each in known[:1] + known[-1:]))


def _ranges(numbers: Sequence[int]) -> str:
    """Such as "0-9, 12", which the cell also takes."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(numbers), lambda p: p[1] - p[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
