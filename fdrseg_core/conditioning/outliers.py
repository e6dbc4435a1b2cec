"""Pulling in single outliers, as Olshen et al. (2004) do before segmenting array CGH data."""

import math
from itertools import pairwise
from statistics import NormalDist
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace, as_trace

# Olshen et al.'s values.
_NEIGHBOURS, _TRIMMED = 10, 0.05
_FAR, _NEAR = 4, 2  # in σ


def smooth_outliers(y: Any) -> Trace:
    """A point more than 4 s beyond all 10 neighbours on each side goes to their median ± 2 s.

    s is a trimmed estimate of σ from first differences. Neighbours lie in the same group.

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.

    Returns
    -------
    Trace
        A copy, with those points pulled in.

    References
    ----------
    A. Olshen, E. Venkatraman, R. Lucito and M. Wigler (2004). Circular binary segmentation for the
    analysis of array-based DNA copy number data. Biostatistics 5, 557-572.

    Examples
    --------
    >>> y = np.resize([0.0, 0.1], 50)
    >>> y[20] = 9
    >>> bool(fs.smooth_outliers(y).values[20] < 0.3)
    True
    """
    trace = as_trace(y)
    values = trace.present_values
    if len(values) < 3:
        return trace
    scale = _trimmed_sigma(values)
    smoothed = values.copy()
    for start, stop in pairwise(trace.present_edges):
        padded = np.pad(values[start:stop], _NEIGHBOURS, constant_values=np.nan)
        windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEIGHBOURS + 1)
        sides = windows[:, :_NEIGHBOURS], windows[:, _NEIGHBOURS + 1 :]
        for sign, extreme in [(1, np.fmax), (-1, np.fmin)]:
            nearest = extreme(*(extreme.reduce(side, axis=1) for side in sides))
            for index in np.flatnonzero(sign * (values[start:stop] - nearest) > _FAR * scale):
                smoothed[start + index] = np.nanmedian(windows[index]) + sign * _NEAR * scale
    return trace.with_present(smoothed)


def _trimmed_sigma(values: Floats) -> float:
    sizes = np.sort(np.abs(np.diff(values)))
    kept = sizes[: round((1 - _TRIMMED) * len(sizes))]
    normal = NormalDist()
    cut = normal.inv_cdf(1 - _TRIMMED / 2)
    shrinkage = 1 - 2 * cut * normal.pdf(cut) / (1 - _TRIMMED)  # of a trimmed normal's variance
    return math.sqrt(np.mean(kept**2) / 2 / shrinkage)
