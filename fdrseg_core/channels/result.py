"""From a prepared trace to its idealization at one β, with all that has to be said of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, as_count
from fdrseg_core._util.wording import counted, false_share
from fdrseg_core.channels.checks import accuracy, stages
from fdrseg_core.channels.checks.suitability import why_no_popen
from fdrseg_core.channels.closed import Clue, closed_level
from fdrseg_core.channels.counting import channels_at
from fdrseg_core.channels.deferred import DeferredSegmentation
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.patch import Drive
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.channels.ranking import Ranking
from fdrseg_core.data.findings import messages
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.data.trace import Trace, moment
from fdrseg_core.estimators.common import resolved_sigma
from fdrseg_core.estimators.multiscale import DFDRSEG, FDRSEG
from fdrseg_core.filters.kernels import as_taps, correlation_time
from fdrseg_core.filters.response import remaining_after
from fdrseg_core.kinetics.dwells import Dwells
from fdrseg_core.quantiles.thresholds import alpha_for, as_alpha

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_SURE = 5.5  # the z-score at which a brief event is nearly always found [dense, hum]


@dataclass(frozen=True)
class Choices:
    """Those arguments of `idealize` that need nothing to be learned again."""

    beta: float
    alpha: float | None
    sigma: Any
    levels: Floats | None
    closed: int | None
    refine: bool


def concluded(
    raw: Trace,
    preparation: Preparation,
    choices: Choices,
    drive: Drive,
    clues: Sequence[Clue] = (),
    place: Callable[[int], str] | None = None,
) -> Idealization:
    """`clues` to the closed level are added to the trace's own, and `place` names a row."""
    trace, channel, model = preparation.trace, preparation.channel, preparation.channel.model
    levels, refine, sigma = choices.levels, choices.refine, choices.sigma
    if sigma is None:
        sigma = float(model.main_sigmas(channel.dwells).max()) or None
    elif callable(sigma):
        sigma = sigma(trace)
    alpha = alpha_for(choices.beta) if choices.alpha is None else as_alpha(choices.alpha)
    segmentation = deferred_segmentation(trace, model.slower_taps, alpha, sigma)

    chosen = preparation.ranking.within(choices.beta)
    if refine:
        ranking = _on_rows(chosen, preparation.delay, trace)
    else:
        ranking = Ranking.unrated(_nearest_levels(segmentation, model.amplitudes))
    count, likely = len(model.amplitudes), closed_level(channel, drive.polarity, clues)
    is_chosen = choices.closed is not None and count > 1  # a sweep may have no opening
    closed = choices.closed if is_chosen else likely.level
    closed = as_count(closed, "The index of the closed level", -count, count - 1) % count
    resolution = _resolution(channel) if refine else len(model.slower_taps) - 0.5
    fdp = float(ranking.transition_q.max(initial=0)) if refine else np.nan

    whole = raw if drive.plateau else preparation.unmasked
    if no_popen := why_no_popen(preparation, len(ranking.dwells.times), whole):
        findings = [no_popen]  # whatever else was measured rests on the wrong levels
    else:
        findings = [*drive.findings()]
        findings += accuracy.about_levels(
            preparation, None if is_chosen else likely, drive.polarity
        )
        if levels is not None:
            findings += accuracy.about_typed(levels, model.amplitudes, trace.unit)
        findings += stages.allowed_for(preparation, place or partial(moment, trace))
        if refine:
            findings += accuracy.about_popen(channel, chosen.dwells, closed)
            findings += accuracy.about_flicker(channel, closed)
            findings += accuracy.about_events(preparation, ranking.dwells)
        else:
            findings += accuracy.about_segments(preparation, segmentation)
    wander, channels = channel.signal.wander, None
    if known := drive.patch.channels:
        channels = channels_at(model.amplitudes, closed, ranking.dwells, resolution, known)
    return Idealization(
        segmentation,
        model.amplitudes if levels is None else levels,
        model.sigmas,
        ranking.dwells.times,
        ranking.dwells.states,
        closed,
        resolution,
        raw,
        model.taps,
        channel.cutoff and channel.cutoff * (trace.sample_rate or 1),
        preparation.delay,
        messages(findings),
        stages.notes_of(
            preparation, segmentation.method, refinement(len(ranking.dwells.times), fdp)
        ),
        estimated_fdp=fdp,
        q_values=ranking.dwell_q if refine else None,
        decoys=ranking.counts if refine else None,
        closed_rival=likely.other if likely.is_guess and not (is_chosen or no_popen) else None,
        objection=no_popen.message if no_popen else None,
        channels=channels,
        findings=tuple(findings),
        wander=wander and replace(wander, gain=trace.with_present(wander.gain).values),
    )


