"""Low-pass filter kernels, as taps that sum to 1, and what they imply for the noise."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fdrseg_core._util.arrays import Floats, as_count, as_finite_vector, as_positive
from fdrseg_core.errors import InputError

MOST_TAPS = 4096
MOST_POLES = 10
_NEGLIGIBLE_CORRELATION, _ALIASED_CORRELATION = 1e-3, 0.05
_NEGLIGIBLE_TAIL = 0.005  # of the whole response
_CUTOFF_TOLERANCE = 0.02  # of the cutoff
_GAUSSIAN_REACH = 3.5  # deviations, beyond which lies 0.05% of the filter


def as_taps(kernel: Any) -> Floats:
    """The user's own taps, checked and scaled to sum to 1."""
    taps = as_finite_vector(kernel, "The kernel")
    if len(taps) > MOST_TAPS:
        raise InputError(
            f"The kernel has {len(taps):,} taps, and the limit is {MOST_TAPS:,}. "
            "A trace that is filtered so heavily loses nothing by being decimated first."
        )
    taps = taps / (np.abs(taps).max() or 1)
    if abs(taps.sum()) <= 1e-6 * np.abs(taps).sum():
        raise InputError("The kernel's taps sum to zero, so it would erase every level. "
                         "Give the taps of a low-pass filter.")  # fmt: skip
    return taps / taps.sum()


def bessel_kernel(
    cutoff: float, poles: int = 4, *, length: int | None = None, whole_steps: bool = False
) -> Floats:
    """The impulse response of an analogue Bessel filter.

    Parameters
    ----------
    cutoff : float
        The half-power frequency, as a fraction of the sample rate.
    poles : int
        From 1 to 10. Amplifiers mostly have 4 or 8.
    length : int, optional
        The number of taps. By default they stop once they hold 99.5% of the response and the
        autocorrelation stays under 0.001.
    whole_steps : bool
        Sample the response at 0, 1, 2, ... and default to `ceil(3 / cutoff)` taps, as the paper
        does. Otherwise it is sampled at 0.5, 1.5, ...

    Returns
    -------
    ndarray
        The taps, which sum to 1.

    Examples
    --------
    >>> len(fs.bessel_kernel(1_000 / 10_000))
    12
    """
    cutoff = _as_cutoff(cutoff)
    roots, residues = _bessel_modes(as_count(poles, "The number of poles", 1, MOST_POLES))
    first = 0.0 if whole_steps else 0.5

    def response(corner: float, count: int | None = None) -> Floats:
        phases = 2 * np.pi * corner * (first + np.arange(count or math.ceil(3 / corner)))
        return (np.exp(np.outer(phases, roots)) @ residues).real

    corner = _corner_for(cutoff, response)
    if length is not None:
        return as_taps(response(corner, as_count(length, "The kernel's length", 1, MOST_TAPS)))
    taps = response(corner)
    if whole_steps:
        return as_taps(taps)
    # The analogue filter's autocorrelation at whole lags, in closed form.
    weights = -residues * (residues / np.add.outer(roots, roots)).sum(axis=1)
    lags = 2 * np.pi * corner * np.arange(len(taps))
    correlation = (np.exp(np.outer(lags, roots)) @ weights).real / weights.sum().real
    if cutoff >= 0.5 and abs(autocorrelation(taps)[1] - correlation[1]) > _ALIASED_CORRELATION:
        # The pulse falls between the samples, so the taps take the noise's correlation instead.
        return as_taps([1, correlation[1]])
    correlated = np.flatnonzero(np.abs(correlation) >= _NEGLIGIBLE_CORRELATION)[-1] + 2
    # A filter with many poles delays its pulse until after the correlation has died away.
    tails = np.cumsum(np.abs(taps[::-1]))
    return as_taps(taps[: max(correlated, np.count_nonzero(tails > _NEGLIGIBLE_TAIL * tails[-1]))])


