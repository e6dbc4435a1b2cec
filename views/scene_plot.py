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
    PanTool,
    Range1d,
    ResetTool,
    Title,
    WheelZoomTool,
)

from fdrseg_core.drawing.geometry import Band, Envelope, View
from fdrseg_core.drawing.scene import CURVE_LAYERS, MARKER_LAYERS, STEP_LAYERS, STYLES, Scene
from views.charts import chart, columns, label_axes, mark_axis, plain_numbers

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
        plain_numbers(plot)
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
                LegendItem(label=STYLES[key].label, renderers=[line], visible=False)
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
        self._caption: Any = None
        self._ribbon_gap = 0.022
        self._drawn: dict[str, Any] = {}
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
        plot.vstrip(
            "left",
            "right",
            source=source("excluded", "left", "right"),
            fill_color=grey,
            fill_alpha=0.3,
            line_color=None,
        )
        for key in ("raw", "trace", "filtered"):
            colour = STYLES[key].colour
            plot.patch(
                "x", "y", source=source(f"{key} band", "x", "y"), fill_color=colour, line_color=None
            )
            plot.line(
                "x",
                "y",
                source=source(key, "x", "y"),
                line_color=colour,
                line_width=1.5 if key == "filtered" else 1,
            )
        plot.scatter(
            "x", "y", source=source("dots", "x", "y"), size=3.5, color=grey, line_color=None
        )
        renderers = dict.fromkeys(CURVE_LAYERS)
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

    def compact(self, has_legend: bool, has_axis: bool, share: float) -> None:
        """As one of a stack: it has the scene's title, and shares the legend and the axis."""
        plot = self.figure
        plot.title = self._caption = Title(text=" ", text_font_size="13px", standoff=0)
        self._ribbon_gap, self._legend.margin = 0.06, 4
        for tool in plot.select(PanTool) + plot.select(WheelZoomTool):
            tool.visible = False  # they stay active; there is room for only two buttons
        self._legend.visible, plot.xaxis.visible = has_legend, has_axis
        plot.update(
            height=90, toolbar_location="right" if has_legend else None, min_border_right=32
        )
        plot.styles = {
            "min-height": f"calc({100 * share:g}vh + {36 * has_legend + 44 * has_axis}px)"
        }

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
        if self._caption:
            self._caption.text = scene.title
        else:
            self._legend.items[0].label = value(
                scene.title + " estimate" * ("segments" not in scene.steps)
            )
        label_axes(self.figure, trace.axis_label * self.labels_x, trace.value_label)
        for key, envelope in {
            **dict.fromkeys(CURVE_LAYERS),
            **scene.curves,
            "trace": scene.envelope,
        }.items():
            self._draw_curve(
                key, scene, None if key in hidden else envelope, view, seen.length < _DOTS_BELOW
            )
        mark_axis(self.figure, scene.ticks(seen))
        borders, middles, labels = scene.group_marks()
        self._set("borders", x=borders)
        self._set("groups", x=middles, text=labels)
        self._set("excluded", **dict(zip(("left", "right"), scene.excluded_spans(), strict=True)))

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
        self._set(
            "intervals",
            "intervals" in shown,
            left=left,
            right=right,
            y=0.015 + self._ribbon_gap * rows,
        )
        left, right = scene.false_spans(view)
        self._set("false spans", "false" in shown and not crowded, left=left, right=right)

    def _draw_curve(
        self, key: str, scene: Scene, envelope: Envelope | None, view: View, dots: bool
    ) -> None:
        drawn = envelope and (weakref.ref(envelope), view)
        if self._drawn.get(key) == drawn:
            return
        self._drawn[key] = drawn
        band = envelope.band(view) if envelope else Band(*np.empty((3, 0)))
        at, scattered = scene.trace.axis_at(band.at), scene.trace.positions is not None
        self._set(key, band.is_samples and not (scattered and key == "trace"), x=at, y=band.low)
        if key == "trace":
            self._set("dots", band.is_samples and (dots or scattered), x=at, y=band.low)
        at, heights = band.outline()
        self._set(f"{key} band", not band.is_samples, x=scene.trace.axis_at(at), y=heights)

    def _set(self, key: str, shown: bool = True, **values: Any) -> None:
        source = self._data[key]
        if shown and len(next(iter(values.values()))):
            source.data = values
        elif len(next(iter(source.data.values()))):
            source.data = {name: [] for name in source.data}


def _look(key: str) -> dict[str, Any]:
    return {"line_color": STYLES[key].colour, "line_dash": STYLES[key].dash}
