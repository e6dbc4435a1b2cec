"""An experiment's curves with their points. A point that does not count is hollow."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from fdrseg_core._util.wording import numeral
from fdrseg_core.experiments.curves import CurrentVoltage, Curve, Hill
from fdrseg_core.experiments.experiment import Experiment
from fdrseg_core.experiments.points import QUANTITIES, Point
from fdrseg_core.plots.scene import GREY
from fdrseg_core.plots.style import LOOKS, chart, dots, filled, line, rings

_ZERO = 0.1  # on a logarithmic axis, 0 is drawn at this share of the least concentration


class Mark(NamedTuple):
    x: float
    y: float
    point: Point


class CurveChart(NamedTuple):
    name: str
    chart: Any
    marks: list[Mark]  # where each point is drawn
    is_logarithmic: bool = False


def curve_charts(experiment: Experiment, averaged: bool = False) -> list[CurveChart]:
    """One for each kind of curve or, if there is none, one that compares the conditions.

    Bars are 95% intervals. If `averaged`, the patches of a condition are one mean ± SEM.
    """
    kinds: dict[Any, list[Curve]] = {}
    for curve in experiment.curves:
        kinds.setdefault((type(curve), getattr(curve, "unit", "")[-1:]), []).append(curve)
    return [_chart(own, averaged) for own in kinds.values()] or [_compared(experiment.points)]


def _chart(curves: list[Curve], averaged: bool) -> CurveChart:
    first, layers, marks = curves[0], [], []
    quantity, is_hill = first.quantity, isinstance(first, Hill)

    def place(point: Point) -> float:  # in the first one's unit, which all then share
        return max(first.place_of(point), zero) if is_hill else first.place_of(point)

    places = np.array([first.place_of(p) for curve in curves for p in curve.points])
    zero = _ZERO * places[places > 0].min() if is_hill else 0.0
    for curve, (colour, dash) in zip(curves, cycle(LOOKS)):
        name = f"{curve.conditions} " if len(curves) > 1 else ""
        fitted: Any = np.empty((4, 0))
        if curve.fit and curve.is_determined:
            fitted = _fitted(curve, [place(each) for each in curve.used], first.place_of)
        layers.append(filled(hv.Area(tuple(fitted[[0, 2, 3]]), vdims=["y", "y2"]), colour, 0.18))
        layers.append(line(hv.Curve(tuple(fitted[:2])), colour, 1.8, dash))
        layers += _points(curve.points, curve.used, place, quantity, colour, name, averaged)
        marks += _marks(curve.points, place, quantity)
    x, options = "Voltage (mV)", dict[str, Any](padding=0.06)
    if isinstance(first, Hill):
        decades = 10.0 ** np.arange(np.ceil(np.log10(3 * zero)), np.log10(places.max()) + 0.5)
        ticks = {each: numeral(each, 9) for each in decades.tolist()}
        ticks |= {zero: "0"} if places.min() == 0 else {}
        limits = (max(places.min(), zero) / 1.6, places.max() * 1.6)
        x, options = f"Concentration ({first.unit})", {"logx": True, "ticks": ticks, "xlim": limits}
    if isinstance(first, CurrentVoltage):
        layers.insert(0, line(hv.Curve([(places.min(), 0), (places.max(), 0)]), GREY, 1))
    else:
        options["ylim"] = (-0.04, 1.04)
    y = _title(quantity, [point for curve in curves for point in curve.points])
    return CurveChart(first.name, chart(layers, "", x, y, **options), marks, is_hill)


def _fitted(curve: Curve, places: list[float], on_axis: Callable[[Point], float]) -> Any:
    """Rows of the places, the curve, and the ends of its band."""
    assert curve.fit
    low, high = min(places), max(places)
    if not isinstance(curve, Hill):
        return np.array([x := np.linspace(low, high, 100), *curve.fit.band(x)])
    some = max(curve.used, key=curve.place_of)
    x = np.geomspace(low, high, 100)
    return np.array([x, *np.clip(curve.fit.band(x * curve.place_of(some) / on_axis(some)), 0, 1)])


def _compared(points: Sequence[Point]) -> CurveChart:
    """A line joins each patch's points."""
    conditions = list(dict.fromkeys(each.conditions for each in points))
    patches = list(dict.fromkeys(each.patch for each in points))

    def place(point: Point) -> float:
        aside = (patches.index(point.patch) + 0.5) / len(patches) - 0.5
        return conditions.index(point.conditions) + 0.3 * aside

    used = [each for each in points if each.counts("po")]
    layers = [
        line(hv.Curve(sorted(m[:2] for m in _marks(own, place, "po"))), GREY, 1)
        for own in ([each for each in used if each.patch == patch] for patch in patches)
    ]
    layers += _points(points, used, place, "po", LOOKS[0][0], "", averaged=False)
    ticks = {float(index): str(each) or "all" for index, each in enumerate(conditions)}
    axes = {
        "ticks": ticks,
        "xlim": (-0.5, len(conditions) - 0.5),
        "ylim": (-0.04, 1.04),
        "show_grid": False,
    }
    whole = chart(layers, "", "", _title("po", points), **axes)
    return CurveChart("Popen by condition", whole, _marks(points, place, "po"))


def _title(quantity: str, points: Sequence[Point]) -> str:
    is_single = quantity == "po" and not any(
        each.kinetics and each.kinetics.several for each in points
    )
    return QUANTITIES["popen" if is_single else quantity].title


def _marks(points: Sequence[Point], place: Callable[[Point], float], quantity: str) -> list[Mark]:
    """A point whose figure is not known lies at 0, hollow, so that it can still be opened."""
    return [Mark(place(p), float(np.nan_to_num(p.figures[quantity].value)), p) for p in points]


def _points(
    points: Sequence[Point],
    used: Sequence[Point],
    place: Callable[[Point], float],
    quantity: str,
    colour: str,
    name: str,
    averaged: bool,
) -> list[Any]:
    rows = [(place(each), *each.figures[quantity]) for each in used]
    left = [each for each in points if each not in used]
    if averaged:  # on paper, nothing is drawn that was not measured
        left = [each for each in left if not np.isnan(each.figures[quantity].value)]
    if averaged and len({each.patch for each in used}) > 1:
        rows = [*_means(used, place, quantity)]
    x, y, low, high = np.reshape(rows, (-1, 4)).T
    return [
        line(hv.Segments((x, low, x, high)), colour, 1.2),
        dots(hv.Scatter((x, y), label=name), colour, 7),
        rings(hv.Scatter([mark[:2] for mark in _marks(left, place, quantity)]), colour, 10),
    ]


def _means(
    points: Sequence[Point], place: Callable[[Point], float], quantity: str
) -> Iterator[tuple[float, float, float, float]]:
    for conditions in dict.fromkeys(each.conditions for each in points):
        own = [each for each in points if each.conditions == conditions]
        values = np.array([each.figures[quantity].value for each in own])
        mean, sem = values.mean(), values.std(ddof=1) / np.sqrt(len(own)) if len(own) > 1 else 0
        yield float(np.mean([*map(place, own)])), mean, mean - sem, mean + sem
