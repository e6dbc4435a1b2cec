"""The noise's size and filter, measured in the trace itself."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, prefix_length
from fdrseg_core.conditioning.coarse import CoarseSegmentation, coarse_segmentation
from fdrseg_core.conditioning.differences import (
    HALF_CORRELATION,
    difference_mixture,
    slowest_cutoff,
)
from fdrseg_core.data.trace import as_trace
from fdrseg_core.filters.kernels import MOST_TAPS, autocorrelation, bessel_kernel, correlation_time
from fdrseg_core.filters.sigma import clipped_sd, estimate_sigma

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_STEPS_PER_OCTAVE = 12  # cutoffs lie on a grid, so that their thresholds are often cached [mosaic]
HIGHEST_CUTOFF = 0.4  # above it, the noise is as good as white [cluster, mosaic]
_MOST_SAMPLES = 200_000  # [none]
_PIECE = 60_000  # samples in one transform
_FEWEST_SAMPLES, _FEWEST_QUIET = 16, 30  # in a trace; between its jumps [none]
_SURELY_FILTERED = 0.1  # a bound on the cutoff below this shows a filter [cluster, open]
_MOST_LOOKS, _SAME_MEMORY = 3, 1.3  # another look follows a greater change [×5: faint, test2]
_CLIP = 4  # in σ, for the autocorrelation [test2]
_FEWEST_LAG_SPANS = 8  # a lag is at most 1/8 of the samples [none]
_SHORTEST_LAG, _LONGEST_LAG = 0.04, 0.6  # over the slowest cutoff [×5: open, test2]
_LEVELLED_SPREAD = 1.38  # its growth when the lag doubles; a walk's is √2 [test2]
_WHITE, _STANDARD_ERRORS = 0.06, 2.5  # the correlation of neighbours [none]
_CUTOFF_TIMES_MEMORY = 0.478  # for a Bessel filter with 4 poles [faint, test2]
_SEARCH = range(-8, 18)  # steps of the grid about the first guess
_STEEP_LAGS, _LEVELLED_FALL = 8, 1.45  # growth when the lag doubles [dense, silent]


@dataclass(frozen=True)
class Noise:
    """White noise through a 4-pole Bessel filter.

    Attributes
    ----------
    sigma : float
        Its standard deviation, after the filter.
    cutoff : float or None
        A fraction of the sample rate; None for noise that is white.

    Examples
    --------
    >>> fs.Noise(1.0, None).kernel.tolist()
    [1.0]
    """

    sigma: float
    cutoff: float | None

    @property
    def kernel(self) -> Floats:
        """The filter's taps."""
        return np.ones(1) if self.cutoff is None else _kernel(self.cutoff)


@dataclass(frozen=True)
class InitialNoise:
    """A first look at a trace, before anything is known of it."""

    noise: Noise
    coarse: CoarseSegmentation
    is_dense: bool  # jumps are so frequent that they inflate the IQR of differences
    slowest: float  # no cutoff below this fits the trace


def estimate_noise(y: Any) -> Noise:
    """σ and the filter's cutoff, from the stretches between jumps.

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.

    Returns
    -------
    Noise
        σ, the cutoff and its kernel.

    Examples
    --------
    >>> trace = fs.signals.channel(sigma=0.1, seed=1).trace
    >>> noise = fs.estimate_noise(trace)
    >>> round(noise.sigma, 2), round(noise.cutoff, 2)
    (0.1, 0.1)
    """
    return initial_noise(as_trace(y).present_values).noise


