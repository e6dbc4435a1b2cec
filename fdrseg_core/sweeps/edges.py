"""The moments at which a stimulus steps, and those at which its spike cannot be subtracted."""

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, bridged
from fdrseg_core.sweeps.blocks import Scale, mean_of, median_of, range_of

_AGREED = 6  # standard errors, for a change of the sweeps
_ALIKE = 1.15  # in σ: three values of Gaussian noise in four lie so near
# Open channels change their current with the voltage, so a step need only be so many times the
# sweeps' differences. The first must be more, as many channels that open together come near it.
_LARGE = (10, 4)
_FEW = 5  # sweeps
_HUGE = 10  # a spike, in the sweeps' usual scatter
_UNSTEADY, _STUCK = 1.5, 0.05  # their range, over its greatest elsewhere; over σ


def passive_edges(rows: Floats, scale: Scale) -> Ints:
    """Where the sweeps (rows) begin a sharp change that is the same in each, as no channel's is."""
    from scipy.ndimage import maximum_filter1d

    noise = scale.noise
    seen = np.flatnonzero(~np.isnan(rows).all(axis=0))  # a step may lie in what is excluded
    rows, lag = rows[:, seen], min(len(noise.kernel) // 2 + 1, len(seen) - 1)
    changes = rows[:, lag:] - rows[:, :-lag]
    shared = median_of(changes)
    sizes, misses = np.nan_to_num(np.abs(shared)), np.abs(changes - shared)
    error = np.sqrt(2) * noise.sigma
    alike = _ALIKE * error * (1 + 1.5 / np.sqrt(len(rows)))
    # Two of a few sweeps may gate together. Across an excluded range, many may have.
    share = 0.75 if len(rows) > _FEW else 1
    is_alike = median_of(misses, np.where(seen[lag:] - seen[:-lag] > lag, 0.5, share)) <= alike
    allowed = np.where(sizes > 2 * scale.unit, sizes, 0)
    typical = median_of(misses)
    # A spike goes on changing the current, but ever more slowly.
    before = np.pad(maximum_filter1d(sizes, 4 * lag + 1), (3 * lag, 0))[: len(sizes)]
    before[: 3 * lag] = 0
    marks = np.flatnonzero(sizes > np.maximum(2 * before, _AGREED * error / np.sqrt(len(rows))))
    slopes, onsets = np.nan_to_num(median_of(np.diff(rows))), list[int]()
    for mark in marks[np.diff(marks, prepend=-4 * lag - 1) > 4 * lag].tolist():
        peak = mark + sizes[mark : mark + 2 * lag].argmax()
        if not (is_alike[peak] or _LARGE[bool(onsets)] * typical[peak] < allowed[peak]):
            continue
        steepest = mark + int(np.abs(slopes[mark : mark + lag]).argmax())
        calm = np.flatnonzero(slopes[:steepest] / slopes[steepest] < 1 / _HUGE)
        onsets.append(seen[calm[-1] + 2] if len(calm) else 0)
    return np.unique(onsets).astype(np.int64)


def unsteady(rows: Floats, sigma: float) -> Bools:
    """The moments at which a huge spike varies from sweep to sweep, or overloads the amplifier.

    `rows` are one epoch of the sweeps.
    """
    mean, spoilt = bridged(mean_of(rows)), np.zeros(rows.shape[1], dtype=bool)
    own = rows - mean
    own -= median_of(own.T)[:, None]
    scatter = np.sqrt(mean_of(own**2))
    ranges = range_of(own)
    usual = np.quantile(bridged(scatter), 0.9)
    huge = (sizes := np.abs(mean - np.median(mean))) > _HUGE * usual
    if sigma == 0 or np.all(huge | np.isnan(ranges)):
        return spoilt
    spoilt |= huge & (range_of(rows) < _STUCK * sigma)
    for start in np.flatnonzero(huge & (ranges > _UNSTEADY * np.nanquantile(ranges[~huge], 0.995))):
        # It goes on varying in proportion, until that is lost in the noise.
        lost = sizes[start:] * min(scatter[start] / sizes[start], 1 / _HUGE) < sigma
        spoilt[start : start + int(lost.argmax()) + 1] = True
    return np.convolve(spoilt, np.ones(5), "same") > 0
