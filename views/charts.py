"""Bokeh figures in the page's style."""

from collections.abc import Sequence
from typing import Any

import panel as pn
from bokeh.models import BasicTicker, ColumnDataSource, FixedTicker, NumeralTickFormatter, PlainText
from bokeh.plotting import figure

BLUE, ORANGE, GREEN, RED, GREY, PURPLE = (
    "#2f7de1",
    "#e8710a",
    "#21a366",
    "#e5383b",
    "#98a2ad",
    "#8e5bd1",
)


def chart(
    title: str = "", x_label: str = "", y_label: str = "", height: int = 250, **options: Any
) -> Any:
    options = {
        "tools": [],
        "toolbar_location": None,
        "context_menu": None,  # Bokeh's needs a script that the page does not load
        **options,
    }
    plot = figure(height=height, sizing_mode="stretch_width", title=title or None, **options)
    plot.grid.grid_line_alpha = 0.35
    plot.outline_line_color = None
    plot.axis.axis_label_text_font_style = "normal"
    plot.axis.minor_tick_line_color = None
    plot.toolbar.logo = None
    if title:
        plot.title.update(text_font_size="13px", text_font_style="normal")
    label_axes(plot, x_label, y_label)
    return plot


def label_axes(plot: Any, x_label: str, y_label: str) -> None:
    """As plain text: Bokeh would typeset a name such as $$x$$."""
    for axis, label in [(plot.xaxis[0], x_label), (plot.yaxis[0], y_label)]:
        if getattr(axis.axis_label, "text", "") != label:
            axis.axis_label = PlainText(label) if label else None


def columns(*names: str, **options: Any) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in names}, syncable=False, **options)


def quiet_legend(plot: Any) -> None:
    """In a row above the plot."""
    legend = plot.legend[0]
    legend.update(
        orientation="horizontal",
        location="top_left",
        background_fill_alpha=0,
        border_line_color=None,
        padding=0,
        margin=0,
        spacing=20,
    )
    plot.center.remove(legend)
    plot.add_layout(legend, "above")


def pane(model: Any, **params: Any) -> pn.pane.Bokeh:
    return pn.pane.Bokeh(model, **{"sizing_mode": "stretch_width", "margin": (0, 6), **params})


def plain_numbers(plot: Any) -> None:
    """On the x axis, ticks such as 0.01 and 20,000, with no powers of ten."""
    plot.xaxis.formatter = NumeralTickFormatter(format="0,0.[0000000]")


def grid(*plots: Any, shares: Sequence[int] = ()) -> pn.Row:
    """Plots side by side."""
    flexes = [{"flex": f"{share} 1 0", "min-width": "0"} for share in shares or [1] * len(plots)]
    panes = [
        pn.Column(pane(plot), styles=flex, sizing_mode="stretch_width")
        for plot, flex in zip(plots, flexes, strict=True)
    ]
    return pn.Row(*panes, sizing_mode="stretch_width", margin=0)


def mark_axis(plot: Any, ticks: dict[float, str] | None) -> None:
    """Put these ticks on the x axis; None leaves them to Bokeh."""
    axis = plot.xaxis[0]
    if ticks is not None:
        axis.update(ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
    elif isinstance(axis.ticker, FixedTicker):
        axis.update(ticker=BasicTicker(), major_label_overrides={})
