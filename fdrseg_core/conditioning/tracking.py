"""A first baseline, while the levels are still unknown.

Each window's amplitude histogram is slid onto the sum of those before it. It may slide by only a
small part of a jump, so a jump is never taken for drift.
"""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, in_blocks
from fdrseg_core.conditioning.coarse import CoarseSegmentation

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_SHORTEST_WINDOW, _FEWEST_WINDOWS = 32, 12  # the first is in blocks [×5: faint, test2]
_MOST_WINDOWS = 600  # in a trace [none]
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
# A smooth curve: its windows, in independent samples and at the fewest; the widths that are tried.
_WINDOW, _FEWEST_SMOOTHED, _WIDTHS = 25, 8, 8  # [five]
_WIDTHS_PER_FREEDOM, _MARGIN = 3.5, 20  # of smoothed noise; χ² beyond twice that freedom [none]


def tracked(coarse: CoarseSegmentation) -> Floats | None:
    """The baseline at every sample; None if it is flat."""
    if coarse.sigma == 0 or len(coarse.levels) < 2:
        return None
    if coarse.jump == 0:
        means = coarse.per_sample(coarse.means)
        return _smoothed(means, coarse.sigma * math.sqrt(coarse.block), coarse.block)
    length = max(_SHORTEST_WINDOW, len(coarse.means) // _MOST_WINDOWS)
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
    return _smoothed(np.interp(np.arange(coarse.n), centres, shifts * step), 0.0, coarse.block)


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


def _smoothed(values: Floats, long_run_sigma: float, memory: float) -> Floats | None:
    """Their slow part, with mean 0; None if noise alone could explain it.

    The smoothing is chosen by cross-validation, but spans at least 1% of the trace and a few
    hundred independent samples.
    """
    length = max(math.ceil(_WINDOW * memory), len(values) // _MOST_WINDOWS)
    if (count := len(values) // length) < _FEWEST_SMOOTHED:
        return None
    means = in_blocks(values, length).mean(axis=1)
    means -= means.mean()
    scale = float(np.abs(means).max()) or 1.0  # squares of amperes would underflow

    def prediction_error(width: float) -> float:
        return float(np.mean(((means - _local_line(means, width, leave_out=True)) / scale) ** 2))

    width = min(np.geomspace(max(2, count / 200), count / 2, _WIDTHS), key=prediction_error)
    baseline = _local_line(means, width)
    freedom = count / (_WIDTHS_PER_FREEDOM * width) + 1
    error = long_run_sigma / math.sqrt(length)
    if np.linalg.norm(baseline / scale) <= math.sqrt(2 * freedom + _MARGIN) * error / scale:
        return None
    # The curve goes straight on beyond the centres of the first and the last window.
    first = baseline[0] + (baseline[0] - baseline[1]) / 2
    last = baseline[-1] + 3 * (baseline[-1] - baseline[-2]) / 2
    places = [0, *(np.arange(count) + 0.5) * length, (count + 1) * length]
    curve = np.interp(np.arange(len(values)), places, [first, *baseline, last])
    return curve - curve.mean()


def _local_line(values: Floats, width: float, leave_out: bool = False) -> Floats:
    """Local linear regression, with Gaussian weights."""
    offsets = np.arange(1 - len(values), len(values), dtype=np.float64)
    weights = np.exp(-0.5 * (offsets / width) ** 2)
    if leave_out:
        weights[offsets == 0] = 0
    ones = np.ones(len(values))
    s0, s1, s2 = (np.convolve(weights * offsets**power, ones, "valid") for power in range(3))
    t0, t1 = (np.convolve(weights * offsets**power, values, "valid") for power in range(2))
    return (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2)