def refinement(transitions: int, fdp: float) -> str:
    return "off" if np.isnan(fdp) else f"{counted(transitions, 'transition')}, {false_share(fdp)}"


def deferred_segmentation(
    trace: Trace, taps: Floats, alpha: float | None, sigma: float | None
) -> Segmentation:
    kernel = as_taps(taps) if len(taps) > 1 else None
    method = FDRSEG if kernel is None else DFDRSEG
    arguments = (trace,) if kernel is None else (trace, taps)
    return DeferredSegmentation.of(
        partial(method.estimator, *arguments, alpha=alpha, sigma=sigma),
        sigma=resolved_sigma(trace, sigma, lag=len(taps)),
        trace=trace,
        method=method.label,
        alpha=alpha,
        kernel=kernel,
    )


def resegmented(ideal: Idealization, trace: Trace, sigma: float | None) -> Idealization:
    """The same events, over a segmentation of other samples or with another σ."""
    fit = ideal.segmentation
    taps = np.ones(1) if fit.kernel is None else fit.kernel
    return replace(ideal, segmentation=deferred_segmentation(trace, taps, fit.alpha, sigma))


def _on_rows(ranking: Ranking, delay: float, trace: Trace) -> Ranking:
    """From the samples that are present to the trace's rows, and inside its ends."""
    times = ranking.dwells.times - delay
    first, stop = np.count_nonzero(times <= 0.5), np.count_nonzero(times < ranking.dwells.n - 0.5)
    times = times[first:stop]
    if trace.present is not None:
        nearest = np.ceil(times - 0.5).astype(np.int64)
        times = times + trace.present[nearest] - nearest
    inside = slice(first, first + len(times) + 1)
    return replace(
        ranking,
        dwells=Dwells(times, ranking.dwells.states[inside], len(trace)),
        transition_q=ranking.transition_q[first:stop],
        dwell_q=ranking.dwell_q[inside],
    )


def _nearest_levels(fit: Segmentation, amplitudes: Floats) -> Dwells:
    states = np.abs(fit.levels[:, None] - amplitudes).argmin(axis=1)
    return Dwells(fit.changepoints.astype(np.float64), states, fit.n).resolved(0)


def _resolution(channel: ChannelFit) -> float:
    """The width at which a pulse stands out of the noise and reaches half its height."""
    model = channel.model
    kinds = (model.is_main(channel.dwells), channel.dwells.occupancy(len(model.sigmas)) > 0)
    levels = next((each for each in kinds if each.sum() > 1), np.ones(len(model.sigmas), bool))
    sigmas = np.minimum(model.sigmas[levels], model.main_sigmas(channel.dwells).max())
    # Of the pair of neighbouring levels that is the easiest to tell apart.
    noises = np.maximum(sigmas[1:], sigmas[:-1]) / np.diff(model.amplitudes[levels])
    width = correlation_time(model.taps) * (_SURE * min(noises.tolist(), default=0)) ** 2
    if len(remaining_after(model.taps)) == 1:
        return float(np.floor(width)) + 0.5  # dwells are whole samples
    return max(width, 0.5 / float(model.taps.max()), float(model.stride))