def gaussian_kernel(cutoff: float, *, length: int | None = None) -> Floats:
    """The impulse response of a Gaussian filter.

    Parameters
    ----------
    cutoff : float
        The half-power frequency, as a fraction of the sample rate.
    length : int, optional
        The number of taps. By default they span ±3.5 deviations.

    Returns
    -------
    ndarray
        The taps, which sum to 1.

    References
    ----------
    D. Colquhoun and F. Sigworth (1995). Fitting and statistical analysis of single-channel records.
    In Single-Channel Recording, 2nd edition, 483-587. Plenum.

    Examples
    --------
    >>> fs.gaussian_kernel(0.25).round(2).tolist()
    [0.0, 0.14, 0.71, 0.14, 0.0]
    """

    def response(corner: float, count: int | None = None) -> Floats:
        deviation = math.sqrt(math.log(2)) / (2 * math.pi * corner)
        count = count or 2 * round(_GAUSSIAN_REACH * deviation) + 1
        return np.exp(-0.5 * ((np.arange(count) - (count - 1) / 2) / deviation) ** 2)

    count = None if length is None else as_count(length, "The kernel's length", 1, MOST_TAPS)
    return as_taps(response(_corner_for(_as_cutoff(cutoff), response), count))


def moving_average_kernel(length: int) -> Floats:
    """The taps of a running mean.

    Parameters
    ----------
    length : int
        The number of samples that it averages.

    Returns
    -------
    ndarray
        The taps, which sum to 1.

    Examples
    --------
    >>> fs.moving_average_kernel(4).tolist()
    [0.25, 0.25, 0.25, 0.25]
    """
    return as_taps(np.ones(as_count(length, "The kernel's length", 1, MOST_TAPS)))


def autocorrelation(taps: Floats) -> Floats:
    """The correlation of filtered white noise at lags 0 to `len(taps) - 1`."""
    covariance = np.correlate(taps, taps, "full")[len(taps) - 1 :]
    return covariance / covariance[0]


def sum_variance(taps: Floats, lengths: Floats) -> Floats:
    """The variance of a sum of so many successive samples of filtered noise of variance 1."""
    increments = 2 * np.cumsum(autocorrelation(taps)) - 1
    variances = np.concatenate([[0], np.cumsum(increments)])
    within = np.interp(lengths, np.arange(len(variances)), variances)
    return within + increments[-1] * np.maximum(lengths - len(taps), 0)


def _as_cutoff(cutoff: float) -> float:
    cutoff = as_positive(cutoff, "The cutoff")
    if not 1 / MOST_TAPS <= cutoff <= 1:
        raise InputError(
            f"The cutoff is {cutoff:g} times the sample rate, but must be from 1/{MOST_TAPS} to 1 "
            "times it. A cutoff of 1 kHz at a rate of 10 kHz is 0.1."
        )
    return cutoff


def _corner_for(cutoff: float, response: Callable[[float], Floats]) -> float:
    """The corner frequency whose `response`, once sampled, has half power at `cutoff`.

    That is the cutoff itself, unless the response is so brief that sampling aliases it.
    """

    def excess_power(corner: float, frequency: float = cutoff) -> float:
        taps = response(corner)
        gain = taps @ np.exp(-2j * np.pi * frequency * np.arange(len(taps))) / taps.sum()
        return float(abs(gain) ** 2 - 0.5)

    below, above = (cutoff * (1 + sign * _CUTOFF_TOLERANCE) for sign in (-1, 1))
    if cutoff >= 0.5 or excess_power(cutoff, below) > 0 > excess_power(cutoff, above):
        return cutoff
    from scipy.optimize import brentq

    corners = cutoff * np.geomspace(0.25, 4, 129)
    crossings = np.flatnonzero(np.diff(np.sign([excess_power(each) for each in corners])))
    nearest = crossings[np.abs(crossings + 0.5 - len(corners) // 2).argmin()]
    return brentq(excess_power, corners[nearest], corners[nearest + 1])


@cache
def _bessel_modes(poles: int) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The poles and residues of the filter whose half-power angular frequency is 1."""
    from scipy.signal import besselap

    _, roots, gain = besselap(poles, norm="mag")
    return roots, gain / (np.subtract.outer(roots, roots) + np.eye(poles)).prod(axis=1)


def correlation_time(taps: Floats) -> float:
    """How many samples of filtered noise are worth one independent sample."""
    return max(float(taps.sum() ** 2 / (taps @ taps)), 1.0)
