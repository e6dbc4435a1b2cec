"""The noise's size and filter, measured in the trace itself."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from fdrseg_core.arrays import Bools, Floats
from fdrseg_core.noise.differences import HALF_CORRELATION, core_of, slowest_cutoff
from fdrseg_core.noise.kernels import MOST_TAPS, autocorrelation, bessel_kernel
from fdrseg_core.noise.sigma import estimate_sigma, spread_by_mad
from fdrseg_core.noise.sketch import Sketch, sketch
from fdrseg_core.trace import as_trace

_STEPS_PER_OCTAVE = 12  # cutoffs lie on a grid, so that their thresholds are often cached
_HIGHEST_CUTOFF = 0.4  # above it, the noise is as good as white
_MOST_SAMPLES = 400_000


@dataclass(frozen=True)
class Noise:
    """White noise through a 4-pole Bessel filter.

    `cutoff` is a fraction of the sample rate, or None for noise that is white.
    """

    sigma: float
    cutoff: float | None

    @property
    def kernel(self) -> Floats:
        return np.ones(1) if self.cutoff is None else _kernel(self.cutoff)


@dataclass(frozen=True)
class Survey:
    """A first look at a trace, before anything is known of it."""

    noise: Noise
    sketch: Sketch
    is_dense: bool  # jumps are so frequent that they inflate the IQR of differences
    slowest: float  # no cutoff below this fits the trace


def estimate_noise(y: Any) -> Noise:
    """σ and the filter's cutoff, from the stretches between jumps."""
    return survey(as_trace(y).present_values).noise


