"""Dropping a level that a decoded trace does not bear out, or adding one that it lacks."""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, prefix_length
from fdrseg_core.channels.levels import CLOSEST, MOST_LEVELS
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.response import remaining_after
from fdrseg_core.filters.sigma import ONE_SIGMA
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_CLOSEST_IN_SIGMAS = 0.7  # nearer levels are one [blocks]
_WHOLE_STEP = 0.6  # of the typical jump: so far from its neighbour, a level is no sub-level [ampa]
_NOISY = 1.3  # times the σ of both neighbours [blocks, sublevel]
_LEAST_LASTING = 0.4  # of a real sub-level's time is in dwells that settle [×5: sublevel]
_BEYOND_NOISE = 3.5  # in σ, for an excursion that lasts [deep1]
_BEYOND_MAXIMUM = 1.6  # in σ, past the usual maximum of the noise, for a lone spike [×5: rare]
_INNER_SIDE = 1.2  # σ is at most this, times the inner side's [×5: cluster]
_LONG_VISIT = 3  # kernels; one such visit proves a level [none]
_NEW_LEVEL = 0.7  # the quantile of the excursions at which it is put [×5: deep1]


def revised(
    model: ChannelModel, dwells: Dwells, residuals: Floats, states: Ints
) -> ChannelModel | None:
    """The model with a level fewer or more; None if it stands."""
    count = len(model.amplitudes)
    occupancy = dwells.occupancy(count)
    if not occupancy.all():
        return model.keeping(occupancy > 0)
    for spurious in (_too_close(model, occupancy), _mere_flicker(model, dwells, occupancy)):
        if spurious is not None:
            return model.keeping(np.arange(count) != spurious)
    for side, level in [(1, count - 1), (-1, 0)] if count < MOST_LEVELS else []:
        if excess := _excursion(model, level, side, residuals, states):
            return model.with_level(model.amplitudes[level] + side * excess, dwells.n)
    return None


def _too_close(model: ChannelModel, occupancy: Floats) -> int | None:
    """The rarer of two levels that are really one."""
    noise = np.maximum(model.sigmas[1:], model.sigmas[:-1])
    least = np.clip(_CLOSEST_IN_SIGMAS * noise, CLOSEST * model.jump, _WHOLE_STEP * model.jump)
    room = np.diff(model.amplitudes) - least
    if not np.any(room <= 0):
        return None
    lower = int(room.argmin())
    return lower + int(occupancy[lower + 1] < occupancy[lower])


def _mere_flicker(model: ChannelModel, dwells: Dwells, occupancy: Floats) -> int | None:
    """Flicker too fast to resolve mimics a sub-level, but a noisy or a fleeting one."""
    gaps, memory = np.diff(model.amplitudes), len(remaining_after(model.taps)) - 1
    long = dwells.lengths > 2 * memory
    lasting = np.bincount(dwells.states[long], dwells.lengths[long], len(occupancy))
    for level in range(1, len(occupancy) - 1):
        noisy = model.sigmas[level] > _NOISY * model.sigmas[[level - 1, level + 1]].max()
        fleeting = lasting[level] < _LEAST_LASTING * occupancy[level]
        if gaps[level - 1 : level + 1].min() < _WHOLE_STEP * model.jump and (noisy or fleeting):
            return level
    return None


def _excursion(
    model: ChannelModel, level: int, side: int, residuals: Floats, states: Ints
) -> float:
    """How far beyond an outermost level the trace goes, more than noise can explain; else 0."""
    at_level, alone = states == level, len(model.amplitudes) == 1
    if alone:
        least = (math.sqrt(2 * math.log(len(states))) + _BEYOND_MAXIMUM) * model.sigmas[0]
    else:
        # A missing level inflates its neighbour's σ, so the inner side is measured too.
        stop = prefix_length(at_level, 200_000)
        low, middle = np.quantile(side * residuals[:stop][at_level[:stop]], [ONE_SIGMA, 0.5])
        sigma = min(model.sigmas[level], _INNER_SIDE * (middle - low) or math.inf)
        least = max(_BEYOND_NOISE * sigma, _WHOLE_STEP * model.jump)
    far = np.flatnonzero((residuals > least if side > 0 else residuals < -least) & at_level)
    visits = np.diff(np.flatnonzero(np.diff(far, prepend=-2, append=len(states) + 1) > 1))
    lasting = visits[visits > correlation_time(model.taps) + 2]
    # Beside a known channel, spikes are artefacts: a further level must be seen to last.
    lasts = len(lasting) > 1 or lasting.sum() > _LONG_VISIT * len(model.taps)
    seen = len(far) > 0 if alone else lasts
    return float(np.quantile(side * residuals[far], _NEW_LEVEL)) if seen and least > 0 else 0.0
