"""The filter, as the shape of isolated transitions shows it.

The noise cannot: an amplifier's rises with frequency, and makes the filter look faster than it is.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.conditioning.noise import HIGHEST_CUTOFF, cutoff_of, on_grid
from fdrseg_core.filters.kernels import autocorrelation, bessel_kernel
from fdrseg_core.filters.response import half_rise
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
# To each side of a transition: over the cutoff; in samples.
_REACH, _LEAST_REACH = 0.9, 5  # [cluster, test2]
_FEWEST, _MOST = 4, 300  # transitions [×5: rising]
_FULL = 0.6  # of the typical jump; smaller ones are not used [×5: many, rising]
# Of the grid about the present cutoff; the times tried.
_STEPS, _TIMES = range(-14, 17), 41  # [×5: rising, test2]
_WHITE, _WOBBLE = 0.03, 0.04  # further noise: a share of the variance; a level's, in jumps [faint]
_ROUNDING = 1e-9  # a variance, below which the covariance could not be factored
_ODD = 4  # a misfit beyond so many deviations of χ² is no clean transition [none]
_SAME_CUTOFF, _DECISIVE = 1.15, 5  # a ratio; a log-likelihood [faint, many]
_FINENESS = 200  # of the step response, in points for each cycle at the cutoff [none]


@dataclass(frozen=True)
class Rise:
    """The log-likelihood of each cutoff, as a fraction of the sample rate."""

    cutoffs: Floats
    likelihoods: Floats

    @property
    def cutoff(self) -> float | None:
        """The likeliest; None if the transitions are as good as instant."""
        best = float(self.cutoffs[self.likelihoods.argmax()])
        return best if best <= HIGHEST_CUTOFF else None

    def rules_out(self, cutoff: float | None) -> bool:
        if cutoff is None or cutoff > HIGHEST_CUTOFF:
            rivals = self.cutoffs >= min(HIGHEST_CUTOFF, self.cutoffs[-1])
            cutoff, likelihood = HIGHEST_CUTOFF, self.likelihoods[rivals].max()
        else:
            likelihood = np.interp(cutoff, self.cutoffs, self.likelihoods)
        is_far = abs(math.log(cutoff / (self.cutoff or 1.0))) > math.log(_SAME_CUTOFF)
        return is_far and self.likelihoods.max() - likelihood > _DECISIVE


def measured_rise(values: Floats, model: ChannelModel, dwells: Dwells) -> Rise | None:
    """None if too few transitions stand alone."""
    guess, stride = cutoff_of(model.taps), model.stride
    reach = max(math.ceil(_REACH / guess), _LEAST_REACH)
    levels, lengths = model.amplitudes[dwells.states], dwells.lengths
    jumps, delay = np.diff(levels), half_rise(model.taps)
    alone = np.minimum(lengths[:-1], lengths[1:]) > reach + delay + 1
    chosen = subsample(np.flatnonzero(alone & (np.abs(jumps) > _FULL * model.jump)), _MOST)
    if len(chosen) < _FEWEST or not model.sigmas.all():
        return None
    places = np.arange(-reach, reach + 1, stride)
    rows = dwells.times[chosen, None].astype(np.int64) + delay + places
    shapes = (values[rows] - levels[chosen, None]) / jumps[chosen, None]

    sigmas = np.hypot(*model.sigmas[[dwells.states[chosen], dwells.states[chosen + 1]]])
    variance = max(float(np.mean((sigmas / jumps[chosen]) ** 2)) / 2, _ROUNDING)
    correlation = np.pad(autocorrelation(model.colour), (0, 2 * reach))
    covariance = correlation[np.abs(np.subtract.outer(places, places))]
    covariance = variance * (covariance + _WHITE * np.eye(len(places))) + _WOBBLE**2
    whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T

    cutoffs = np.unique([on_grid(guess, step) for step in _STEPS])
    ages = places - np.linspace(-reach / 2, reach / 2, _TIMES)[:, None]
    curves = np.interp(cutoffs[:, None, None] * ages, *_step_response()) @ whiten
    shapes = shapes @ whiten
    misfits = (curves**2).sum(axis=2)[..., None] - 2 * curves @ shapes.T + (shapes**2).sum(axis=1)
    # Real transitions fit less well than the noise allows, and so must not be trusted further.
    misfits /= max(float(np.median(misfits.min(axis=(0, 1)))) / len(places), 1.0)
    odd = len(places) + _ODD * math.sqrt(2 * len(places))
    each = np.logaddexp(np.logaddexp.reduce(-misfits / 2, axis=1), -odd / 2)
    return Rise(cutoffs, _allowing_for_flicker(each))


def _allowing_for_flicker(each: Floats) -> Floats:
    """The log-likelihood of each cutoff (row), from that of each transition (column).

    Flicker that hides in a transition makes it look slower than the filter, but never faster.
    """
    slower = np.logaddexp.accumulate(each) - np.log(np.arange(1, len(each) + 1))[:, None]
    mixed = np.logaddexp(each, slower) - math.log(2)
    return np.maximum(each.sum(axis=1), mixed.sum(axis=1) - _DECISIVE)


@cache
def _step_response() -> tuple[Floats, Floats]:
    """Of a Bessel filter, by the time since half height, in cycles at the cutoff."""
    heights = np.append(0, np.cumsum(bessel_kernel(1 / _FINENESS, length=3 * _FINENESS)))
    ages = np.arange(len(heights)) / _FINENESS
    return ages - ages[np.argmax(heights > 0.5)], heights