def survey(values: Floats, taps: Floats | None = None) -> Survey:
    """`taps`, if known, only set the scale at which the trace is sketched."""
    if len(values) < 16 or (sigma := estimate_sigma(values[:_MOST_SAMPLES])) == 0:
        sigma = estimate_sigma(values) if len(values) > 3 else 0.0
        return Survey(Noise(sigma, None), sketch(values, np.ones(1)), False, 1.0)
    slowest = slowest_cutoff(values)
    noise = (
        _from_differences(values, slowest)
        if slowest < 0.1
        else Noise(core_of(values, 1).sigma or sigma, None)
    )
    rough = sketch(values, noise.kernel if taps is None else taps)
    dense = bool(core_of(values, min(len(noise.kernel), len(values) // 4)).jump)
    # Between jumps so dense no stretch is quiet, and missed jumps would pass for correlation.
    if dense and (noise.cutoff is None or rough.dense_jump):
        return Survey(noise, rough, True, slowest)
    # Too high a cutoff cuts the sketch too finely, which hides correlation. So look again.
    for _ in range(3):
        before, noise = (
            noise,
            from_residuals(values - rough.fitted(), rough.quiet(), slowest) or noise,
        )
        if taps is not None or correlation_time(noise.kernel) < 1.3 * correlation_time(
            before.kernel
        ):
            break
        rough = sketch(values, noise.kernel)
    return Survey(noise, rough, dense, slowest)


def from_residuals(residuals: Floats, quiet: Bools, slowest: float) -> Noise | None:
    """The noise that best matches the residuals of the quiet samples; None if they are too few."""
    count = int(np.count_nonzero(quiet))
    if count < 30:
        return None
    stop = (
        len(quiet) if count <= _MOST_SAMPLES else np.searchsorted(np.cumsum(quiet), _MOST_SAMPLES)
    )
    residuals, quiet = residuals[:stop], quiet[:stop]
    sigma = clipped_sd(residuals[quiet])
    if sigma == 0:
        return Noise(0.0, None)
    correlation = masked_autocorrelation(
        np.clip(residuals / sigma, -4, 4), quiet, min(count // 8, MOST_TAPS // 4)
    )
    cutoff = _matching_cutoff(correlation, count)
    return Noise(sigma, cutoff and max(cutoff, _on_grid(slowest)))


def clipped_sd(residuals: Floats) -> float:
    """The standard deviation, less any outliers. Unlike the MAD's, its error is near the least."""
    scale = spread_by_mad(residuals[:: len(residuals) // 20_000 + 1]) or float(
        np.abs(residuals).max()
    )
    if scale == 0:
        return 0.0
    scaled = residuals / scale
    kept = scaled[np.abs(scaled) < 5]
    return scale * float(np.sqrt(np.mean(kept**2))) if len(kept) else scale


def masked_autocorrelation(values: Floats, kept: Bools, lags: int) -> Floats:
    """At lags from 0, over the pairs of samples that are both kept."""
    size = 1 << (len(values) + lags).bit_length()
    products, pairs = (
        np.fft.irfft(np.abs(np.fft.rfft(each, size)) ** 2)[: lags + 1]
        for each in (np.where(kept, values, 0.0), kept.astype(np.float64))
    )
    covariance = products / np.maximum(pairs, 1)
    return covariance / (covariance[0] or 1)


def correlation_time(taps: Floats) -> float:
    """How many samples of filtered noise are worth one independent sample."""
    return max(float(taps.sum() ** 2 / (taps @ taps)), 1.0)


@cache
def _kernel(cutoff: float) -> Floats:
    return bessel_kernel(cutoff)


def _on_grid(cutoff: float, steps: int = 0) -> float:
    step = round(_STEPS_PER_OCTAVE * math.log2(cutoff / 0.1)) + steps
    return min(max(0.1 * 2 ** (step / _STEPS_PER_OCTAVE), 2 / MOST_TAPS), 1.0)


def _from_differences(values: Floats, slowest: float) -> Noise:
    """The spread of differences rises with the lag, steeply, until the filter has forgotten."""
    spreads = [core_of(values, 1).sigma]
    while (lag := 2 ** len(spreads)) < min(0.6 / slowest, len(values) / 8):
        spreads.append(max(core_of(values, lag).sigma, spreads[-1]))
        if spreads[-1] < 1.38 * spreads[-2] and lag > 0.04 / slowest:
            break
    half = np.interp(spreads[-1] / math.sqrt(2), [0, *spreads], [0, *2 ** np.arange(len(spreads))])
    return Noise(
        spreads[-1], _on_grid(min(max(HALF_CORRELATION / max(half, 0.5), slowest), _HIGHEST_CUTOFF))
    )


def _matching_cutoff(correlation: Floats, count: int) -> float | None:
    correlation = _without_wander(correlation)
    if correlation[1] < 0.06 + 2.5 / math.sqrt(count):
        return None
    half = int(np.argmax(correlation < 0.5)) or len(correlation)
    lags = min(2 * half + 1, len(correlation))

    cutoffs = [_on_grid(HALF_CORRELATION / half, steps) for steps in range(-8, 18)]
    models = np.array(
        [np.pad(autocorrelation(_kernel(each)), (0, lags))[:lags] for each in cutoffs]
    )
    misfits = (models - correlation[:lags]) ** 2
    # Amplifier noise that rises with frequency shortens the whole curve, and white digitizer noise
    # lowers its start. Either makes the filter look faster, so the slower reading is the truer.
    cutoff = min(cutoffs[misfits.sum(axis=1).argmin()], cutoffs[misfits[:, 1].argmin()])
    return cutoff if cutoff <= _HIGHEST_CUTOFF else None


def _without_wander(correlation: Floats) -> Floats:
    """Slow wander lifts every lag alike. The filter's own part ends where the fall levels off."""
    fall = np.maximum(1 - correlation, 1e-12)
    lags = np.arange(1, (len(fall) + 1) // 2)
    growth = fall[2 * lags] / fall[lags]
    # Only a filter makes the fall faster than linear, even if white noise hides its start.
    steep = int(np.argmax(growth[:8] > 2))
    level = lags[steep + np.argmax(np.append(growth[steep:-1], 0) < 1.45)]
    return 1 - fall / min(fall[2 * level], 1.0)
