"""One Bokeh plot of a scene. Only what is in view is sent, and the plot is updated in place."""

import weakref
from collections.abc import Collection
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.models import (
    BoxZoomTool,
    Legend,
    LegendItem,
    NumeralTickFormatter,
    PanTool,
    Range1d,
    ResetTool,
    WheelZoomTool,
)

from fdrseg_core.drawing.geometry import View
from fdrseg_core.drawing.scene import MARKER_LAYERS, STEP_LAYERS, STYLES, Scene
from views.charts import chart, columns, label_axes

_DOTS_BELOW = 400  # samples in view
_BOLD_BELOW = 600  # corners
_RUG_HEIGHT = 0.035


class ScenePlot:
    def __init__(self, x_range: Range1d, y_range: Range1d, name: str) -> None:
        wheel, pan = (
            WheelZoomTool(dimensions="width", maintain_focus=False),
            PanTool(dimensions="width"),
        )
        tools = [pan, wheel, BoxZoomTool(), ResetTool(description="Show the whole trace")]
        self.figure = plot = chart(
            " ", x_range=x_range, y_range=y_range, tools=tools, toolbar_location="right", name=name
        )
        plot.toolbar.update(active_scroll=wheel, active_drag=pan)
        plot.update(
            lod_threshold=None,
            min_border_left=64,
            extra_y_ranges={"frame": Range1d(0, 1, bounds=(0, 1), min_interval=1)},
        )
        plot.grid.visible = False
        plot.xaxis.formatter = NumeralTickFormatter(format="0,0.[0000000]")
        self._name, self.labels_x = name, True
        self._data: dict[str, Any] = {}
        self._renderers = self._add_layers(plot)
        # A layer with nothing in view would lose its symbol, so the legend has lines of its own.
        symbols = {
            key: plot.line(
                [np.nan], [np.nan], line_width=4 if key == "intervals" else 2, **_look(key)
            )
            for key in self._renderers
        }
        self._legend = Legend(
            items=[
                LegendItem(label=STYLES[key].label, renderers=[line])
                for key, line in symbols.items()
            ],
            orientation="horizontal",
            location="top_left",
            border_line_color=None,
            background_fill_alpha=0,
            padding=0,
            margin=0,
            spacing=20,
        )
        plot.add_layout(self._legend, "above")
        self._drawn_trace: Any = None
        self.fill_window(0.52)

    def _add_layers(self, plot: Any) -> dict[str, Any]:
        def source(key: str, *names: str) -> Any:
            self._data[key] = columns(*names, name=f"{self._name} {key}")
            return self._data[key]

        grey, framed = STYLES["trace"].colour, {"y_range_name": "frame"}
        plot.vstrip(
            "left",
            "right",
            source=source("false spans", "left", "right"),
            fill_color=STYLES["false"].colour,
            fill_alpha=0.1,
            line_color=None,
        )
        plot.vspan("x", source=source("borders", "x"), line_color=grey, line_alpha=0.4)
        plot.text(
            "x",
            0.99,
            "text",
            source=source("groups", "x", "text"),
            text_align="center",
            text_baseline="top",
            text_font_size="10px",
            text_color=grey,
            **framed,
        )
        plot.patch("x", "y", source=source("band", "x", "y"), fill_color=grey, line_color=None)
        plot.line("x", "y", source=source("samples", "x", "y"), line_color=grey, line_alpha=0.75)
        plot.scatter(
            "x", "y", source=source("dots", "x", "y"), size=3.5, color=grey, line_color=None
        )
        renderers = {}
        for key in MARKER_LAYERS:
            renderers[key] = plot.segment(
                "x",
                "low",
                "x",
                "high",
                source=source(key, "x", "low", "high"),
                line_width=1.5,
                **_look(key),
                **framed,
            )
        renderers["intervals"] = plot.segment(
            "left",
            "y",
            "right",
            "y",
            source=source("intervals", "left", "right", "y"),
            line_width=4,
            **_look("intervals"),
            **framed,
        )
        for key in STEP_LAYERS:
            renderers[key] = plot.line(
                "x",
                "y",
                source=source(key, "x", "y"),
                line_width=2 if key == "estimate" else 1.5,
                **_look(key),
            )
        return {key: renderers[key] for key in STYLES if key in renderers}

    def fill_window(self, share: float) -> None:
        """Take a share of the browser window's height."""
        self.figure.styles = {"min-height": f"{100 * share:g}vh"}

    def draw(
        self, scene: Scene, limits: tuple[float, float] | None, hidden: Collection[str] = ()
    ) -> None:
        trace, seen = scene.trace, View.of(scene.trace, limits)
        # Half a screen more on each side, so that a pan does not uncover a blank.
        start, stop = (
            max(seen.start - seen.length // 2, 0),
            min(seen.stop + seen.length // 2, len(trace)),
        )
        view = View(start, stop, seen.columns * (stop - start) // seen.length)
        shown = [key for key in scene.layers if key not in hidden]
        for key, item in zip(self._renderers, self._legend.items, strict=True):
            item.visible = key in shown
        self._legend.items[0].label = value(f"{scene.title} estimate")
        label_axes(self.figure, trace.axis_label * self.labels_x, trace.value_label)
        if self._drawn_trace != (drawn := (weakref.ref(scene.envelope), view)):
            self._drawn_trace = drawn
            self._draw_trace(scene, view, dots=seen.length < _DOTS_BELOW)

        for key in STEP_LAYERS:
            at, heights = scene.steps[key].outline(view) if key in shown else np.empty((2, 0))
            self._set(key, x=trace.axis_at(at), y=heights)
            self._renderers[key].glyph.line_width = 2 if len(at) < _BOLD_BELOW else 1
        crowded = scene.crowded(seen)
        for row, key in enumerate(key for key in MARKER_LAYERS if key in scene.markers):
            at = trace.axis_at(view.thinned(scene.markers[key]))
            low, high = (1 - _RUG_HEIGHT * (row + 1), 1 - _RUG_HEIGHT * row) if crowded else (0, 1)
            self._renderers[key].glyph.line_dash = "solid" if crowded else STYLES[key].dash
            self._set(
                key, key in shown, x=at, low=np.full(len(at), low), high=np.full(len(at), high)
            )
        for key in set(MARKER_LAYERS) - set(scene.markers):
            self._set(key, False)
        left, right, rows = scene.ribbon(view)
        self._set("intervals", "intervals" in shown, left=left, right=right, y=0.015 + 0.022 * rows)
        left, right = scene.false_spans(view)
        self._set("false spans", "false" in shown and not crowded, left=left, right=right)

    def _draw_trace(self, scene: Scene, view: View, dots: bool) -> None:
        trace, band = scene.trace, scene.envelope.band(view)
        at, scattered = trace.axis_at(band.at), trace.positions is not None
        self._set("samples", band.is_samples and not scattered, x=at, y=band.low)
        self._set("dots", band.is_samples and (dots or scattered), x=at, y=band.low)
        # Neighbouring columns are made to touch, and none is thinner than a line.
        low, high = (
            np.fmin(band.low, np.roll(band.high, 1)),
            np.fmax(band.high, np.roll(band.low, 1)),
        )
        low[0], high[0], known = band.low[0], band.high[0], ~np.isnan(band.low)
        outline = {
            "x": np.concatenate([at[known], at[known][::-1]]),
            "y": np.concatenate([low[known], high[known][::-1]]),
        }
        self._set("band", not band.is_samples, **outline)
        borders, middles, labels = scene.group_marks()
        self._set("borders", x=borders)
        self._set("groups", x=middles, text=labels)

    def _set(self, key: str, shown: bool = True, **values: Any) -> None:
        source = self._data[key]
        if shown and len(next(iter(values.values()))):
            source.data = values
        elif len(next(iter(source.data.values()))):
            source.data = {name: [] for name in source.data}


def _look(key: str) -> dict[str, Any]:
    return {"line_color": STYLES[key].colour, "line_dash": STYLES[key].dash}
