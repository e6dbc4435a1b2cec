"""The β path: how many change-points there are at each β, and which of them persist."""

from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core.plots.geometry import Limits, View
from fdrseg_core.plots.scene import BLUE, ORANGE, Scene, time_axis
from fdrseg_core.plots.style import chart, dots, line
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.repeats import BETAS, BetaPath

_LIMITS = (0.008, 1.1)
_TICKS = {beta: f"{beta:g}" for beta in (0.01, 0.03, 0.1, 0.3, 0.9)}
_SHADES = ["#1f5fd0", "#4b8fe8", "#86b3ea", "#e9b072", ORANGE]  # by the least β, on a log scale
_MARK = 1.12  # a mark reaches this factor above and below its β


def path_charts(
    path: BetaPath, beta: float | None, scene: Scene, limits: Limits | None
) -> list[Any]:
    """Any `beta` is marked. The second chart has the x axis of `scene`, between `limits`."""
    method, marked = METHODS[path.method], [] if beta is None else [beta]
    name = method.short_label or method.label
    counts = (path.betas, list(map(len, path.changepoints)))
    layers = [line(hv.Curve(counts, group="counts"), BLUE), dots(hv.Scatter(counts), BLUE)]
    layers.append(line(hv.VLines(marked), ORANGE, 1, "dashed"))
    axes = {"logx": True, "xlim": _LIMITS, "ylim": (0, 1.05 * max(*counts[1], 1))}
    how_many = chart(layers, f"{name}: how many {method.finds}", "β", "Count", ticks=_TICKS, **axes)

    view, marks = View.of(scene.trace, limits, columns=600), []
    for level, found, since in zip(path.betas, path.changepoints, path.persistence, strict=True):
        kept = view.thinned(found + path.offset)
        at = scene.trace.axis_at(kept)
        least = since[np.searchsorted(found + path.offset, kept)]
        marks.append(np.broadcast_arrays(at, level / _MARK, at, level * _MARK, least))
    *ends, least = np.hstack(marks)
    shades = np.digitize(least, np.geomspace(BETAS[0], BETAS[-1], len(_SHADES) + 1)[1:-1])
    layers = [
        line(hv.Segments(tuple(each[shades == index] for each in ends)), colour, 2)
        for index, colour in enumerate(_SHADES)
    ]
    layers.append(line(hv.HLines(marked), ORANGE, 1, "dashed"))
    axes = {"logy": True, "ylim": _LIMITS, "yticks": list(_TICKS.items())}
    axes |= {"xlim": limits or scene.extent(), "ticks": scene.ticks(view)}
    scale, label = time_axis(scene.trace, limits or scene.extent())
    return [how_many, chart(layers, f"{name}: which ones", label, "β", scales=(scale, 1), **axes)]
