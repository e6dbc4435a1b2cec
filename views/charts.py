"""Showing HoloViews charts in the page."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.document import Document
from bokeh.models import Plot

from fdrseg_core.plots.style import with_options
from views.widgets import beside, stack

_UNUSED_GLYPHS = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))


class Chart:
    """Each chart that it shows must have the same layers as the first, which is updated in place.

    `adapt` gets the Bokeh figure once, to add what only a live page can do.
    """

    def __init__(
        self, name: str, adapt: Callable[[Any], Any] = lambda figure: None, height: int = 250
    ) -> None:
        self._name, self._adapt, self._height = name, adapt, height
        self._pipe = hv.streams.Pipe()
        self.figure: Any = None
        self.layout = stack()

    def show(self, chart: Any) -> None:
        self._pipe.send(with_options(chart, height=self._height))
        if self.figure is not None:
            return
        charts = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        # With a document of its own, HoloViews leaves the page's theme alone.
        self._plot = hv.renderer("bokeh").get_plot(charts, doc=Document())
        self.figure = self._plot.state
        self.figure.name = self._name
        spare = Plot()  # or each layer's update would have Bokeh list the whole page's models
        for layer, plot in zip(chart, self._plot.subplots.values(), strict=True):
            plot.handles["plot"] = spare
            plot.handles["source"].update(name=f"{self._name} {layer.group}", syncable=False)
            plot.handles["glyph_renderer"].update(**_UNUSED_GLYPHS)
        self._adapt(self.figure)
        self.layout.append(pn.pane.Bokeh(self.figure, sizing_mode="stretch_width", margin=(0, 6)))

    def show_layers(self, layers: Any) -> None:
        """Only the layers that are new objects, which is far quicker. The axes and legend stay."""
        if self.figure is None:  # then they must be a whole chart
            self.show(layers)
        for plot, layer in zip(self._plot.subplots.values(), layers, strict=True):
            if layer is not plot.current_frame:
                plot.update_frame((0,), ranges={}, element=layer)


class ChartRow:
    def __init__(self, *charts: Chart) -> None:
        self._charts = charts
        for chart in charts:
            chart.layout.styles = {"flex": "1 1 0", "min-width": "0"}
        self.layout = beside(*(chart.layout for chart in charts))

    def show(self, charts: Sequence[Any]) -> None:
        document = getattr(self._charts[0].figure, "document", None)
        with document.models.freeze() if document else nullcontext():  # one listing for all
            for holder, chart in zip(self._charts, charts, strict=True):
                holder.show(chart)
