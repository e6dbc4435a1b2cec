"""An experiment as one figure for a paper. It has no title, which belongs in its caption."""

from collections.abc import Sequence
from string import ascii_uppercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fdrseg_core._util.wording import amount
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.experiment import Experiment
from fdrseg_core.experiments.points import Point
from fdrseg_core.kinetics.summary import PERIODS
from fdrseg_core.plots.curves import curve_charts
from fdrseg_core.plots.figure import draw
from fdrseg_core.plots.geometry import round_step
from fdrseg_core.plots.histograms import dwell_chart

WIDTHS = {1: 3.35, 2: 7.0}  # inches, which are 85 and 178 mm
_MOST_TRACES = 6
_DWELLS_SHOWN = 40  # in a typical trace
_TEXT: dict[str, Any] = {"fontsize": 7, "parse_math": False, "annotation_clip": False}


def experiment_figure(experiment: Experiment, columns: int) -> Figure:
    if columns not in WIDTHS:
        raise InputError(f"A figure is 1 or 2 columns wide, not {columns!r}.")
    shown = examples_of(experiment.points)
    charts = [each.chart for each in curve_charts(experiment, averaged=True)]
    timed = histogram_point(shown)
    if timed and timed.kinetics:
        charts = [*(dwell_chart(timed.kinetics, period) for period in PERIODS), *charts]
    rows = -(-len(charts) // 2)
    heights = [(0.5 + 0.5 * len(shown)) * bool(shown), (1.55 if columns == 1 else 1.9) * rows]
    figure = Figure(
        (WIDTHS[columns], sum(heights) if columns == 1 else max(heights)), layout="constrained"
    )
    place = figure.add_gridspec()[0]
    if shown:
        sizes = {"height_ratios": heights} if columns == 1 else {"width_ratios": [3, 4]}
        outer = figure.add_gridspec(*((2, 1) if columns == 1 else (1, 2)), **sizes)
        _traces(figure, outer[0], shown)
        place = outer[1]
    lettered, grid = figure.axes[:1], place.subgridspec(rows, 2)
    for index, chart in enumerate(charts):
        row, column = divmod(index, 2)
        is_alone = index == len(charts) - 1 and column == 0
        draw(chart, ax := figure.add_subplot(grid[row, :] if is_alone else grid[row, column]))
        _plain(ax)
        if timed and index < len(PERIODS):
            ax.set_xlabel(ax.get_xlabel().replace("Duration", f"{[*PERIODS][index]} time"))
            note = {**_TEXT, "fontsize": 6, "ha": "right", "va": "bottom"}
            ax.annotate(str(timed.conditions), (1, 1), xycoords="axes fraction", **note)
        lettered.append(ax)
    for letter, ax in zip(ascii_uppercase, lettered, strict=False):
        look = {**_TEXT, "fontsize": 10, "weight": "bold", "textcoords": "offset points"}
        ax.annotate(letter, (0, 1), (-26 * ax.axison, 3), xycoords="axes fraction", **look)
    return figure


def examples_of(points: Sequence[Point]) -> list[Point]:
    """From the patch with the most sound points. If they are too many, from its first labels."""
    sound = [each for each in points if each.counts("popen") and each.example]
    patches = [each.patch for each in sound]
    own = [each for each in sound if each.patch == max(patches, key=patches.count)]
    alike = [each for each in own if each.conditions.labels == own[0].conditions.labels]
    own = alike if len(own) > _MOST_TRACES and len(alike) > 2 else own
    places = np.linspace(0, len(own) - 1, min(len(own), _MOST_TRACES)).round().astype(int)
    # Stacked by voltage, the most positive is on top.
    return sorted((own[place] for place in places), key=lambda p: -(p.conditions.voltage or 0))


def histogram_point(shown: Sequence[Point]) -> Point | None:
    """Of those shown, the one with the most dwells that can be fitted."""
    fitted = [p for p in shown if p.kinetics and p.kinetics.mixtures and p.counts("mean_open")]
    return max(fitted, key=lambda p: len(p.kinetics.events) if p.kinetics else 0, default=None)


def _plain(ax: Any) -> None:
    ax.set_title("", loc="left")
    ax.grid(False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=6.5, length=2.5, pad=1.5)
    for label in (ax.xaxis.label, ax.yaxis.label):
        label.set_fontsize(7)
    for label in ax.get_xticklabels():  # they may be users' text
        label.set_parse_math(False)
    if ax.get_legend_handles_labels()[1]:
        legend = ax.legend(
            frameon=False, fontsize=6, handletextpad=0, borderaxespad=0, borderpad=0.1
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _traces(figure: Figure, place: Any, shown: Sequence[Point]) -> None:
    """All on one scale, each with its closed and open levels and a histogram of all its samples."""
    grid = place.subgridspec(1, 2, width_ratios=[6, 1], wspace=0)
    ax = figure.add_subplot(grid[0])
    side = figure.add_subplot(grid[1], sharey=ax)
    examples = [example for each in shown if (example := each.example)]
    dwell = np.median([each.kinetics.events.observed.mean() for each in shown if each.kinetics])
    duration = min(_DWELLS_SHOWN * dwell, max(len(e.values) / (e.rate or 1) for e in examples))
    gap, top = 0.42 * max(np.ptp(each.histogram[1]) for each in examples), 0.0
    beside: Any = {**_TEXT, "textcoords": "offset points"}
    small: Any = beside | {"fontsize": 6}
    for point, (values, rate, levels, (counts, edges)) in zip(shown, examples, strict=True):
        zero, values = top - edges[-1], values[: round(duration * (rate or 1))]
        ax.plot(np.arange(len(values)) / (rate or 1), zero + values, "k", linewidth=0.35)
        ax.annotate(str(point.conditions) or point.patch, (0, top), (0, 2), **beside)
        side.stairs(
            counts / counts.max(), zero + edges, orientation="horizontal", fill=True, color="0.55"
        )
        for rank, level in enumerate(sorted(levels, key=abs)):
            ax.plot(
                [0, duration],
                [zero + level] * 2,
                color="0.45",
                linewidth=0.4,
                linestyle=":" if rank else "--",
            )
            mark = "C" if rank == 0 else "O" if len(levels) == 2 else f"O{rank}"
            ax.annotate(
                mark,
                (0, zero + level),
                (-2, 0),
                ha="right",
                va="center",
                **small,
            )
        top = zero + edges[0] - gap
    across, up = round_step(duration / 8), round_step(gap)
    foot = top + 0.7 * gap - up
    ax.plot(
        [duration - across, duration, duration],
        [foot, foot, foot + up],
        "k",
        linewidth=1,
        clip_on=False,
    )
    time = amount(1000 * across, "ms") if examples[0].rate else amount(across, "samples")
    ax.annotate(time, (duration - across / 2, foot), (0, -2), ha="center", va="top", **beside)
    ax.annotate(
        amount(up, "pA"), (duration, foot + up / 2), (-3, 1), ha="right", va="center", **beside
    )
    ax.set(xlim=(0, duration), ylim=(foot, 0.7 * gap))
    ax.set_axis_off()
    side.set_axis_off()
