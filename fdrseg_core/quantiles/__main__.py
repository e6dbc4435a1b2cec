"""`python -m fdrseg_core.quantiles` simulates the shipped white-noise tables again."""

from functools import partial
from pathlib import Path

import numpy as np

from fdrseg_core.quantiles.simulation import length_grid, simulate
from fdrseg_core.quantiles.statistic import null_statistics
from fdrseg_core.quantiles.table import NullTable

LONGEST = 1 << 18


def white_table(centred: bool, longest: int = LONGEST) -> NullTable:
    """The shipped table, or its rows up to `longest`."""
    lengths = np.union1d(length_grid(256, per_octave=4), length_grid(LONGEST, per_octave=1))
    wanted = lengths <= longest
    runs = np.clip(2**31 // lengths, 20_000, 500_000) * wanted
    statistics = simulate(partial(null_statistics, centred=centred), lengths, runs, np.ones(1))
    return NullTable.from_runs(lengths[wanted], statistics[: wanted.sum()])


if __name__ == "__main__":
    for name, centred in [("local", True), ("global", False)]:
        table = white_table(centred)
        with Path(__file__).with_name(f"{name}.npz").open("wb") as file:
            table.save(file)
