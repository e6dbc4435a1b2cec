"""Other explanations that a fit hints at, each as a start from which to learn."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fdrseg_core._util.arrays import deviation, in_blocks, subsample
from fdrseg_core.channels.learning import ChannelFit, Learner, named_cutoff
from fdrseg_core.channels.levelling import Layout
from fdrseg_core.channels.levels import MOST_LEVELS
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.channels.search.unresolved_levels import (
    Levels,
    evenly_spaced,
    missing_level,
    unresolved_gating,
)
from fdrseg_core.conditioning.noise import Noise, cutoff_of, on_grid
from fdrseg_core.filters.kernels import correlation_time, sum_variance
from fdrseg_core.filters.sigma import spread_by_iqr

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_UNEXPLAINED = 0.6  # of the trace's deviation: with so much left, gating may be hidden in it
_SHORT, _APART = 2000, 3.5  # samples; σ between two levels, which one Gaussian does not give
_FAINT = 5  # σ between two levels
_PARTS, _MOVED = 32, 0.04  # of a trace, in each of which a steady level is so near, in jumps
_SLOWER = 1.15  # a ratio of memories
_LONGER, _FEWEST_STRETCHES = 10, 100  # a stretch, in memories; their number
_TOO_SCATTERED = 1.5  # a ratio of deviations
_FASTER = 7  # steps of the grid, by which gating makes the filter look slower than it is


def is_too_slow(learner: Learner, fit: ChannelFit) -> bool:
    """Whether the noise has a longer memory than a filter that is known could give it."""
    if learner.taps is None and named_cutoff(learner.trace) is None:
        return False
    return correlation_time(fit.noise.kernel) > _SLOWER * correlation_time(fit.model.taps)


def varies_slowly(fit: ChannelFit) -> bool:
    """Whether the means of longer stretches scatter far more than the noise allows."""
    length, values = round(_LONGER * correlation_time(fit.noise.kernel)), fit.signal.values
    if len(values) < _FEWEST_STRETCHES * length:
        return False
    means = in_blocks(values, length).mean(axis=1)
    expected = (
        fit.noise.sigma * np.sqrt(sum_variance(fit.noise.kernel, np.array([length]))[0]) / length
    )
    return bool(spread_by_iqr(means) > _TOO_SCATTERED * expected)


def is_steady(fit: ChannelFit) -> bool:
    """Whether each main level recurs all through the trace, and always at the same current."""
    model, dwells, count = fit.model, fit.dwells, len(fit.model.amplitudes)
    if fit.signal.drift is not None or count == 1:
        return False
    rows = subsample(np.flatnonzero(dwells.settled(model.taps)))
    states = fit.states[rows].astype(np.int64)
    cells, size = rows * _PARTS // dwells.n * count + states, _PARTS * count
    is_main = model.is_main(dwells)
    times, sums = (
        np.bincount(cells, each, size).reshape(_PARTS, count)[:, is_main]
        for each in (None, fit.signal.values[rows] - model.amplitudes[states])
    )
    recurs = times.reshape(_PARTS // 4, 4, -1).any(axis=1).all()
    chance = 3 * model.sigmas[is_main] * np.sqrt(times * correlation_time(model.colour))
    return bool(recurs and np.all(np.abs(sums) <= _MOVED * model.jump * times + chance))


def hidden_gating(learner: Learner, fit: ChannelFit) -> Levels | None:
    return unresolved_gating(fit.signal.values, is_suspected=is_too_slow(learner, fit))


def stepless(fit: ChannelFit) -> ChannelFit:
    signal = replace(fit.signal, shifts=None, wander=None)
    count = len(fit.model.amplitudes)
    commonest = np.arange(count) == fit.dwells.occupancy(count).argmax()
    model = replace(fit.model.keeping(commonest), amplitudes=signal.values.mean(keepdims=True))
    return replace(fit, signal=signal, layout=Layout()).with_model(model)


def further_level(learner: Learner, fit: ChannelFit) -> Iterator[ChannelFit]:
    if len(fit.model.amplitudes) == 1 and fit.dwells.n < _SHORT:  # its events passed for slow noise
        signal = fit.signal.unlevelled()
        is_high = signal.values > np.mean(np.quantile(signal.values, [0.01, 0.99]))
        if is_high.any():
            levels = np.array([np.median(signal.values[each]) for each in (~is_high, is_high)])
            sigma = spread_by_iqr(signal.values - levels[is_high.astype(np.int64)])
            if np.ptp(levels) > _APART * sigma > 0:
                yield _afresh(learner, replace(fit, signal=signal), Levels(levels, sigma))
    if 1 < len(fit.model.amplitudes) < MOST_LEVELS:
        level = missing_level(fit.signal.values, fit.model, fit.dwells)
        if level is not None:
            yield fit.with_model(fit.model.with_level(level, fit.dwells.n))
    model = fit.model
    if len(model.amplitudes) == 2 and np.ptp(model.amplitudes) < _FAINT * model.sigmas.min():
        # A sub-level could hide in the noise of both. It shows only if it starts as a likely one.
        levels, dwell = (
            np.insert(model.amplitudes, 1, model.amplitudes.mean()),
            fit.dwells.lengths.mean(),
        )
        three = ChannelModel.first(levels, model.sigmas.min(), model.taps, dwell, model.jump)
        yield fit.with_model(replace(three, colour=model.colour))


def fast_gating(learner: Learner, fit: ChannelFit) -> Iterator[ChannelFit]:
    """Gating nearly as fast as the filter passes for noise, or for drift."""
    signal, scale = fit.signal, fit.model.sigmas.max()
    if deviation(fit.residuals(), scale) < _UNEXPLAINED * deviation(signal.values, scale):
        return
    if (guess := hidden_gating(learner, fit)) is None:
        return
    yield _afresh(learner, fit, guess)


def like_channels(learner: Learner, fit: ChannelFit) -> Iterator[ChannelFit]:
    """Several that gate quickly pass for fewer levels, in slow noise or on a drift."""
    signals = [fit.signal]
    if fit.signal.drift is not None or fit.signal.shifts or fit.signal.wander:
        signals.append(fit.signal.unlevelled())
    for signal in signals:
        guess = evenly_spaced(signal.values, correlation_time(fit.model.taps))
        if guess is None or not 2 < len(guess.amplitudes) <= MOST_LEVELS:
            continue
        misses = np.abs(guess.amplitudes[:, None] - fit.model.amplitudes).min(axis=1)
        if signal is not fit.signal or misses.max() > guess.sigma:
            yield _afresh(learner, replace(fit, signal=signal), guess)


def _afresh(learner: Learner, fit: ChannelFit, guess: Levels) -> ChannelFit:
    """From levels whose gating the fit had taken for noise."""
    cutoff = named_cutoff(learner.trace) or on_grid(cutoff_of(fit.model.slower_taps), _FASTER)
    noise, levels = Noise(guess.sigma, min(cutoff, 1.0)), guess.amplitudes
    nearest = np.searchsorted((levels[1:] + levels[:-1]) / 2, fit.signal.values)
    model = ChannelModel.first(
        levels,
        guess.sigma,
        noise.kernel if learner.taps is None else learner.taps,
        dwell=fit.dwells.n / max(int(np.sum(np.diff(nearest) != 0)), 1),
        jump=float(levels[1] - levels[0]),
    )
    return replace(fit, noise=noise, cutoff=noise.cutoff, layout=Layout()).with_model(model)
