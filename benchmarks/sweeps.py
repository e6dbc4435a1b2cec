"""How often `idealize_sweeps` is right with no settings, and how its cost grows."""

import tracemalloc

import numpy as np

import fdrseg_core as fs
from benchmarks.common import SHARED, header, row, seconds, wanted
from fdrseg_core.simulate.cases.sweeps import GATING, SWEEPS, stepped
from fdrseg_core.studies.scoring import sweeps_are_right


def kinds() -> None:
    header("Case", "Right, of 20")
    for name, make in SWEEPS.items():
        cases = map(make, range(100, 120))
        row(name, sum(sweeps_are_right(fs.idealize_sweeps(case.traces), case) for case in cases))


def cost() -> None:
    header("Sweeps", "Time", "For a million samples", "Peak memory, over the samples'")
    recordings = {
        f"{count:,} simulated": stepped(GATING, [0, 1], 0, sweeps=count).traces
        for count in (125, 500, 2000)
    }
    if SHARED.exists():
        ampa = fs.read(SHARED / "data/real/170404 015.axgd")
        recordings["57 of `170404 015.axgd`"] = [ampa.trace(0, sweep) for sweep in range(57)]
    for name, traces in recordings.items():
        tracemalloc.start()
        fs.idealize_sweeps(traces).events()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        time = seconds(lambda traces=traces: fs.idealize_sweeps(traces).events(), 2)
        samples = np.sum([len(trace) for trace in traces])
        row(name, f"{time:.1f} s", f"{time / samples * 1e6:.1f} s", f"{peak / 8 / samples:.0f} ×")


def main(only: list[str]) -> None:
    for table in (kinds, cost):
        if wanted(table.__name__, only):
            table()
            print()
