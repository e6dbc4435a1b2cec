"""Figures for papers and notebooks, with Matplotlib."""

import io
import threading
from collections.abc import Callable, Collection, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.drawing.geometry import Band, Envelope, View
from fdrseg_core.drawing.scene import HIDDEN_AT_FIRST, MARKER_LAYERS, STEP_LAYERS, STYLES, Scene
from fdrseg_core.drawing.stage import Stage
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.workflow.analysis import Analysis

Limits = tuple[float, float] | None

# Text stays editable, as journals ask, and a figure is the same each time it is made.
_SAVING = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "fdrseg"}
_saving_lock = threading.Lock()  # Matplotlib's settings and fonts are shared between threads


def plot_fit(fit: Segmentation, ax: Any, limits: Limits) -> Any:
    return _plot(Scene.of_fit(fit.trace, Envelope(fit.trace.values), fit), ax, limits)


def plot_idealization(ideal: Idealization, ax: Any, limits: Limits) -> Any:
    return _plot(
        Scene.of_idealization(ideal.trace, Envelope(ideal.trace.values), ideal), ax, limits
    )


def plot_analysis(analysis: Analysis, limits: Limits) -> Figure:
    import matplotlib.pyplot as plt

    scenes = Stage(analysis.source).scenes(analysis)
    return figure_of(scenes, limits, None, HIDDEN_AT_FIRST, plt.figure)


def _plot(scene: Scene, ax: Any, limits: Limits) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=(9, 3), layout="constrained")[1]
    draw(ax, scene, limits, hidden={"intervals", "segments"})
    return ax


def figure_of(
    scenes: Sequence[Scene],
    x_limits: Limits,
    y_limits: Limits,
    hidden: Collection[str],
    new_figure: Callable[..., Figure] = Figure,
) -> Figure:
    """Two columns wide, with a panel for each scene."""
    figure = new_figure(figsize=(7.2, 0.7 + 2.1 * len(scenes)), layout="constrained")
    panels = figure.subplots(len(scenes), sharex=True, sharey=True, squeeze=False)[:, 0]
    for ax, scene in zip(panels, scenes, strict=True):
        draw(ax, scene, x_limits, hidden)
        ax.set_ylim(y_limits or ax.get_ylim())
        ax.label_outer()
    add_legend(figure, "outside upper center")
    return figure


def add_legend(figure: Figure, place: Any) -> None:
    """One legend for all the panels."""
    entries = {
        label: handle
        for ax in figure.axes
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc=place, ncols=8, frameon=False, fontsize=7)


def saved(figure: Figure, kind: str) -> bytes:
    """A figure as "svg", "pdf" or "png"."""
    file = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _saving_lock, matplotlib.rc_context(_SAVING):  # type: ignore[arg-type]
        figure.savefig(file, format=kind, dpi=150, metadata=undated)
    return file.getvalue()


def draw(ax: Any, scene: Scene, limits: Limits, hidden: Collection[str] = ()) -> None:
    trace, view = scene.trace, View.of(scene.trace, limits, columns=2000)
    shown = [name for name in scene.layers if name not in hidden]
    for name, envelope in [
        ("raw", scene.curves.get("raw")),
        ("trace", scene.envelope),
        ("filtered", scene.curves.get("filtered")),
    ]:
        if envelope and name not in hidden:
            _draw_curve(ax, trace, envelope.band(view), name)
    for left, right in scene.excluded_spans().T:
        ax.axvspan(left, right, color="0.5", alpha=0.2, linewidth=0)
    for name in (name for name in STEP_LAYERS if name in shown):
        at, heights = scene.steps[name].outline(view)
        ax.plot(trace.axis_at(at), heights, linewidth=1.0, **_look(name))

    heights_of_axes = ax.get_xaxis_transform()
    for row, name in enumerate(name for name in MARKER_LAYERS if name in shown):
        low, high = (0.97 - 0.03 * row, 1 - 0.03 * row) if scene.crowded(view) else (0, 1)
        at = trace.axis_at(view.thinned(scene.markers[name]))
        ax.vlines(at, low, high, transform=heights_of_axes, linewidth=0.7, **_look(name))
    if "intervals" in shown:
        left, right, rows = scene.ribbon(view)
        ax.hlines(
            0.015 + 0.025 * rows,
            left,
            right,
            transform=heights_of_axes,
            linewidth=2.5,
            **_look("intervals"),
        )
    if "false" in shown and not scene.crowded(view):
        for left, right in scene.false_spans(view).T:
            ax.axvspan(left, right, color=STYLES["false"].colour, alpha=0.1, linewidth=0)
    if trace.groups is not None:
        borders, middles, labels = scene.group_marks()
        ax.vlines(borders, 0, 1, transform=heights_of_axes, color="0.85", linewidth=0.5, zorder=0)
        for middle, label in zip(middles, labels, strict=True):
            ax.text(
                middle,
                0.94,
                label,
                transform=heights_of_axes,
                ha="center",
                size=5,
                clip_on=True,
                parse_math=False,
            )

    if (ticks := scene.ticks(view)) is not None:
        ax.set_xticks(list(ticks), list(ticks.values()))
    first, last = limits or trace.axis_at([0, len(trace)])
    ax.set(xlim=(first, last) if first < last else None, ylim=scene.envelope.limits())
    ax.set_title(scene.title, loc="left", fontsize=9, parse_math=False)
    ax.set_xlabel(trace.axis_label, fontsize=8, parse_math=False)
    ax.set_ylabel(trace.value_label, fontsize=8, parse_math=False)
    ax.tick_params(labelsize=7)
    ax.spines[["top", "right"]].set_visible(False)


def _draw_curve(ax: Any, trace: Trace, band: Band, name: str) -> None:
    at = trace.axis_at(band.at)
    if not band.is_samples:
        ax.fill_between(at, band.low, band.high, linewidth=0.3, **_look(name))
    elif trace.positions is not None:
        ax.scatter(at, band.low, s=2, linewidths=0, **_look(name))
    else:
        ax.plot(
            at,
            band.low,
            linewidth=0.5,
            marker="." if np.size(at) < 200 and name == "trace" else "",
            **_look(name),
        )


def _look(name: str) -> dict[str, Any]:
    style = STYLES[name]
    return {"label": style.label, "color": style.colour, "linestyle": style.dash}
