"""The layers of a plot, the same for the page and for an exported figure."""

from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.drawing.geometry import Envelope, Steps, View
from fdrseg_core.evaluation import discovery_intervals
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.workflow.analysis import Result

_MOST_GROUPS = 200
MOST_LINES = 60  # more markers than this would hide the trace, and are drawn as a rug


class Style(NamedTuple):
    label: str
    colour: str
    dash: str = "solid"


# Markers differ by line style as well as colour, as in the paper.
STYLES = {
    "trace": Style("Trace", "#a3acb6"),
    "estimate": Style("Estimate", "#e8710a"),
    "truth": Style("Truth", "#8e5bd1", "dashdot"),
    "intervals": Style("Discovery intervals", "#5f9ea8"),
    "true": Style("True", "#2f7de1", "dashed"),
    "false": Style("False", "#e5383b", "dotted"),
    "missed": Style("Missed", "#21a366"),
}
STEP_LAYERS = ("truth", "estimate")
MARKER_LAYERS = ("true", "false", "missed")


@dataclass
class Scene:
    """Positions count in samples of `trace`, the whole one."""

    trace: Trace
    envelope: Envelope
    title: str = ""
    steps: dict[str, Steps] = field(default_factory=dict)
    markers: dict[str, Ints] = field(default_factory=dict)
    intervals: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))
    false_intervals: Ints = field(default_factory=lambda: np.empty((0, 2), dtype=np.int64))

    @classmethod
    def of_fit(cls, trace: Trace, envelope: Envelope, fit: Segmentation) -> Self:
        shift = fit.trace.offset - trace.offset
        steps = {"estimate": Steps(fit.edges + shift, fit.levels)}
        return cls(
            trace,
            envelope,
            fit.method,
            steps,
            intervals=discovery_intervals(fit.jumps, fit.n) + shift,
        )

    @classmethod
    def of_result(
        cls, trace: Trace, envelope: Envelope, result: Result, truth: Steps | None
    ) -> Self:
        scene, shift = (
            cls.of_fit(trace, envelope, result.fit),
            result.fit.trace.offset - trace.offset,
        )
        if truth is not None:
            scene.steps["truth"] = truth
        if judged := result.discoveries:
            scene.markers |= {
                name: getattr(judged, name) + shift for name in ("true", "false", "missed")
            }
            scene.false_intervals = scene.intervals[np.isin(result.fit.jumps, judged.false)]
        return scene

    @property
    def layers(self) -> list[str]:
        """The overlays that this scene has, in the order of the legend."""
        present = {*self.steps, *self.markers} | (
            {"intervals"} if "estimate" in self.steps else set()
        )
        return [name for name in STYLES if name in present]

    def crowded(self, view: View) -> bool:
        return sum(len(view.within(positions)) for positions in self.markers.values()) > MOST_LINES

    def ribbon(self, view: View) -> tuple[Floats, Floats, Ints]:
        """The discovery intervals in view, on the axis, and which of two rows each takes."""
        rows = visible_rows(self.intervals, view)
        return (*self.trace.axis_at(self.intervals[rows].T), rows % 2)  # type: ignore[return-value]

    def false_spans(self, view: View) -> Floats:
        return self.trace.axis_at(self.false_intervals[visible_rows(self.false_intervals, view)].T)

    def group_marks(self) -> tuple[Floats, Floats, list[str]]:
        """The borders between groups, and the middle and the label of each."""
        if self.trace.groups is None or len(self.trace.group_edges) > _MOST_GROUPS:
            return np.empty(0), np.empty(0), []
        edges = self.trace.axis_at(self.trace.group_edges)
        labels = [str(label) for label in self.trace.groups[self.trace.group_edges[:-1]]]
        return edges[1:-1], (edges[:-1] + edges[1:]) / 2, labels


def visible_rows(intervals: Ints, view: View) -> Ints:
    """The sorted intervals that meet the view; if there are thousands, those a column wide."""
    rows = np.arange(
        np.searchsorted(intervals[:, 1], view.start), np.searchsorted(intervals[:, 0], view.stop)
    )
    if len(rows) <= view.columns:
        return rows
    return rows[np.diff(intervals[rows] * view.columns // view.length)[:, 0] > 0]
