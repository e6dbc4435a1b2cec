"""Finding conductance levels, as the modes of amplitude histograms."""

import math

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.noise.sketch import Sketch

MOST_LEVELS = 24
CLOSEST = 0.17  # of the typical jump; nearer modes are one level that wanders
_BINS = 2000


def find_levels(values: Floats, rough: Sketch) -> Floats:
    """The modes of the segments' means, which show at any SNR, and of the samples themselves,
    which show however dense the gating."""
    if rough.sigma == 0:
        levels, codes = np.unique(rough.levels, return_inverse=True)
        return np.sort(levels[np.argsort(-np.bincount(codes, rough.lengths))[:MOST_LEVELS]])
    if rough.jump == 0:  # unless gating is so fast that the sketch took it for noise
        return np.sort(_modes_of_samples(values, rough) or [np.median(rough.means)])
    found = _modes_of_samples(values, rough)
    gap = CLOSEST * rough.jump
    for level in [] if rough.dense_jump and found else _modes_of_segments(rough):
        if all(abs(level - other) > max(gap, rough.sigma * (len(found) > 2)) for other in found):
            found.append(level)
    if len(found) < 2 and len(rough.levels) > 6:
        # There are jumps, but no dip parts their levels. The decoder may yet tell two apart.
        order = np.argsort(rough.levels)
        found = list(np.interp([0.15, 0.85], np.linspace(0, 1, len(order)), rough.levels[order]))
    return np.sort(found[:MOST_LEVELS] or [np.median(rough.means)])


def _modes_of_samples(values: Floats, rough: Sketch) -> list[float]:
    thinned = values[:: max(1, rough.block // 2)]
    width = max(rough.jump / 12, rough.sigma / 4 if rough.jump else rough.sigma / 8)
    modes = _modes(thinned, np.full(len(thinned), 0.5), width, valley=0.9, significance=4)
    return modes if len(modes) > 1 else []


def _modes_of_segments(rough: Sketch) -> list[float]:
    """Only segments that settle count, each by the mean of its inside."""
    trim = int(rough.block > 1)
    starts, stops = rough.edges[:-1] + trim, rough.edges[1:] - trim
    width = max(rough.jump / 14, rough.sigma / 8)
    long = stops - starts >= max(3, min((rough.sigma / width) ** 2 / 3, 30))
    if not long.any():
        return []
    sums = np.concatenate([[0], np.cumsum(rough.means - rough.means[0])])
    lengths = (stops - starts)[long]
    means = rough.means[0] + (sums[stops[long]] - sums[starts[long]]) / lengths
    # A long segment is worth several short ones, but alone it is still only one visit.
    return _modes(means, np.sqrt(lengths), width, valley=0.5, significance=2)


def _modes(
    points: Floats, weights: Floats, width: float, valley: float, significance: float
) -> list[float]:
    """The peaks of a smoothed histogram, highest first, that a real dip parts from higher ones."""
    low, high = points.min() - 4 * width, points.max() + 4 * width
    step = max(width / 4, (high - low) / _BINS)
    counts = np.bincount(
        ((points - low) / step).astype(np.int64), weights, int((high - low) / step) + 1
    )
    reach = math.ceil(4 * width / step)
    bump = np.exp(-0.5 * (np.arange(-reach, reach + 1) * step / width) ** 2)
    density = np.convolve(counts, bump)[reach:-reach]

    padded = np.pad(density, 1)
    peaks = np.flatnonzero((density > padded[:-2]) & (density >= padded[2:]))
    kept: list[int] = []
    for peak in peaks[np.argsort(-density[peaks])]:
        dip = max((density[min(peak, other) : max(peak, other)].min() for other in kept), default=0)
        height = density[peak]
        if dip < valley * height and height - dip > significance * math.sqrt(height + dip):
            kept.append(peak)
    return [low + (peak + 0.5) * step for peak in kept]
