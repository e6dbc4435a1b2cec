"""The charts of the lessons on error rates and on the multiscale test."""

from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core.plots.scene import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from fdrseg_core.plots.style import chart, dots, filled, line
from fdrseg_core.simulate.signals import Simulation
from fdrseg_core.studies.candidate import SegmentTest

Measures = dict[str, Any]  # for each method, a table with a row for each repetition
_COLOURS = (ORANGE, BLUE, GREEN)
RATES = {
    "fdr": ("FDR: share of false jumps", 0.3),
    "any_false": ("Chance of any false jump", 1.02),
    "fwer": ("FWER: chance of too many", 1.02),
    "power": ("Power: share of jumps found", 1.02),
}


def count_chart(measures: Measures, true_count: int) -> Any:
    layers = [line(hv.VLines([true_count]), GREY, 2, "dotted")]
    for (name, own), colour in zip(measures.items(), _COLOURS, strict=True):
        counts, times = np.unique(own["count"], return_counts=True)
        bars = (counts - 0.45, 0 * counts, counts + 0.45, times / times.sum())
        layers.append(filled(hv.Rectangles(bars, label=name), colour, 0.55))
    axes = {"ylim": (0, None), "padding": 0.05}
    return chart(layers, "", "Number of jumps found", "Share of repetitions", **axes)


def rate_charts(measures: Measures, bounds: dict[str, float], repetitions: int) -> list[Any]:
    """Running means. `bounds` are the first method's on the FDR and the second's on the FWER."""
    charts = []
    for rate, (title, top) in RATES.items():
        bound_colour = _COLOURS[rate == "fwer"]
        layers = [line(hv.HLines([bounds.get(rate, np.nan)]), bound_colour, dash="dashed")]
        # The second line is thick, so that it shows under the third.
        for own, colour, width in zip(measures.values(), _COLOURS, (2, 5, 2), strict=True):
            done = np.arange(1, len(own[rate]) + 1)
            layers.append(line(hv.Curve((done, np.cumsum(own[rate]) / done)), colour, width))
        axes = {"xlim": (0, repetitions), "ylim": (-0.01, top)}
        charts.append(chart(layers, title, "Repetitions", "", **axes))
    return charts


def signal_chart(case: Simulation) -> Any:
    return chart(_signal(case), "", "", "Signal / σ", xlim=(0, len(case.trace)), ylim=(-4.5, 4.5))


def candidate_chart(case: Simulation, start: int, stop: int, name: str, test: SegmentTest) -> Any:
    """The two strictest intervals of a segment, and the levels that it admits."""
    colour = BLUE if test.admits else RED
    left, right = test.binding.T
    allowed = hv.Rectangles((left, test.means - test.margins, right, test.means + test.margins))
    admitted = hv.Rectangles([(start, test.lower, stop, test.upper)] if test.admits else [])
    means = hv.Segments((left, test.means, right, test.means), group="binding")
    layers = [
        filled(allowed, colour, 0.15, 1),
        line(means, colour, 2.5),
        filled(admitted, GREEN, 0.55),
    ]
    title = f"{name}. {'Passes' if test.admits else 'Refused'}"
    axes = {"xlim": (start - 3, stop + 3), "ylim": (-4.5, 4.5)}
    return chart([*_signal(case), *layers], title, "Sample", "", **axes)


def _signal(case: Simulation) -> list[Any]:
    edges = np.arange(len(case.trace) + 1)
    truth = hv.Curve((np.repeat(edges, 2)[1:-1], np.repeat(case.truth, 2)))
    samples = hv.Scatter((edges[:-1] + 0.5, case.trace.values))
    return [dots(samples, GREY, 3.5), line(truth, PURPLE, 1, "dashdot")]
