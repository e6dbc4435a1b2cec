"""Lesson 3: drag a candidate segment, and watch the two tests judge it."""

import time
from typing import Any, ClassVar

from bokeh.models import BoxAnnotation, CustomJS

import fdrseg_core as fs
from fdrseg_core.plots.lessons import candidate_chart, signal_chart
from fdrseg_core.plots.scene import BLUE
from fdrseg_core.studies.candidate import SegmentTest, multiscale_test
from views.components.charts import ChartRow
from views.components.widgets import columns, stack
from views.learn.lesson import Lesson, SliderSetting, formula

_N, _ALPHA, _JUMPS, _LEVELS = 600, 0.1, [130, 200, 260, 420], [0, 1.3, 0.1, -1.2, 0.4]
_MOVES = {"editable": True, "resizable": "x", "movable": "x", "left_limit": 0, "right_limit": _N}
_LOOK = {
    "fill_color": BLUE,
    "fill_alpha": 0.15,
    "line_color": BLUE,
    "line_width": 3,
    "line_alpha": 0.8,
}
_MOVE = "box.setv({left: order.tags[0], right: order.tags[1]})"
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
    sliders: ClassVar = {
        "start": SliderSetting("Start", "The candidate's first sample.", 140, 0, _N - 2, 1),
        "stop": SliderSetting("End", "The sample after its last.", 232, 2, _N, 1),
    }

    def picture(self) -> Any:
        ends = {"left": self.values["start"], "right": self.values["stop"]}
        box = BoxAnnotation(
            **ends, **_MOVES, **_LOOK, min_width=2, syncable=False, name="candidate"
        )
        self._order, report = columns(), CustomJS(code="")
        models = {"box": box, "order": self._order, "report": report}
        for edge in ends:
            box.js_on_change(edge, CustomJS(args=models, code=_SETTLE))
        report.on_change("tags", self._dragged)
        self._order.js_on_change("tags", CustomJS(args=models, code=_MOVE))
        self._overview = self.chart("signal", 170, lambda figure: figure.add_layout(box))
        self._close_ups = ChartRow(self.chart("local", 290), self.chart("global", 290))
        return stack(self._overview.layout, self._close_ups.layout)

    def set(self, **changes: Any) -> None:
        super().set(**changes)
        start, stop = _ends(self.values)
        self._order.tags = [start, stop, time.monotonic()]  # the time forces an update

    def compute(self, **values: Any) -> Any:
        start, stop = _ends(values)
        case = fs.signals.steps(_N, _JUMPS, _LEVELS, 1, values["seed"])
        tests = {}
        for name, q, m in [
            ("FDRSeg, local", fs.local_quantiles(stop - start, _ALPHA)[-1], stop - start),
            ("SMUCE, global", fs.global_quantile(_N, _ALPHA), _N),
        ]:
            tests[f"{name}: m = {m}, q = {q:.2f}"] = multiscale_test(
                case.trace.values, start, stop, q, m
            )
        close_ups = [candidate_chart(case, start, stop, *each) for each in tests.items()]
        return signal_chart(case), close_ups, list(map(_in_words, tests.values()))

    def draw(self, outcome: Any) -> None:
        overview, close_ups, (local, overall) = outcome
        self._overview.show_layers(overview)
        self._close_ups.show(close_ups)
        self.answer.say(
            f"FDRSeg {local}. SMUCE {overall}. Each box is the range that one interval allows; "
            "these two are the strictest."
        )

    def _dragged(self, attr: str, old: Any, new: list[float]) -> None:
        ends = {
            name: self.sliders[name].parsed(str(value))
            for name, value in zip(("start", "stop"), new, strict=True)
        }
        if ends != {name: self.values[name] for name in ends}:
            super().set(**ends)  # do not move the box, which may still be being dragged


def _ends(values: dict[str, Any]) -> tuple[int, int]:
    return min(values["start"], values["stop"] - 2), values["stop"]


def _in_words(test: SegmentTest) -> str:
    if test.admits:
        return f"admits the levels from {test.lower:.2f} to {test.upper:.2f} (green)"
    return (
        f"refuses: one interval needs at least {test.lower:.2f}, another at most {test.upper:.2f}"
    )
