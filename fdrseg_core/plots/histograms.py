"""Histograms of amplitudes and of dwell times."""

import math
from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.kinetics.mixtures import log_histogram
from fdrseg_core.kinetics.summary import PERIODS, Kinetics
from fdrseg_core.plots.geometry import round_step
from fdrseg_core.plots.scene import BLUE, GREY, ORANGE
from fdrseg_core.plots.style import chart, filled, line

Histogram = tuple[Any, Floats]  # counts and edges
BINS = 120


def event_charts(kinetics: Kinetics, samples: Histogram | None = None) -> list[Any]:
    """Amplitudes, over those of the `samples` if given; then open times and shut times."""
    events = kinetics.events
    counts, edges = np.histogram(events.amplitudes, samples[1] if samples else BINS)
    behind = samples[0] if samples else 0 * counts
    layers = [_bars(behind, edges, GREY), _bars(counts, edges, BLUE)]
    title = "Samples (grey) and events" if samples else "Events"
    top = max(behind.max(), counts.max())
    amplitudes = _histogram(layers, title, events.amplitude_label, edges, top, xticks=4)
    return [amplitudes, *(_dwell_chart(kinetics, period) for period in PERIODS)]


def _dwell_chart(kinetics: Kinetics, period: str) -> Any:
    events = kinetics.events
    edges = np.array([1.0, 10.0])
    counts, expected = np.zeros(1, dtype=np.int64), np.full(1, np.nan)
    if mixture := kinetics.mixtures.get(period):
        dwells = events.dwell_times(PERIODS[period])
        samples = dwells / events.sample_interval
        grid = events.sample_interval if np.allclose(samples, np.rint(samples)) else 0
        edges, counts = log_histogram(dwells, events.dead_time, grid)
        expected = mixture.expected(edges)
    edges, unit = (1000 * edges, "ms") if events.in_seconds else (edges, "samples")
    fit = hv.Curve((np.sqrt(edges[:-1] * edges[1:]), np.sqrt(expected)))
    layers = [_bars(counts, edges, BLUE), line(fit, ORANGE, 2)]
    top = np.fmax(counts, expected).max()
    if not mixture:
        return _histogram(layers, f"{period} times: too few", "", edges, top, logx=True, ticks={})
    marks = np.outer(10.0 ** np.arange(-6, 10), [1, 3] if edges[-1] < 300 * edges[0] else [1])
    axis = {"logx": True, "ticks": {mark: f"{mark:,.9g}" for mark in marks.ravel().tolist()}}
    return _histogram(layers, f"{period} times", f"Duration ({unit})", edges, top, **axis)


def _bars(counts: Any, edges: Floats, colour: str) -> Any:
    return filled(hv.Histogram((edges, np.sqrt(counts))), colour, 0.6)


def _histogram(
    layers: list[Any], title: str, label: str, edges: Floats, top: float, **options: Any
) -> Any:
    """With a square-root count axis, on which every bin has about the same scatter."""
    height = 1.05 * math.sqrt(max(top, 1))
    ticks = range(0, int(height) + 1, round(round_step(max(height / 6, 1))))
    options |= {"yticks": [(root, f"{root**2:,}") for root in ticks], "ylim": (0, height)}
    return chart(layers, title, label, "Count", xlim=(edges[0], edges[-1]), **options)
