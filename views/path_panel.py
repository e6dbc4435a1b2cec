"""The β path: how many change-points there are at each β, and which of them persist."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.models import DataRange1d, FixedTicker, Span
from bokeh.transform import log_cmap

import fdrseg_core as fs
from fdrseg_core.drawing.geometry import View
from fdrseg_core.workflow.repeats import BETAS, BetaPath
from views.charts import BLUE, ORANGE, chart, columns, grid, label_axes, mark_axis, plain_numbers
from views.detail_panel import DetailPanel

_RANGE = (0.008, 1.1)
_SHADES = ["#1f5fd0", "#4b8fe8", "#86b3ea", "#e9b072", "#e8710a"]


class PathPanel(DetailPanel):
    title = "β path"
    follows = (*DetailPanel.follows, "framing", "settings")

    def content(self) -> Any:
        self._counts, self._marks = (
            columns("beta", "count", name="path counts"),
            columns("x", "beta", "since", name="path marks"),
        )
        counts = chart(
            "How many",
            "β",
            "Change-points",
            x_axis_type="log",
            x_range=_RANGE,
            y_range=DataRange1d(start=0),
            name="path",
        )
        counts.line("beta", "count", source=self._counts, color=BLUE)
        counts.scatter("beta", "count", source=self._counts, color=BLUE, size=6)
        self._places = places = chart(
            "Which ones", "", "β", y_axis_type="log", y_range=_RANGE, x_range=(0, 1)
        )
        places.scatter(
            "x",
            "beta",
            source=self._marks,
            marker="dash",
            angle=np.pi / 2,
            size=11,
            line_width=2,
            color=log_cmap("since", _SHADES, BETAS[0], BETAS[-1]),
        )
        self._current = [
            Span(dimension=each, line_color=ORANGE, line_dash="dashed")
            for each in ("height", "width")
        ]
        for plot, axis, line in zip(
            (counts, places), (counts.xaxis, places.yaxis), self._current, strict=True
        ):
            axis.ticker = FixedTicker(ticks=[0.01, 0.03, 0.1, 0.3, 0.9])
            plain_numbers(plot)
            axis.formatter = plot.xaxis[0].formatter
            plot.add_layout(line)
        counts.on_event(Tap, lambda event: self._choose(event.x))
        places.on_event(Tap, lambda event: self._choose(event.y))
        counts.css_classes = ["path"]
        return grid(counts, places, shares=(1, 2))

    def subject(self, analysis: fs.Analysis) -> Any:
        settings = analysis.settings.of_first()
        return analysis.source.origin, replace(settings, beta=0.1, alpha=settings.alpha and 0.1)

    def job(self, analysis: fs.Analysis) -> Callable[[], Any]:
        return lambda: (fs.beta_path(analysis), analysis.fit.trace.offset)

    def draw(self, outcome: tuple[BetaPath, int]) -> str:
        self._counts.data = {
            "beta": outcome[0].betas,
            "count": list(map(len, outcome[0].changepoints)),
        }
        self._draw_marks(outcome)
        return (
            "Blue change-points persist as β falls; orange ones need a high β. Click either plot to"
            " set β."
        )

    def reflect(self) -> None:
        super().reflect()
        if self.outcome:
            self.workspace.session.locked(lambda: self._draw_marks(self.outcome))

    def _draw_marks(self, outcome: tuple[BetaPath, int] | None) -> None:
        if outcome is None:
            return
        (path, offset), trace = outcome, self.workspace.source.trace
        view = View.of(trace, self.workspace.framing.x_limits, columns=600)
        rows = [
            np.searchsorted(each + offset, view.thinned(each + offset))
            for each in path.changepoints
        ]
        self._marks.data = {
            "x": trace.axis_at(
                offset
                + np.concatenate(
                    [each[row] for each, row in zip(path.changepoints, rows, strict=True)]
                )
            ),
            "beta": np.repeat(path.betas, list(map(len, rows))),
            "since": np.concatenate(
                [each[row] for each, row in zip(path.persistence, rows, strict=True)]
            ),
        }
        left, right = trace.axis_at([view.start, view.stop])
        self._places.x_range.update(start=left, end=right)
        label_axes(self._places, trace.axis_label, "β")
        mark_axis(self._places, self.workspace.scenes[0].ticks(view))
        for line in self._current:
            line.location = self.workspace.settings.beta

    def _choose(self, beta: float | None) -> None:
        if beta is not None:
            self.workspace.set_beta(round(min(max(beta, 0.01), 0.95), 2))
