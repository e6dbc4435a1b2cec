"""Charts of the time at each level, and of a nanopore's blockades."""

from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core._util.arrays import subsample
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.plots.histograms import log_axis
from fdrseg_core.plots.scene import BLUE, ORANGE
from fdrseg_core.plots.style import chart, dots, filled

_MOST_DOTS = 5000


def level_charts(kinetics: Kinetics) -> list[Any]:
    return [_occupancy(kinetics), _blockades(kinetics)]


def _occupancy(kinetics: Kinetics) -> Any:
    """Of several channels, beside the binomial's; of one, at each of its levels."""
    if ladder := kinetics.several:
        shares, expected = ladder.occupancy, ladder.expected
        title, label = "Occupancy, and the binomial (dots)", "Channels open"
    else:
        levels = kinetics.events.sublevels()
        shares, expected = (
            np.bincount(levels.level, levels.occupancy).astype(np.float64),
            np.empty(0),
        )
        title, label = "Occupancy", "Level, from closed"
    places = np.arange(len(shares))
    bars = filled(hv.Rectangles((places - 0.35, 0 * shares, places + 0.35, shares)), BLUE, 0.6)
    binomial = dots(hv.Scatter((places[: len(expected)], expected)), ORANGE, 8)
    top = 1.08 * max(shares.max(), expected.max(initial=0))
    axes = {"xlim": (-0.6, len(shares) - 0.4), "ylim": (0, top), "show_grid": False}
    ticks = {float(each): str(each) for each in places}
    return chart([bars, binomial], title, label, "Share of the time", ticks=ticks, **axes)


def _blockades(kinetics: Kinetics) -> Any:
    """Only those that were seen whole, and lasted long enough for their depth to be measured."""
    events, durations, depths = kinetics.events, np.empty(0), np.empty(0)
    if events.amplitudes.any():
        table = events.blockades().query("measured and not censored")
        durations = subsample(table.filter(like="duration").to_numpy().ravel(), _MOST_DOTS)
        depths = subsample(table.depth.to_numpy(), _MOST_DOTS)
    durations, unit = (1000 * durations, "ms") if events.in_seconds else (durations, "samples")
    ends = np.array([durations.min(), durations.max()] if len(durations) else [1, 10]) * [0.7, 1.4]
    heights = (depths.min(initial=0), 1.05 * depths.max(initial=1))
    axes = {"xlim": tuple(ends.tolist()), "ylim": heights, **log_axis(ends)}
    points = dots(hv.Scatter((durations, depths)), BLUE, 4)
    return chart([points], "As a nanopore's blockades", f"Duration ({unit})", "ΔI/I₀", **axes)
