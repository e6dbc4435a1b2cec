"""A first baseline for each sweep, while the levels are still unknown.

Each sweep's amplitude histogram is slid onto the sum of the others'. One that keeps to a single
level fits any of them, so it takes the fit that is nearest to its neighbour's baseline.
"""

from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.sweeps.blocks import Scale

_BINS_PER_SIGMA, _MOST_BINS = 3, 500
_TRIMMED = 0.005  # of a sweep's values, at each end
_FLOOR = 0.003  # of the density's peak: a value with less is foreign to the other sweeps
# Nats for a sweep that is wholly foreign: to one channel, and to several, whose levels go on.
_FOREIGN = (60, 6)
_JUMPY = 1.5  # times the move that was assumed


def first_baselines(means: Floats, scale: Scale) -> Floats:
    """`means` has a row of block means for each sweep."""
    sigma = scale.sigma
    usable = np.flatnonzero(counts := np.count_nonzero(~np.isnan(means), axis=1))
    ordered, counts = np.sort(means[usable]), counts[usable, None]
    places = np.rint([_TRIMMED, 1 - _TRIMMED] * (counts - 1)).astype(np.int64)
    ends = np.take_along_axis(ordered, places, axis=1)
    if len(ends) == 0 or (step := max(sigma / _BINS_PER_SIGMA, np.ptp(ends) / _MOST_BINS)) == 0:
        return np.zeros(len(means))
    size = int(np.ptp(ends) / step) + 2
    bins = np.rint((ordered.clip(ends[:, :1], ends[:, 1:]) - ends.min()) / step)
    bins = (bins + size * np.arange(len(usable))[:, None])[~np.isnan(bins)].astype(np.int64)
    shares = np.bincount(bins, minlength=size * len(usable)).reshape(-1, size) / counts

    # The sweep with the widest range shows the most levels.
    richest, blur = int(np.ptp(ends, axis=1).argmax()), max(sigma / step / 2, 1.0)
    is_ladder = np.median(np.ptp(ends, axis=1)) > 1.5 * scale.unit + 4 * sigma
    slid = partial(_slid, shares, richest, blur, _FOREIGN[int(is_ladder)])
    shifts = slid(blur)
    if (usual := float(np.median(np.abs(np.diff(shifts, prepend=shifts[0]))))) > _JUMPY * blur:
        shifts = slid(usual)
    return step * np.interp(np.arange(len(means)), usable, shifts - np.median(shifts))


def _slid(counts: Floats, first: int, blur: float, fee: float, usual_move: float) -> Ints:
    """How many bins each sweep lies above the first one taken."""
    from scipy.ndimage import gaussian_filter1d

    size, shifts = counts.shape[1], np.zeros(len(counts), dtype=np.int64)
    tried = np.arange(size, -size - 1, -1)
    total = np.pad(counts[first], size)
    order, done = [*range(first + 1, len(counts)), *range(first - 1, -1, -1)], 0
    while batch := order[done : done + done // 4 + 1]:  # the sum changes ever less
        density = gaussian_filter1d(total, blur)
        density /= density.max()
        costs = np.array([np.log(density + _FLOOR), _FLOOR / (density + _FLOOR)])
        fits, foreign = counts[batch] @ sliding_window_view(costs, size, 1).swapaxes(1, 2).copy()
        is_peak = np.diff(np.sign(np.diff(fits, prepend=-np.inf, append=-np.inf))) < 0
        for sweep, scores in zip(
            batch, np.where(is_peak, fits - fee * foreign, -np.inf), strict=True
        ):
            moves = (tried - shifts[sweep - 1 if sweep > first else sweep + 1]) / usual_move
            best = np.argmax(scores - np.log1p(moves**2))
            shifts[sweep] = tried[best]
            total[best : best + size] += counts[sweep]
        done += len(batch)
    return shifts
