"""Several recordings' figures, side by side."""

from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from fdrseg_core._util.wording import spoken_unit
from fdrseg_core.data.findings import Finding, columns_of
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.workflow.analysis import Analysis

if TYPE_CHECKING:
    import pandas as pd


class Figures(NamedTuple):
    """All that a comparison needs of an idealization. It holds none of the samples."""

    kinetics: Kinetics
    beta: float
    estimated_fdp: float
    edits: int
    findings: tuple[Finding, ...]

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        kinetics, first = analysis.kinetics, analysis.first
        assert kinetics
        fdp = first.counted[0].estimated_fdp
        return cls(kinetics, analysis.settings.beta, fdp, first.n_edits, analysis.findings)


def comparison_table(recordings: dict[str, Figures]) -> "pd.DataFrame":
    """A row for each. Files differ in their units, so currents are in pA and times in ms."""
    import pandas as pd

    table = pd.DataFrame([_row(name, figures) for name, figures in recordings.items()])
    fitted = sorted(
        (name for name in table if name.startswith(("open_", "shut_"))), key=lambda name: name[:4]
    )
    last = [*fitted, "severity", "findings", "warnings"]
    return table[[*table.columns.drop(last), *last]]


def _row(name: str, figures: Figures) -> dict[str, Any]:
    kinetics, events = figures.kinetics, figures.kinetics.events
    unitary = (
        (kinetics.unitary.current.value, kinetics.unitary.error)
        if kinetics.unitary
        else (np.nan, np.nan)
    )
    scale, unit = spoken_unit(events.unit, unitary[0])
    to_ms = 1000 if events.in_seconds else 1
    row = {
        "recording": name,
        "sweeps": len(np.unique(events.sweeps)),
        "dwells": len(events),
        **kinetics.popen.columns("popen"),
        "npo": kinetics.npo.value,
        "current": scale * unitary[0],
        "current_se": scale * unitary[1],
        "current_unit": unit,
        "beta": figures.beta,
        "estimated_fdp": figures.estimated_fdp,
        "edits": figures.edits,
        "dead_time": to_ms * events.dead_time,
        "time_unit": "ms" if events.in_seconds else "samples",
    }
    for period in kinetics.mixtures:
        for number, (tau, area, _) in enumerate(kinetics.components(period), 1):
            row |= tau.scaled(to_ms).columns(f"{period.lower()}_tau{number}")
            row[f"{period.lower()}_area{number}"] = area.value
    warnings = [each.message for each in figures.findings if each.severity != "note"]
    return row | columns_of(figures.findings) | {"warnings": " ".join(warnings)}
