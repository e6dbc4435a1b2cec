"""A first baseline, while the levels are still unknown.

Each window's amplitude histogram is slid onto the sum of those before it. It may slide by only a
small part of a jump, so a jump is never taken for drift.
"""

import math

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.conditioning.coarse import CoarseSegmentation
from fdrseg_core.conditioning.drift import MOST_WINDOWS, smoothed

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_SHORTEST_WINDOW, _FEWEST_WINDOWS = 32, 12  # the first is in blocks [×5: faint, test2]
_CLEAR_JUMP = 3  # in σ [×5: blocks]
_FEWEST_CLEAR, _FEWEST_FAINT = 5, 30  # segments, by their jumps [×5: blocks]
_SPARSE = 30  # blocks in a segment whose level beats its samples [×5: test2]
_BINS_PER_JUMP, _MOST_BINS = 40, 3000  # of the histograms [cluster]
_TRIMMED = 0.0005  # of the values, at each end [none]
_LEAST_BLUR, _BLURS_PER_SIGMA = 2.5, 3  # the first is in bins [×5: drift, five]
_MOST_MOVE, _MOVE_COST = 6, 0.004  # bins a window; log density a bin [cluster]
_DENSITY_FLOOR = 0.01  # of its peak [none]
_SHARPER = 1.15  # the histogram's gain, if there is drift [×5: drift, five]
_LEAST_SHIFT = 0.1  # of a jump, rms [×5: drift]
_DARTING, _DARTS = 0.4, 80  # the share of variance within 1/80 of the trace [cluster]


def tracked(coarse: CoarseSegmentation) -> Floats | None:
    """The baseline at every sample; None if it is flat."""
    if coarse.sigma == 0 or len(coarse.levels) < 2:
        return None
    if coarse.jump == 0:
        means = coarse.per_sample(coarse.means)
        return smoothed(means, coarse.sigma * math.sqrt(coarse.block), coarse.block)
    length = max(_SHORTEST_WINDOW, len(coarse.means) // MOST_WINDOWS)
    count = len(coarse.means) // length
    fewest = _FEWEST_CLEAR if coarse.jump > _CLEAR_JUMP * coarse.sigma else _FEWEST_FAINT
    if count < _FEWEST_WINDOWS or len(coarse.levels) < fewest:
        return None

    lengths = coarse.lengths
    is_sparse = not coarse.dense_jump and np.median(np.repeat(lengths, lengths)) > _SPARSE
    values = np.repeat(coarse.levels, lengths) if is_sparse else coarse.means
    low, high = np.quantile(values, [_TRIMMED, 1 - _TRIMMED])
    step = max(coarse.jump / _BINS_PER_JUMP, (high - low) / _MOST_BINS)
    bins = np.rint((np.clip(values, low, high) - low) / step).astype(np.int64)
    windows = bins[: count * length].reshape(count, length)
    shifts = _aligned(windows, blur=max(_LEAST_BLUR, coarse.sigma / step / _BLURS_PER_SIGMA))

    is_sharper = _sharpness(windows - shifts[:, None]) >= _SHARPER * _sharpness(windows)
    if not is_sharper or np.std(shifts) * step < _LEAST_SHIFT * coarse.jump:
        return None
    # A baseline that darts about is following sub-levels, or noise.
    lag = max(2, count // _DARTS)
    if np.var(shifts[lag:] - shifts[:-lag]) > _DARTING * np.var(shifts):
        return None
    centres = (np.arange(count) + 0.5) * length * coarse.block
    return smoothed(np.interp(np.arange(coarse.n), centres, shifts * step), 0.0, coarse.block)


def _density(bins: Ints, blur: float, size: int = 0) -> Floats:
    from scipy.ndimage import gaussian_filter1d

    counts = np.bincount(bins, minlength=size).astype(np.float64)
    return gaussian_filter1d(counts, blur, mode="constant", radius=math.ceil(3 * blur))


def _sharpness(bins: Ints) -> float:
    return float(np.sum(_density((bins - bins.min()).ravel(), _LEAST_BLUR) ** 2))


def _aligned(windows: Ints, blur: float) -> Ints:
    """How many bins each window lies above the first."""
    top = int(windows.max()) + 1
    margin = top + 20  # room for any shift, and a move beyond it
    moves = np.arange(-_MOST_MOVE, _MOST_MOVE + 1)
    template = np.zeros(top + 2 * margin)
    shifts = np.zeros(len(windows), dtype=np.int64)
    for index, places in enumerate(windows + margin):
        if index:
            density = np.log(template / template.max() + _DENSITY_FLOOR)
            tried = shifts[index - 1] + moves
            scores = density[places - tried[:, None]].mean(axis=1) - _MOVE_COST * np.abs(moves)
            shifts[index] = np.clip(tried[scores.argmax()], -top, top)
        template += _density(places - shifts[index], blur, len(template))
    return shifts
