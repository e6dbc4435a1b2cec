"""A first guess at the sweeps' hum, from what they do between their jumps."""

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core.conditioning import hum
from fdrseg_core.filters.sigma import spread_by_iqr

_JUMP = 3.5  # in deviations of a change
MOST_SEARCHED = 64  # sweeps, for tones


def tones_in(rows: Floats, rise: int) -> Floats:
    """`rise` is the samples that a jump takes."""
    return hum.tones(_slopes(subsample(rows, MOST_SEARCHED), rise))


def waves_in(rows: Floats, frequencies: Floats, rise: int) -> Floats:
    """A row for each sweep, as they share the tones but not their phases."""
    slopes = [hum.measure(each, frequencies).wave for each in _slopes(rows, rise)]
    waves = np.cumsum(np.pad(slopes, ((0, 0), (1, 0))), axis=1)
    return np.nan_to_num(waves - waves.mean(axis=1, keepdims=True))


def _slopes(rows: Floats, rise: int) -> Floats:
    """From sample to sample, with NaN in and around each jump."""
    from scipy.ndimage import maximum_filter1d

    changes = rows[:, rise:] - rows[:, :-rise]
    known = changes[~np.isnan(changes)]
    is_jump = np.abs(changes) > _JUMP * (spread_by_iqr(known) if len(known) else 0)
    is_jump = np.pad(is_jump, ((0, 0), (rise // 2, rise - 1 - rise // 2)))
    return np.where(maximum_filter1d(is_jump, rise + 1), np.nan, np.diff(rows))
