"""One look for HoloViews elements, in the words of each backend that is loaded."""

import threading
from collections.abc import Iterable
from functools import partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh  # which registers that backend
from bokeh.models import BasicTicker, CustomJSTickFormatter, FixedTicker

from fdrseg_core.plots.scene import STYLES, Ticks

_PLAIN_NUMBER = """
const value = +tick.toPrecision(12), tiny = value && Math.abs(value) < 1e-5
return tiny ? value.toExponential() : value.toLocaleString("en", {maximumFractionDigits: 12})
"""
RANKS = {style.label: rank for rank, style in enumerate(STYLES.values())}  # in a legend
_FINER = 0.55  # lines on paper, in points for each pixel
_options_lock = threading.Lock()  # HoloViews numbers each set of options from one global count


def line(element: Any, colour: str, width: float = 1.5, dash: str = "solid") -> Any:
    screen = {"color": colour, "line_width": width, "line_dash": dash}
    return _styled(
        element, screen, {"color": colour, "linewidth": _FINER * width, "linestyle": dash}
    )


def filled(element: Any, colour: str, alpha: float = 1.0, edge: float = 0.0) -> Any:
    screen = {"color": colour, "fill_alpha": alpha, "line_color": colour, "line_width": edge}
    paper = {"facecolor": colour, "alpha": alpha, "edgecolor": colour, "linewidth": _FINER * edge}
    if isinstance(element, hv.Area):  # or HoloViews would give it Bokeh's default colour
        paper["color"] = colour
    return _styled(element, screen, paper)


def dots(element: Any, colour: str, size: float = 6) -> Any:
    paper = {"color": colour, "s": (_FINER * size) ** 2, "linewidth": 0}
    return _styled(element, {"color": colour, "size": size, "line_width": 0}, paper)


def words(element: Any, colour: str) -> Any:
    screen = {"text_color": colour, "text_font_size": "10px"}
    return _styled(element, screen, {"color": "0.25", "size": 5})


def chart(layers: Iterable[Any], title: str, x: str, y: str, **options: Any) -> Any:
    """Layers on one pair of axes. `options` are those that both backends know, and `ticks`.

    A layer with a label is in the legend for as long as it has any data.
    """
    ticks = options.pop("ticks", None)
    common = {"title": title, "xlabel": x, "ylabel": y, "show_legend": True, **options}
    screen = {"height": 250, "responsive": True, "legend_position": "top"}
    # Bokeh would typeset a name such as $$x$$, unless something follows it.
    screen |= {"xlabel": f"{x} ", "ylabel": f"{y} ", "fontsize": {"legend": "13px"}}
    screen |= {"toolbar": None, "hooks": [partial(_on_screen, ticks)]}
    screen |= {"show_grid": options.get("show_grid", True), "gridstyle": {"grid_line_alpha": 0.35}}
    paper = {"aspect": "auto", "hooks": [partial(_on_paper, ticks)]}
    return _styled(hv.Overlay(list(layers)), screen, paper, **common)


def with_options(element: Any, backend: str = "bokeh", **options: Any) -> Any:
    with _options_lock:
        return element.opts(backend=backend, **options)


def _styled(element: Any, screen: dict[str, Any], paper: dict[str, Any], **common: Any) -> Any:
    common = {"show_legend": bool(element.label), "framewise": True, **common}
    if "matplotlib" in hv.Store.loaded_backends():
        with_options(element, "matplotlib", **common | paper)
    return with_options(element, default_tools=[], **common | screen)


def _on_screen(ticks: Ticks, plot: Any, _overlay: Any) -> None:
    figure, axis = plot.state, plot.state.xaxis[0]
    if not isinstance(axis.formatter, CustomJSTickFormatter):  # the first time
        axis.formatter = CustomJSTickFormatter(code=_PLAIN_NUMBER)
        figure.update(context_menu=None, lod_threshold=None, outline_line_color=None)
        figure.output_backend = "canvas"  # WebGL is slow where it has no graphics card
        figure.axis.axis_label_text_font_style, figure.axis.minor_tick_line_color = "normal", None
        figure.title.update(text_font_size="13px", text_font_style="normal")
        figure.toolbar.logo, figure.min_border_right = None, 16
    for legend in figure.legend:
        legend.update(border_line_color=None, background_fill_alpha=0, click_policy="none")
        legend.update(location="top_left", spacing=20, padding=0, margin=4)
        legend.items = sorted(legend.items, key=lambda item: RANKS.get(item.label.value, 0))
        for item in legend.items:
            item.visible = bool(item.renderers[0].data_source.length)
    if ticks is not None:
        axis.update(ticker=FixedTicker(ticks=list(ticks)), major_label_overrides=ticks)
    elif isinstance(axis.ticker, FixedTicker):
        axis.update(ticker=BasicTicker(), major_label_overrides={})


def _on_paper(ticks: Ticks, plot: Any, _overlay: Any) -> None:
    ax = plot.handles["axis"]
    if ticks is not None:
        limits = ax.get_xlim()  # which ticks beyond them would widen
        ax.set_xticks(list(ticks), list(ticks.values()))
        ax.set_xlim(limits)
    ax.set_title(ax.get_title(), loc="left", fontsize=9)
    ax.set_title("")
    ax.tick_params(labelsize=7)
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set_fontsize(8)
        axis.offsetText.set_fontsize(7)
    for text in (ax.xaxis.label, ax.yaxis.label, *ax.texts):
        text.set_parse_math(False)
