"""An experiment's tables: a row for each point, means over the patches, and paired differences."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from fdrseg_core.data.findings import Finding, columns_of, messages
from fdrseg_core.experiments.conditions import Conditions, unit_for
from fdrseg_core.experiments.points import QUANTITIES, Point

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
_STATISTICS = ["quantity", "mean", "sem", "n", "low", "high"]
_FINDINGS = ["severity", "findings"]


def point_table(points: Sequence[Point], names: Sequence[str]) -> "pd.DataFrame":
    """`names` are those of the parts' files."""
    import pandas as pd

    describe, rows = describer(points), []
    for point in points:
        kinetics = point.kinetics
        ladder = kinetics and kinetics.ladder
        row = {"patch": point.patch, **describe(point.conditions._replace(voltage=point.voltage))}
        for name, quantity in QUANTITIES.items():
            row |= point.figures[name].columns(name, quantity.suffix)
        seconds = (
            kinetics.events.observed.sum() if kinetics and kinetics.events.in_seconds else None
        )
        grave = [each for each in point.findings if each.severity != "note"]
        row |= {
            "channels": ladder.channels if ladder else math.nan,
            "p_binomial": ladder.p_binomial if ladder else math.nan,
            "bursts": len(kinetics.bursts) if kinetics and kinetics.bursts else math.nan,
            "dwells": np.count_nonzero(kinetics.events.observed) if kinetics else 0,
            "duration_s": math.nan if seconds is None else seconds,
            "files": "; ".join(dict.fromkeys(names[each] for each in point.parts)),
            "included": point.counts("popen") or point.counts("current"),
            **columns_of(point.findings),
            "message": " ".join(messages(grave)),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def summary_table(points: Sequence[Point]) -> "pd.DataFrame":
    """The patch is the unit of replication, so each counts once whatever its length."""
    samples: dict[tuple[Conditions, str], list[tuple[float, list[Finding]]]] = {}
    for point in points:
        for name in filter(point.counts, QUANTITIES):
            sample = (point.figures[name].value, point.on(name))
            samples.setdefault((point.conditions, name), []).append(sample)
    return _statistics(points, samples).drop(columns="p")


def difference_table(points: Sequence[Point], control: str) -> "pd.DataFrame":
    """Each patch against its own control, with a paired t-test."""
    samples: dict[tuple[Conditions, str], list[tuple[float, list[Finding]]]] = {}
    for point, base in pairs_with(points, control):
        for name in (each for each in QUANTITIES if point.counts(each) and base.counts(each)):
            difference = point.figures[name].value - base.figures[name].value
            sample = (difference, [*point.on(name), *base.on(name)])
            samples.setdefault((point.conditions, name), []).append(sample)
    return _statistics(points, samples)


def pairs_with(points: Sequence[Point], control: str) -> list[tuple[Point, Point]]:
    """Each point with its control: the same patch and voltage, and the same other labels.

    A control has a label with that text. If none has, it has a concentration of 0.
    """

    def named(point: Point) -> set[str]:
        return {n for n, text in point.conditions.labels if text.casefold() == control.casefold()}

    def others(point: Point, but: set[str]) -> Any:
        labels = [each for each in point.conditions.labels if each[0] not in but]
        return point.patch, point.conditions.voltage, labels

    def is_zero(point: Point) -> bool:
        return (
            point.conditions.concentration is not None and not point.conditions.concentration.value
        )

    bases = [each for each in points if named(each)] or [*filter(is_zero, points)]
    pairs = []
    for point in (each for each in points if each not in bases):
        own = [base for base in bases if others(base, named(base)) == others(point, named(base))]
        if len(own) > 1:  # as when both were given each concentration
            own = [e for e in own if e.conditions.concentration == point.conditions.concentration]
        pairs += [(point, base) for base in own[:1]]
    return pairs


def describer(points: Iterable[Point]) -> Callable[[Conditions], Row]:
    """A function that gives some conditions as columns, the same for all of an experiment's."""
    every = [each.conditions for each in points]
    doses = [each.concentration for each in every if each.concentration]
    names = list(dict.fromkeys(name for each in every for name, _ in each.labels))
    molar = unit_for(each for each in doses if each.unit == "M")

    def columns(conditions: Conditions) -> Row:
        voltage, dose, labels = conditions
        row: Row = {"voltage_mV": math.nan if voltage is None else voltage}
        if doses:
            unit = "" if dose is None else molar if dose.unit == "M" else dose.unit
            row |= {
                "concentration": dose.to(unit) if dose else math.nan,
                "concentration_unit": unit,
            }
        return row | {_column_for(name): dict(labels).get(name, "") for name in names}

    return columns


def _column_for(label: str) -> str:
    """A label's name must not hide one of the figures."""
    taken = {*_STATISTICS, *_FINDINGS, "p", "patch", "files", "included", "message", "curve"}
    taken |= {"channels", "bursts", "dwells", "value", "unit", "patches", "points"}
    is_taken = label in taken or label.startswith(
        (*QUANTITIES, "voltage_", "concentration", "duration_", "p_")
    )
    return f"label_{label}" if is_taken else label


def _statistics(
    points: Sequence[Point],
    samples: dict[tuple[Conditions, str], list[tuple[float, list[Finding]]]],
) -> "pd.DataFrame":
    import pandas as pd
    from scipy.special import stdtr, stdtrit

    describe, rows = describer(points), []
    for (conditions, name), own in samples.items():
        values, n = np.array([value for value, _ in own]), len(own)
        mean, sem = values.mean(), values.std(ddof=1) / math.sqrt(n) if n > 1 else math.nan
        margin = stdtrit(max(n - 1, 1), 0.975) * sem
        figures = (name + QUANTITIES[name].suffix, mean, sem, n, mean - margin, mean + margin)
        rows.append(
            describe(conditions)
            | dict(zip(_STATISTICS, figures, strict=True))
            | {"p": 2 * stdtr(n - 1, -abs(mean) / sem) if sem > 0 else math.nan}
            | columns_of(finding for _, found in own for finding in found)
        )
    return pd.DataFrame(rows, columns=[*describe(Conditions()), *_STATISTICS, "p", *_FINDINGS])
