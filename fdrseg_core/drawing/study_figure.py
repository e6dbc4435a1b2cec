"""A study's figure: a panel for each measure, with bars of two standard errors."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fdrseg_core.drawing.figure import add_legend
from fdrseg_core.studies.catalogue import MEASURES
from fdrseg_core.studies.running import StudyResult

_COLOURS = ["#e8710a", "#2f7de1", "#21a366", "#8e5bd1", "#e5383b", "#0b8f9c", "#7a7a7a"]
_MARKERS = "osD^vPX"


def study_figure(result: StudyResult) -> Figure:
    study = result.study
    count = len(study.measures) + bool(study.histogram)
    across = 2 if count == 4 else min(count, 3)
    down = -(-count // across)
    figure = Figure(figsize=(max(3.5 * across, 6.5), 2.7 * down + 0.8), layout="constrained")
    panels = figure.subplots(down, across, squeeze=False).ravel()
    for ax, measure in zip(panels, study.measures, strict=False):
        _draw_measure(ax, result, measure)
    if study.histogram:
        _draw_histogram(panels[count - 1], result)
    for ax in panels:
        ax.spines[["top", "right"]].set_visible(False)
    add_legend(figure, "outside lower center")
    figure.suptitle(
        f"{study.title}; {result.repetitions:,} simulated repetitions, ± 2 s.e.", fontsize=10
    )
    return figure


def _draw_measure(ax: Any, result: StudyResult, measure: str) -> None:
    study = result.study
    lone = len(study.settings) == 1
    for index, (method, rows) in enumerate(result.table.groupby("method", sort=False)):
        look = {
            "color": _COLOURS[index],
            "marker": _MARKERS[index],
            "markersize": 4,
            "linewidth": 1.1,
        }
        at = [index] if lone else rows[study.setting]
        ax.errorbar(at, rows[measure], 2 * rows[f"{measure}_se"], label=method, **look)
    if measure == "fdr" and study.fdr_bound:
        at = np.linspace(min(study.settings), max(study.settings))
        ax.plot(at, study.fdr_bound(at), "k--", linewidth=0.8, label="FDRSeg's bound")
    ax.set(ylabel=MEASURES[measure], xscale="log" if study.log_settings else "linear")
    ax.set(**({"xticks": [], "xmargin": 0.3} if lone else {"xlabel": study.setting}))


def _draw_histogram(ax: Any, result: StudyResult) -> None:
    study = result.study
    top = max(values.max(initial=1) for values in result.histograms.values())
    bins = np.arange(-0.5, top + 6, 1 if study.histogram == "count" else 5)
    for colour, values in zip(_COLOURS, result.histograms.values(), strict=False):
        ax.stairs(
            np.histogram(values, bins)[0] / result.repetitions, bins, color=colour, linewidth=0.9
        )
    what = "K̂" if study.histogram == "count" else "Place of a change-point"
    ax.set(xlabel=f"{what}, at {study.setting} = {study.settings[-1]}", ylabel="Per repetition")
