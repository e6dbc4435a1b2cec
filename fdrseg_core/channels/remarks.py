"""What an idealization has to tell: where the plain model failed, and what each stage did."""

from collections.abc import Iterator

import numpy as np

from fdrseg_core.arrays import subsample
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.conditioning.first_pass import NOTABLE_DRIFT, NOTABLE_HUM, NOTABLE_RATIO
from fdrseg_core.conditioning.noise import HIGHEST_CUTOFF
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import estimate_sigma
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.wording import amount, counted, frequency

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_FEWEST_TRANSITIONS = 20  # for gating to be called dense [none]
_COARSE_STEP = 3  # in σ; the least step at which simulations went wrong [×5: digitized]
_FEWEST_KERNELS = 30  # in a trace, for the usual σ estimate [none]
_OFF_IN_SIGMAS, _OFF_IN_GAPS = 3, 0.25  # from a typical sample to a given level [none]
_WRONG_UNIT = 100  # the gap between given levels, over the trace's range [none]


def warnings_of(preparation: Preparation, fit: Segmentation, refine: bool) -> Iterator[str]:
    channel, trace, unit = preparation.channel, preparation.trace, preparation.trace.unit
    hum, drift = channel.signal.hum, channel.signal.drift
    quietest, noisiest = np.sort(channel.model.main_sigmas(channel.dwells))[[0, -1]]
    steps = np.diff(np.unique(subsample(preparation.unmasked.present_values)))
    is_coarse = len(steps) > 1 and steps.min() > _COARSE_STEP * quietest
    if is_coarse and len(channel.dwells.times) > _FEWEST_TRANSITIONS:
        yield (
            f"The digitizer's step, {amount(steps.min(), unit)}, is far above the noise, whose"
            " flicker between two values can pass for events and levels. Do not rely on them."
        )
    if quietest == 0:
        return
    if preparation.levels_given and (misfit := _level_misfit(channel, unit)):
        yield misfit
        return  # whatever else was measured rests on the wrong levels
    if masked := preparation.artefacts:
        yield (
            f"{counted(len(masked), 'artefact')} far beyond the channel's levels (the first near"
            f" sample {masked[0][0] + trace.offset:,}) had no part in the analysis."
        )
    if hum and hum.rms > NOTABLE_HUM * quietest:
        name = hum.name(trace.sample_rate)
        yield f"The trace carries {name} ({amount(hum.rms, unit)} rms), which was removed."
    if drift is not None and np.std(drift / quietest) > NOTABLE_DRIFT:
        yield f"The baseline drifts by {amount(np.ptp(drift), unit)}, and was levelled."
    if preparation.lowpass is None:
        yield from _filter_warnings(preparation)
    if noisiest > NOTABLE_RATIO * quietest:
        yield (
            f"The noise differs by level, from {amount(quietest, '')} to {amount(noisiest, unit)}. "
            "The segmentation allows for the greatest, and the refinement for each."
        )
    if len(channel.dwells.times) > max(2 * len(fit.jumps), _FEWEST_TRANSITIONS):
        rest = "The rest come from the refinement, with no FDR statement."
        yield (
            "Gating is too brief or dense for the segmentation, which finds under half of the"
            f" transitions. {rest if refine else 'Switch the refinement on.'}"
        )
    elif (usual := _usual_sigma(channel)) > NOTABLE_RATIO * noisiest:
        yield (
            f"Gating is too dense for the usual σ estimate, {amount(usual, unit)}, so σ was "
            f"measured between the events: {amount(noisiest, unit)}."
        )


def notes_of(preparation: Preparation, fit: Segmentation, refine: bool) -> tuple[str, ...]:
    channel, rate = preparation.channel, preparation.trace.sample_rate
    removed = [channel.signal.hum.name(rate)] if channel.signal.hum else []
    if channel.signal.drift is not None:
        removed.append("baseline drift")
    conditioning = f"removed {' and '.join(removed) or 'no hum or drift'}"
    kernel = "the given kernel" if preparation.kernel_given else _filter_name(channel, rate)
    if preparation.lowpass:
        cutoff = frequency(preparation.lowpass / (rate or 1), rate)
        conditioning += f", after a Gaussian low-pass at {cutoff}"
        kernel = "the recording's filter and the low-pass"
    sigmas, levels = (
        f"{', '.join(amount(value, '') for value in values)} {preparation.trace.unit}".strip()
        for values in (channel.model.sigmas, channel.model.amplitudes)
    )
    jumps = counted(len(fit.jumps), "change-point")
    refinement = counted(len(channel.dwells.times), "transition") + ", with no guarantee"
    return (
        f"Conditioning: {conditioning}.",
        f"Noise: {kernel}, with σ of {sigmas}.",
        f"Segmentation: {jumps} by {fit.method}; the FDR statement is about these.",
        f"Levels: {levels}.",
        f"Refinement: {refinement if refine else 'off'}.",
    )


def _level_misfit(channel: ChannelFit, unit: str) -> str | None:
    values, levels = subsample(channel.signal.values), channel.model.amplitudes
    low, high = np.quantile(values, [0.02, 0.98])
    off = np.median(np.abs(values[:, None] - levels).min(axis=1))
    gap = np.diff(levels).min(initial=np.inf)
    allowed = max(_OFF_IN_SIGMAS * channel.noise.sigma, min(_OFF_IN_GAPS * gap, high - low))
    if off > allowed or _WRONG_UNIT * (high - low) < gap < np.inf:
        span = f"from {amount(low, '')} to {amount(high, unit)}"
        return f"The given levels do not fit the trace, which lies {span}."
    return None


def _usual_sigma(channel: ChannelFit) -> float:
    values, lag = channel.signal.values[:200_000], len(channel.model.taps)
    return estimate_sigma(values, lag=lag) if len(values) > _FEWEST_KERNELS * lag else 0.0


def _filter_warnings(preparation: Preparation) -> Iterator[str]:
    channel, trace = preparation.channel, preparation.trace
    measured = _filter_name(channel, trace.sample_rate)
    if preparation.kernel_given:
        assumed = correlation_time(channel.model.taps)
        if correlation_time(channel.noise.kernel) > NOTABLE_RATIO * assumed:
            yield (
                f"The noise is more correlated than the kernel allows: it looks like {measured}. "
                "That voids the FDR statement; let the kernel be estimated."
            )
    elif trace.filter_cutoff and trace.sample_rate:
        named = trace.filter_cutoff / trace.sample_rate
        ratio = min(named, HIGHEST_CUTOFF) / (channel.noise.cutoff or HIGHEST_CUTOFF)
        if not 1 / NOTABLE_RATIO < ratio < NOTABLE_RATIO:
            yield (
                f"The header names a {frequency(named, trace.sample_rate)} filter, but the noise "
                f"looks like {measured}, which was used."
            )


def _filter_name(channel: ChannelFit, rate: float | None) -> str:
    cutoff = channel.noise.cutoff
    return "white noise" if cutoff is None else f"a filter at {frequency(cutoff, rate)}"
