"""The chart of what an idealization's estimate of false transitions rests on."""

from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core._util.arrays import subsample
from fdrseg_core.channels.ranking import DecoyCounts
from fdrseg_core.plots.scene import BLUE, ORANGE, RED
from fdrseg_core.plots.style import chart, line

_STRONGEST, _FEWEST = 20.0, 0.5  # the ends of the axes: a score, and a count
_POINTS = 500


def decoy_chart(counts: DecoyCounts, kept: int) -> Any:
    """The score that the `kept` transitions reach is marked."""
    least = counts.scores[np.searchsorted(counts.found[:-1], kept)]
    rows = np.flatnonzero(np.isfinite(counts.scores))
    limits = (counts.scores[rows].min(initial=0), _STRONGEST)
    scores = np.union1d(subsample(counts.scores[rows], _POINTS), limits)
    reaching = np.searchsorted(-counts.scores, -scores, "right")
    found, false = (np.append(0, each)[reaching].clip(_FEWEST / 2) for each in counts[1:])
    layers = [
        line(hv.Curve((scores, found), label="Found in the trace"), BLUE, 2),
        line(hv.Curve((scores, false), label="Expected false, from decoys"), RED, 2, "dashed"),
        line(hv.VLines([min(least, _STRONGEST)]), ORANGE, 1, "dotted"),
    ]
    axes = {"logy": True, "xlim": limits, "ylim": (_FEWEST, 2 * max(found.max(), false.max(), 1))}
    return chart(layers, "Decoys", "Least evidence (log odds)", "Transitions", **axes)
