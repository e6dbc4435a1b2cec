"""Lesson 3: drag a candidate segment, and watch the two tests judge it."""

import time
from typing import Any, ClassVar

import numpy as np
from bokeh.models import BoxAnnotation, CustomJS, Range1d

import fdrseg_core as fs
from fdrseg_core.studies.candidate import Verdict, judge
from views.charts import BLUE, GREEN, GREY, RED, chart, columns, grid
from views.learn.lesson import Knob, Lesson, formula
from views.widgets import stack

_N, _ALPHA, _JUMPS, _LEVELS = 600, 0.1, [130, 200, 260, 420], [0, 1.3, 0.1, -1.2, 0.4]
_SETTLE = """
report.timer ??= setTimeout(() => { report.timer = null; report.tags = [box.left, box.right] }, 60)
"""


class Multiscale(Lesson):
    question = "How does the multiscale test decide?"
    prose = (
        "Every interval in a segment, of length <i>l</i>, keeps the level within "
        + formula("σ (<i>q</i> + √(2 log(e <i>m</i> / <i>l</i>))) / √<i>l</i>")
        + " of its own mean. The segment passes if some level suits them all. FDRSeg takes "
        "<i>m</i> and <i>q</i> from the segment's length, and SMUCE from the whole trace. "
        "<b>Drag the shaded segment, or its ends,</b> across a jump."
    )
    knobs: ClassVar = {
        "start": Knob("Start", "The candidate's first sample.", 140, 0, _N - 2, 1),
        "stop": Knob("End", "The sample after its last.", 232, 2, _N, 1),
    }

    def picture(self) -> Any:
        self._samples, self._truth = columns("x", "y"), columns("x", "y")
        overview = chart(
            "", "", "Signal / σ", height=170, x_range=(0, _N), y_range=(-4.5, 4.5), name="overview"
        )
        self._box = box = BoxAnnotation(
            left=self.values["start"],
            right=self.values["stop"],
            editable=True,
            resizable="x",
            movable="x",
            syncable=False,
            left_limit=0,
            right_limit=_N,
            min_width=2,
            fill_color=BLUE,
            fill_alpha=0.15,
            line_color=BLUE,
            line_width=3,
            line_alpha=0.8,
            name="candidate",
        )
        overview.add_layout(box)
        report = CustomJS(code="")
        for edge in ("left", "right"):
            box.js_on_change(edge, CustomJS(args={"box": box, "report": report}, code=_SETTLE))
        report.on_change("tags", self._dragged)
        self._order = columns()
        self._order.js_on_change(
            "tags",
            CustomJS(
                args={"box": box, "order": self._order},
                code="box.setv({left: order.tags[0], right: order.tags[1]})",
            ),
        )
        report.args = {"order": self._order}  # which puts it in the document

        self._close_up = Range1d(0, 1)
        self._plots = [
            chart(" ", "Sample", height=290, x_range=self._close_up, y_range=(-4.5, 4.5))
            for _ in range(2)
        ]
        self._admitted = [columns("left", "right", "bottom", "top") for _ in range(2)]
        self._binding = [
            columns("left", "right", "bottom", "top", "mean", "colour", name=f"binding {index}")
            for index in range(2)
        ]
        for plot in (overview, *self._plots):
            plot.scatter(
                "x",
                "y",
                source=self._samples,
                color=GREY,
                size=3 if plot is overview else 4,
                line_color=None,
            )
            plot.step(
                "x", "y", source=self._truth, mode="after", color="#8e5bd1", line_dash="dashdot"
            )
        for plot, admitted, binding in zip(self._plots, self._admitted, self._binding, strict=True):
            plot.quad(
                "left", "right", "top", "bottom", source=binding, color="colour", fill_alpha=0.15
            )
            plot.segment(
                "left", "mean", "right", "mean", source=binding, color="colour", line_width=2.5
            )
            plot.quad(
                "left", "right", "top", "bottom", source=admitted, color=GREEN, fill_alpha=0.55
            )
        return stack(grid(overview), grid(*self._plots))

    def set(self, **changes: Any) -> None:
        super().set(**changes)
        start, stop = _ends(self.values)
        self._order.tags = [start, stop, time.monotonic()]  # new even if the ends are not

    def compute(self, **values: Any) -> Any:
        start, stop = _ends(values)
        case, m = fs.signals.steps(_N, _JUMPS, _LEVELS, 1, values["seed"]), stop - start
        tests = [
            ("FDRSeg, local", fs.local_quantiles(m, _ALPHA)[-1], m),
            ("SMUCE, global", fs.global_quantile(_N, _ALPHA), _N),
        ]
        return (
            case,
            start,
            stop,
            {
                f"{name}: m = {length}, q = {q:.2f}": judge(
                    case.trace.values, start, stop, q, length
                )
                for name, q, length in tests
            },
        )

    def draw(self, outcome: Any) -> None:
        case, start, stop, verdicts = outcome
        self._samples.data = {"x": np.arange(_N) + 0.5, "y": case.trace.values}
        self._truth.data = {"x": [0, *_JUMPS, _N], "y": [*_LEVELS, _LEVELS[-1]]}
        self._close_up.update(start=start - 3, end=stop + 3)
        for index, (title, verdict) in enumerate(verdicts.items()):
            self._plots[index].title.text = f"{title}. {'Passes' if verdict.admits else 'Refused'}"
            self._draw_verdict(index, verdict, start, stop)
        local, overall = (_in_words(verdict) for verdict in verdicts.values())
        self.answer.say(
            f"FDRSeg {local}. SMUCE {overall}. Each box is the range that one interval allows; "
            "these two are the strictest."
        )

    def _draw_verdict(self, index: int, verdict: Verdict, start: int, stop: int) -> None:
        band = {"left": start, "right": stop, "bottom": verdict.lower, "top": verdict.upper}
        self._admitted[index].data = {
            name: [value] * verdict.admits for name, value in band.items()
        }
        self._binding[index].data = {
            "left": verdict.binding[:, 0],
            "right": verdict.binding[:, 1],
            "bottom": verdict.means - verdict.margins,
            "top": verdict.means + verdict.margins,
            "mean": verdict.means,
            "colour": [BLUE if verdict.admits else RED] * 2,
        }

    def _dragged(self, attr: str, old: Any, new: list[float]) -> None:
        ends = {
            name: self.knobs[name].parsed(str(value))
            for name, value in zip(("start", "stop"), new, strict=True)
        }
        if ends != {name: self.values[name] for name in ends}:
            super().set(**ends)  # the box is there already, or further on


def _ends(values: dict[str, Any]) -> tuple[int, int]:
    return min(values["start"], values["stop"] - 2), values["stop"]


def _in_words(verdict: Verdict) -> str:
    if verdict.admits:
        return f"admits the levels from {verdict.lower:.2f} to {verdict.upper:.2f} (green)"
    return (
        f"refuses: one interval needs at least {verdict.lower:.2f}, another at most"
        f" {verdict.upper:.2f}"
    )
