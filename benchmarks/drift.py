"""Removing a drift before FDRSeg: the false jumps that are left, and drifts that are invented."""

import numpy as np

from benchmarks.common import header, row, wanted
from fdrseg_core.simulate.cases.drift import DRIFTS
from fdrseg_core.studies.scoring import drift_fdp_and_power, drift_is_invented

RUNS = 20


def main(only: list[str], runs: int = RUNS) -> None:
    sizes = [(n, is_filtered) for is_filtered in (False, True) for n in (300, 1000, 3000)]
    header("FDR, power", *(f"{n:,}{', filtered' * each}" for n, each in sizes))
    for name, drift in DRIFTS.items():
        if wanted(name, only):
            cells = [
                [drift_fdp_and_power(drift, *size, seed) for seed in range(runs)] for size in sizes
            ]
            row(name, *("{:.2f}, {:.2f}".format(*np.mean(each, axis=0)) for each in cells))
    header("Level signal", "A drift is invented")
    for name in ("blocks", "mix", "teeth", "constant", "copy number"):
        if wanted(name, only):
            row(
                name,
                f"{sum(drift_is_invented(name, seed) for seed in range(5 * runs))} of {5 * runs}",
            )
