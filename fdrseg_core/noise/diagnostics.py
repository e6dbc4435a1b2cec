"""The curves by which a user judges a fit's residuals against its noise model."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from fdrseg_core.arrays import Bools, Floats
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.errors import InputError
from fdrseg_core.noise.estimation import clipped_sd, masked_autocorrelation
from fdrseg_core.noise.kernels import autocorrelation
from fdrseg_core.segmentation import Segmentation

_MOST_SAMPLES = 1 << 21
_POINTS = 400


@dataclass(frozen=True)
class Curve:
    x: Floats
    observed: Floats
    expected: Floats


@dataclass(frozen=True)
class Diagnostics:
    correlation: Curve  # by lag, in samples
    spectrum: Curve  # by frequency; relative to white noise of the fit's σ
    quantiles: Curve  # by the normal quantile, in σ
    noise_by_level: Curve


def diagnostics(fit: Segmentation, ideal: Idealization | None = None) -> Diagnostics:
    """From the first two million samples, less those in which the filter is still rising."""
    taps = np.ones(1) if fit.kernel is None else fit.kernel
    if ideal is None:
        levels = model = fit.fitted()
        # The fit lags by the filter's delay.
        starts = fit.changepoints.astype(np.float64) - np.argmax(np.cumsum(taps) > 0.5)
    else:
        levels, model, starts = ideal.fitted(), ideal.filtered(), ideal.transitions + ideal.delay
    settled = Dwells(starts, np.empty(0, dtype=np.int64), fit.n).settled(taps)
    residuals = (fit.trace.values - model)[:_MOST_SAMPLES] / (fit.sigma or 1)
    kept = settled[:_MOST_SAMPLES] & ~np.isnan(residuals)
    if fit.sigma == 0 or np.count_nonzero(kept) < 16 or not residuals[kept].any():
        raise InputError("The fit leaves too few residuals to check.")

    lags = min(max(2 * len(taps), 20), int(np.count_nonzero(kept)) // 2)
    expected = np.pad(autocorrelation(taps), (0, lags))[: lags + 1]
    shares = np.array([NormalDist().cdf(score) for score in np.linspace(-4.5, 4.5, 61)])
    usable = np.minimum(shares, 1 - shares) * np.count_nonzero(kept) > 0.5
    scores = np.linspace(-4.5, 4.5, 61)[usable]
    return Diagnostics(
        Curve(np.arange(lags + 1.0), masked_autocorrelation(residuals, kept, lags), expected),
        _spectrum(residuals, kept, taps, fit.trace.sample_rate or 1),
        Curve(scores, np.quantile(residuals[kept], shares[usable]), scores),
        _noise_by_level(residuals[kept] * fit.sigma, levels[:_MOST_SAMPLES][kept], fit.sigma),
    )


def _spectrum(residuals: Floats, kept: Bools, taps: Floats, rate: float) -> Curve:
    """Welch's average, thinned to the peaks of log-spaced bands so that no line is lost."""
    size = min(max(1 << (len(residuals) // 16).bit_length(), 16), 1 << 15, len(residuals))
    window = np.hanning(size + 2)[1:-1]
    pieces = np.where(kept, residuals, 0)[: len(residuals) // size * size].reshape(-1, size)
    power = (
        np.mean(np.abs(np.fft.rfft(pieces * window)) ** 2, axis=0) / (window @ window) / kept.mean()
    )
    bands = np.unique(np.geomspace(1, len(power) - 1, _POINTS).astype(np.int64))
    response = (
        np.abs(np.exp(-2j * np.pi * np.outer(bands / size, np.arange(len(taps)))) @ taps) ** 2
    )
    return Curve(
        bands / size * rate,
        np.maximum.reduceat(power, bands),
        np.maximum(response / (taps @ taps), 1e-6),
    )


def _noise_by_level(residuals: Floats, levels: Floats, sigma: float) -> Curve:
    bins = np.minimum((levels - levels.min()) / (np.ptp(levels) or 1) * 12, 11).astype(np.int64)
    groups = [
        bins == index for index in np.flatnonzero(np.bincount(bins) >= min(30, len(bins) / 12))
    ]
    return Curve(
        np.array([levels[group].mean() for group in groups]),
        np.array([clipped_sd(residuals[group]) for group in groups]),
        np.full(len(groups), sigma),
    )
