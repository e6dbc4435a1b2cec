"""Pulling in single outliers, as Olshen et al. (2004) do before segmenting array CGH data."""

import math
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.trace import Trace, as_trace

_NEIGHBOURS = 10
_TRIMMED = 0.05


def smooth_outliers(y: Any) -> Trace:
    """A point more than 4 s beyond all 10 neighbours on each side goes to their median ± 2 s.

    s is a trimmed estimate of σ from first differences. Neighbours lie in the same group.
    """
    trace = as_trace(y)
    values = trace.present_values
    if len(values) < 3:
        return trace
    scale, smoothed = _trimmed_sigma(values), values.copy()
    borders = (
        trace.group_edges
        if trace.present is None
        else np.searchsorted(trace.present, trace.group_edges)
    )
    for start, stop in pairwise(np.unique(borders)):
        padded = np.pad(values[start:stop], _NEIGHBOURS, constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
        sides = windows[:, :_NEIGHBOURS], windows[:, _NEIGHBOURS + 1 :]
        for sign, extreme in [(1, np.fmax), (-1, np.fmin)]:
            nearest = extreme(*(extreme.reduce(side, axis=1) for side in sides))
            for index in np.flatnonzero(sign * (values[start:stop] - nearest) > 4 * scale):
                smoothed[start + index] = np.nanmedian(windows[index]) + sign * 2 * scale
    return trace.with_present(smoothed)


def _trimmed_sigma(values: Floats) -> float:
    sizes = np.sort(np.abs(np.diff(values)))
    kept, normal = sizes[: round((1 - _TRIMMED) * len(sizes))], NormalDist()
    cut = normal.inv_cdf(1 - _TRIMMED / 2)
    shrinkage = 1 - 2 * cut * normal.pdf(cut) / (1 - _TRIMMED)  # of a trimmed normal's variance
    return math.sqrt(np.mean(kept**2) / 2 / shrinkage)
