"""Showing HoloViews charts in the page."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.document import Document
from bokeh.models import Button, Plot

from fdrseg_core.plots.style import hide_empty_in_legend, with_options
from views.components.download import Downloads
from views.components.widgets import beside, stack

_UNUSED_GLYPHS = dict.fromkeys(("selection_glyph", "nonselection_glyph", "muted_glyph"))
_LINK = """
.bk-btn, .bk-btn:hover, .bk-btn:focus { padding: 0 !important; border: 0 !important;
  box-shadow: none; background: none !important;
  color: #7b8794 !important; font: 10px system-ui !important }
.bk-btn:hover, .bk-btn:focus-visible { text-decoration: underline }
"""


class Chart:
    """Each chart that it shows must have the same layers as the first, which is updated in place.

    `adapt` gets the Bokeh figure once, to add what only a live page can do. With `downloads`,
    the chart offers itself as SVG and PDF.
    """

    def __init__(
        self,
        name: str,
        adapt: Callable[[Any], Any] = lambda figure: None,
        height: int = 250,
        downloads: Downloads | None = None,
    ) -> None:
        self._name, self._adapt, self._height, self._downloads = name, adapt, height, downloads
        self.whole: Callable[[], Any] = lambda: None  # returns the chart for SVG and PDF
        self._pipe = hv.streams.Pipe()
        self.figure: Any = None
        self.layout = stack()

    def show(self, chart: Any) -> None:
        self.whole = lambda: chart
        self._pipe.send(with_options(chart, height=self._height))
        if self.figure is not None:
            return
        charts = hv.DynamicMap(lambda data: data, streams=[self._pipe])
        # Only in this mode does HoloViews take a document of its own. Otherwise it would change the
        # page's theme, or tie the plot for ever to Bokeh's global document.
        self._plot = hv.renderer("bokeh").instance(mode="server").get_plot(charts, doc=Document())
        self.figure = self._plot.state
        self.figure.name = self._name
        spare = Plot()  # a stand-in, or each layer's update would walk all the page's models
        for layer, plot in zip(chart, self._plot.subplots.values(), strict=True):
            plot.handles["plot"] = spare
            plot.handles["source"].update(name=f"{self._name} {layer.group}", syncable=False)
            plot.handles["glyph_renderer"].update(**_UNUSED_GLYPHS)
        if self._downloads:
            self.figure.elements = [self._link("svg", 36), self._link("pdf", 8)]
        self._adapt(self.figure)
        self.layout.append(pn.pane.Bokeh(self.figure, sizing_mode="stretch_width", margin=(0, 6)))

    def _link(self, kind: str, right: int) -> Any:
        """Make a download link, in a corner where it cannot cover the title."""
        options = self.whole().on_paper
        corner = "bottom" if options["title"] and options.get("show_grid", True) else "top"
        place = {"position": "absolute", corner: "2px", "right": f"{right}px", "z-index": "9"}
        link = Button(
            label=kind.upper(), width=26, height=16, margin=0, styles=place, stylesheets=[_LINK]
        )
        link.on_click(lambda: self._save(kind))
        return link

    def _save(self, kind: str) -> None:
        if self._downloads:
            self._downloads.chart(self._name, self.whole(), kind)

    def show_layers(self, layers: Any) -> None:
        """Update only the layers that are new objects, and not the axes. This is far quicker."""
        if self.figure is None:  # the first call must give a whole chart
            self.show(layers)
        self.whole = lambda: layers
        for plot, layer in zip(self._plot.subplots.values(), layers, strict=True):
            if layer is not plot.current_frame:
                plot.update_frame((0,), ranges={}, element=layer)
        hide_empty_in_legend(self.figure)


def without_legend(figure: Any) -> None:
    for legend in figure.legend:
        legend.visible = False


class ChartRow:
    def __init__(self, *charts: Chart) -> None:
        self._charts = charts
        for chart in charts:
            chart.layout.styles = {"flex": "1 1 0", "min-width": "0"}
        self.layout = beside(*(chart.layout for chart in charts))

    def show(self, charts: Sequence[Any]) -> None:
        document = getattr(self._charts[0].figure, "document", None)
        with document.models.freeze() if document else nullcontext():  # one walk of the models
            for holder, chart in zip(self._charts, charts, strict=True):
                holder.show(chart)
