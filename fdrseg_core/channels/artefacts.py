"""Excursions so far beyond a channel's own gating that they cannot be openings."""

import numpy as np

from fdrseg_core.noise.estimation import survey
from fdrseg_core.trace import Trace

_FAR = 3  # times the range of the rest of the trace
_FEWEST_JUMPS = 6


def artefacts(trace: Trace) -> list[tuple[int, int]]:
    """Their ranges, with room for the filter's response. With no other gating they are events."""
    values = trace.present_values
    low, high = np.quantile(values[:: len(values) // 100_000 + 1], [0.01, 0.99])
    far = (values < low - _FAR * (high - low)) | (values > high + _FAR * (high - low))
    if not far.any() or high == low:
        return []
    rest = survey(np.clip(values[~far], low, high))
    sketch = rest.sketch
    if (
        len(sketch.levels) <= _FEWEST_JUMPS
        or np.ptp(np.quantile(sketch.fitted(), [0.02, 0.98])) < 3 * sketch.sigma
    ):
        return []
    rows = np.flatnonzero(far) if trace.present is None else trace.present[far]
    room = 2 * len(rest.noise.kernel) + 2
    groups = np.split(rows, np.flatnonzero(np.diff(rows) > 2 * room) + 1)
    return [(max(int(group[0]) - room, 0), int(group[-1]) + room + 1) for group in groups]
