"""How often the 95% intervals hold the truth, on simulated dwells and on idealized sweeps."""

from collections.abc import Iterator

import numpy as np

from benchmarks.common import header, row, wanted
from fdrseg_core.kinetics.steadiness import change_in
from fdrseg_core.simulate.cases.dwells import MIXTURES, SCHEMES, TIME_COURSES
from fdrseg_core.studies.coverage import (
    mixture_coverage,
    sweeps_coverage,
    trace_coverage,
    true_events,
)


def shares(rows) -> str:
    return ", ".join(f"{share:.0%}" for share in np.mean(list(rows), axis=0))


def table() -> Iterator[tuple[str, str, object]]:
    for name, case in MIXTURES.items():
        yield name, "Each τ, then each area", (mixture_coverage(*case, seed) for seed in range(400))
    for name, scheme in SCHEMES.items():
        yield name, "Popen, unitary current", (trace_coverage(*scheme, seed) for seed in range(200))


def main(only: list[str]) -> None:
    header("Case", "Intervals", "Hold the truth")
    for name, what, rows in table():
        if wanted(name, only):
            row(name, what, shares(rows))
    if wanted("300 sweeps", only):
        held, rates = zip(*map(sweeps_coverage, range(100)), strict=True)
        what = "Popen, unitary current, shut τ, open τ, the two rates"
        row("300 sweeps of 0.2 s, 10/s and 100/s", what, shares(held))
        close = np.abs(np.array(rates) / [10, 100] - 1) <= 0.1
        print(f"\nRates: {np.nanmean(rates, axis=0).round(1)}; within 10% in {shares(close)}.")
    header("Gating", "Called unsteady")
    for name, case in TIME_COURSES.items():
        if wanted(name, only):
            drawn = (true_events(*case, seed) for seed in range(1000, 1200))
            row(name, shares([bool(change_in(events.periods))] for events in drawn))
