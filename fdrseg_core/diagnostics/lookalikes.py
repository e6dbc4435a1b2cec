"""Recognizing clean steps that resemble hum (if evenly spaced) or drift (if they wander)."""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core.conditioning.coarse import coarse_segmentation
from fdrseg_core.conditioning.noise import Noise
from fdrseg_core.filters.kernels import correlation_time

# The rates that these give are in docs/model-check.md.
_SHARE_OF_CURVE = 0.5  # the share of a real curve that shows within the segments cut from it
_SHARE_OF_STEPS = 0.3  # steps that only resemble a curve show less than this share of it
_STANDARD_ERRORS = 3
_SHARPER = 0.15  # removing a real drift lowers the entropy of the values by at least this
_AS_SQUARE = 0.97  # a square wave explains only 81% of a sine


def is_wandering_steps(values: Floats, drift: Floats, noise: Noise) -> bool:
    """Whether an apparent drift is only steps.

    A real drift continues between the jumps, or else removing it sharpens the amplitude histogram.
    """
    share, error = _share_within(values, drift, noise)
    if share > _STANDARD_ERRORS * error and share > _SHARE_OF_STEPS:
        return False
    return (
        _stays_flat(share, error)
        or _entropy(values, noise) - _entropy(values - drift, noise) < _SHARPER
    )


def is_regular_steps(values: Floats, wave: Floats, noise: Noise) -> bool:
    """Whether an apparent hum is only evenly spaced jumps, which also have spectral lines."""
    return _stays_flat(*_share_within(values, wave, noise)) or _is_square(values, wave, noise)


def _stays_flat(share: float, error: float) -> bool:
    return share < min(_SHARE_OF_STEPS, _SHARE_OF_CURVE - _STANDARD_ERRORS * error)


def _entropy(values: Floats, noise: Noise) -> float:
    counts = np.unique(np.rint(2 * subsample(values) / (noise.sigma or 1)), return_counts=True)[1]
    shares = counts / counts.sum()
    return float(-shares @ np.log(shares))


def _share_within(values: Floats, curve: Floats, noise: Noise) -> tuple[float, float]:
    """The slope of the trace's regression on a curve within segments, and its standard error."""
    coarse = coarse_segmentation(values, noise.kernel)
    starts = coarse.edges[:-1] * coarse.block
    lengths = np.diff(starts, append=len(values))

    def within_segments(part: Floats) -> Floats:
        means = np.add.reduceat(part, starts) / lengths
        return (part - np.repeat(means, lengths)) / (noise.sigma or 1)

    ripple = within_segments(curve)
    if not (power := float(ripple @ ripple)):
        return 0.0, math.inf
    share = float(ripple @ within_segments(values)) / power
    return share, math.sqrt(correlation_time(noise.kernel) / power)


def _is_square(values: Floats, wave: Floats, noise: Noise) -> bool:
    """Whether a square wave fits about as well as `wave`.

    This detects regular jumps that are too faint to be found one by one.
    """
    size = np.abs(wave).max()
    rest = (values - coarse_segmentation(values - wave, noise.kernel).fitted()) / size

    def explained(shape: Floats) -> float:
        shape = shape - shape.mean()
        return float((rest @ shape) ** 2 / (shape @ shape))

    square = (wave > (wave.min() + wave.max()) / 2).astype(np.float64)
    return explained(square) > _AS_SQUARE * explained(wave / size)