def initial_noise(values: Floats, taps: Floats | None = None) -> InitialNoise:
    """`taps`, if known, only set the scale of the coarse segmentation."""
    if len(values) < _FEWEST_SAMPLES or (sigma := estimate_sigma(values[:_MOST_SAMPLES])) == 0:
        sigma = estimate_sigma(values) if len(values) > 3 else 0.0
        return InitialNoise(Noise(sigma, None), coarse_segmentation(values, np.ones(1)), False, 1.0)
    slowest = slowest_cutoff(values)
    if slowest < _SURELY_FILTERED:
        noise = _from_differences(values, slowest)
    else:
        noise = Noise(difference_mixture(values, 1).sigma or sigma, None)
    coarse = coarse_segmentation(values, noise.kernel if taps is None else taps)
    is_dense = bool(difference_mixture(values, min(len(noise.kernel), len(values) // 4)).jump)
    # Between jumps so dense no stretch is quiet, and missed jumps would pass for correlation.
    if is_dense and (noise.cutoff is None or coarse.dense_jump):
        return InitialNoise(noise, coarse, True, slowest)
    # Too high a cutoff cuts the trace too finely, which hides correlation. So look again.
    for _ in range(_MOST_LOOKS):
        memory = correlation_time(noise.kernel)
        noise = from_residuals(values, coarse.fitted(), coarse.quiet(), slowest) or noise
        if taps is not None or correlation_time(noise.kernel) < _SAME_MEMORY * memory:
            break
        coarse = coarse_segmentation(values, noise.kernel)
    return InitialNoise(noise, coarse, is_dense, slowest)


def from_residuals(
    values: Floats, fit: Floats | float, quiet: Bools, slowest: float
) -> Noise | None:
    """The noise that best matches the residuals of the quiet samples; None if they are too few."""
    count = int(np.count_nonzero(quiet))
    if count < _FEWEST_QUIET:
        return None
    stop = prefix_length(quiet, _MOST_SAMPLES) - 1 if count > _MOST_SAMPLES else None
    residuals, quiet = values[:stop] - np.broadcast_to(fit, len(values))[:stop], quiet[:stop]
    sigma = clipped_sd(residuals[quiet])
    if sigma == 0:
        return Noise(0.0, None)
    lags = min(count // _FEWEST_LAG_SPANS, MOST_TAPS // 4)
    correlation = masked_autocorrelation(np.clip(residuals / sigma, -_CLIP, _CLIP), quiet, lags)
    cutoff = _matching_cutoff(correlation, count)
    return Noise(sigma, cutoff and max(cutoff, on_grid(slowest)))


def masked_autocorrelation(values: Floats, kept: Bools, lags: int) -> Floats:
    """At lags from 0, over the pairs of samples that are both kept, and in one piece."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(min(len(values), _PIECE) + lags + 1, real=True)
    powers = np.zeros((2, size // 2 + 1))
    for start in range(0, len(values), _PIECE):
        if (own := kept[start : start + _PIECE]).any():
            powers += np.abs(rfft([np.where(own, values[start:][:_PIECE], 0), own], size)) ** 2
    products, pairs = irfft(powers, size)[:, : lags + 1]
    covariance = products / np.maximum(pairs, 1)
    return covariance / (covariance[0] or 1)


@cache
def _kernel(cutoff: float) -> Floats:
    return bessel_kernel(cutoff)


def cutoff_of(taps: Floats) -> float:
    """Of the Bessel filter that has about the same memory."""
    return min(_CUTOFF_TIMES_MEMORY / correlation_time(taps), HIGHEST_CUTOFF)


def on_grid(cutoff: float, steps: int = 0) -> float:
    step = round(_STEPS_PER_OCTAVE * math.log2(cutoff / 0.1)) + steps
    return min(max(0.1 * 2 ** (step / _STEPS_PER_OCTAVE), 2 / MOST_TAPS), 1.0)


def _from_differences(values: Floats, slowest: float) -> Noise:
    """The spread of differences rises with the lag, steeply, until the filter has forgotten."""
    spreads = [difference_mixture(values, 1).sigma]
    longest = min(_LONGEST_LAG / slowest, len(values) / _FEWEST_LAG_SPANS)
    while (lag := 2 ** len(spreads)) < longest:
        spreads.append(max(difference_mixture(values, lag).sigma, spreads[-1]))
        if spreads[-1] < _LEVELLED_SPREAD * spreads[-2] and lag > _SHORTEST_LAG / slowest:
            break
    half = np.interp(spreads[-1] / math.sqrt(2), [0, *spreads], [0, *2 ** np.arange(len(spreads))])
    cutoff = max(HALF_CORRELATION / max(half, 0.5), slowest)
    return Noise(spreads[-1], on_grid(min(cutoff, HIGHEST_CUTOFF)))


def _matching_cutoff(correlation: Floats, count: int) -> float | None:
    correlation = _without_wander(correlation)
    if correlation[1] < _WHITE + _STANDARD_ERRORS / math.sqrt(count):
        return None
    half = int(np.argmax(correlation < 0.5)) or len(correlation)
    lags = min(2 * half + 1, len(correlation))

    cutoffs = [on_grid(HALF_CORRELATION / half, steps) for steps in _SEARCH]
    models = [np.pad(autocorrelation(_kernel(each)), (0, lags))[:lags] for each in cutoffs]
    misfits = (np.array(models) - correlation[:lags]) ** 2
    # Amplifier noise that rises with frequency shortens the whole curve, and white digitizer noise
    # lowers its start. Either makes the filter look faster, so the slower reading is the truer.
    cutoff = min(cutoffs[misfits.sum(axis=1).argmin()], cutoffs[misfits[:, 1].argmin()])
    return cutoff if cutoff <= HIGHEST_CUTOFF else None


def _without_wander(correlation: Floats) -> Floats:
    """Slow wander lifts every lag alike. The filter's own part ends where the fall levels off."""
    fall = np.maximum(1 - correlation, 1e-12)
    lags = np.arange(1, (len(fall) + 1) // 2)
    growth = fall[2 * lags] / fall[lags]
    # Only a filter makes the fall faster than linear, even if white noise hides its start.
    steep = int(np.argmax(growth[:_STEEP_LAGS] > 2))
    level = lags[steep + np.argmax(np.append(growth[steep:-1], 0) < _LEVELLED_FALL)]
    return 1 - fall / min(fall[2 * level], 1.0)
