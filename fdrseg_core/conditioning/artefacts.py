"""Excursions so far beyond a channel's own gating that they cannot be openings."""

import numpy as np

from fdrseg_core._util.arrays import subsample
from fdrseg_core.conditioning.noise import initial_noise
from fdrseg_core.data.trace import Trace

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_BULK = (0.01, 0.99)  # the quantiles between which the rest of the trace lies
_FAR = 3  # times the range of that rest [×5: artefact]
_FEWEST_JUMPS = 6  # for the rest to count as gating [none]
_LEAST_GATING = 3  # in σ, the range of its levels [×5: artefact]


def artefacts(trace: Trace) -> list[tuple[int, int]]:
    """Their ranges, with room for the filter's response. With no other gating they are events."""
    values = trace.present_values
    low, high = np.quantile(subsample(values), _BULK)
    far = (values < low - _FAR * (high - low)) | (values > high + _FAR * (high - low))
    if not far.any() or high == low:
        return []
    rest = initial_noise(np.clip(values[~far], low, high))
    gating = np.ptp(np.quantile(rest.coarse.fitted(), [0.02, 0.98]))
    if len(rest.coarse.levels) <= _FEWEST_JUMPS or gating < _LEAST_GATING * rest.coarse.sigma:
        return []
    rows = np.flatnonzero(far) if trace.present is None else trace.present[far]
    room = 2 * len(rest.noise.kernel) + 2
    groups = np.split(rows, np.flatnonzero(np.diff(rows) > 2 * room) + 1)
    return [(max(int(group[0]) - room, 0), int(group[-1]) + room + 1) for group in groups]
