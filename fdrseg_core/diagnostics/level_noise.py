"""Noise that changes with the level, as that of an open channel or of counted photons does."""

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.conditioning.coarse import CoarseSegmentation
from fdrseg_core.conditioning.noise import InitialNoise

# The rates that these give are in docs/model-check.md.
_PIECE = 8  # the scatter is measured in pieces of so many nearly independent samples
_LASTING = 3  # a piece with fewer samples is left out
_FEWEST = 6  # samples that are needed at each end of the range of levels
_MOST = 200_000
_CLIP = 3.5  # in σ, so that an outlier or a missed jump counts for little
_LEAST_Z = 2.9  # standard errors
_NOTABLE = 1.3  # the ratio of the two σ
_ROUNDS = 5  # of weighted least squares
_MOST_PASSES, _GROWN = 4, 1.1  # σ is measured again if it has grown by this ratio


def level_sigmas(values: Floats, initial: InitialNoise) -> tuple[float, float] | None:
    """The least and the greatest σ, if σ significantly rises or falls with the level."""
    coarse, sigma = initial.coarse, initial.noise.sigma
    lag = len(initial.noise.kernel) // 2 + 1
    if coarse.jump == 0 or (found := _sigmas_within(coarse, values, lag)) is None:
        return None
    # False jumps have taken up some of the greater noise, so it is measured again without them.
    for _ in range(_MOST_PASSES):
        if not 0 < _GROWN * sigma < found[1]:
            break
        coarse, sigma = coarse.with_sigma(coarse.sigma * found[1] / sigma), found[1]
        found = _sigmas_within(coarse, values, lag) or found
    return found


def _sigmas_within(
    coarse: CoarseSegmentation, values: Floats, lag: int
) -> tuple[float, float] | None:
    """Fit the variance as a straight line against the level, and return σ at its two ends.

    The scatter is measured within short pieces of the segments, so that a drift cannot widen it.
    """
    rows = np.arange(0, min(len(values), _MOST * lag), lag)
    # A filter smears each jump, so the samples beside one are left out.
    segments, later = (
        np.searchsorted(coarse.edges[1:-1] * coarse.block, rows + side * (lag - 1), "right")
        for side in (-1, 1)
    )
    rows, segments = rows[segments == later], segments[segments == later]
    places = np.arange(len(rows)) - np.searchsorted(segments, segments)
    pieces = np.cumsum(places % _PIECE == 0) - 1
    counts = np.bincount(pieces)[pieces]
    scatter = values[rows] - np.bincount(pieces, values[rows])[pieces] / counts
    kept = counts >= _LASTING
    levels, counts, scatter = coarse.levels[segments[kept]], counts[kept], scatter[kept]
    if len(levels) < 4 * _FEWEST or not (scale := np.abs(scatter).mean()):
        return None
    low, high = np.sort(levels)[[_FEWEST, -_FEWEST - 1]]
    if low == high:
        return None
    heights = np.clip((levels - low) / (high - low), 0, 1)
    squares = (scatter / scale) ** 2 * counts / (counts - 1)
    ends = np.full(2, squares.mean())
    for _ in range(_ROUNDS):
        expected = np.interp(heights, [0, 1], ends)
        clipped = np.minimum(squares, _CLIP**2 * expected)
        line = np.polyfit(heights, clipped, 1, w=1 / expected)
        ends = np.maximum(np.polyval(line, [0, 1]), ends / 10)
    # Twice the log-likelihood that the line gains over one σ for all.
    gain = np.sum((1 - 1 / counts) * np.log(clipped.mean() / np.interp(heights, [0, 1], ends)))
    least, greatest = sorted((scale * np.sqrt(ends)).tolist())
    return (least, greatest) if gain > _LEAST_Z**2 and greatest > _NOTABLE * least else None
