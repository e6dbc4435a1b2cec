"""What each stage of an idealization did, and what it found in the trace and allowed for."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import amount, amounts, counted, frequency, listed
from fdrseg_core.channels.learning import ChannelFit, named_cutoff
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.conditioning.first_pass import NOTABLE_DRIFT, NOTABLE_HUM, NOTABLE_RATIO
from fdrseg_core.conditioning.noise import HIGHEST_CUTOFF, Noise
from fdrseg_core.data.findings import Finding
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import estimate_sigma

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_FAR_SLOWER = 1.8  # the ratio of the filter's cutoff to the noise's [×5: dense, faint]
_FEWEST_KERNELS = 30  # in a trace, for the usual σ estimate [none]

_FREQUENCIES = 1 << 18  # at which a kernel's response is taken


def allowed_for(preparation: Preparation, place: Callable[[int], str]) -> Iterator[Finding]:
    """What was found in the trace, and allowed for."""
    channel, unit = preparation.channel, preparation.trace.unit
    quietest, noisiest = np.sort(channel.model.main_sigmas(channel.dwells))[[0, -1]]
    if quietest == 0:
        return
    yield from _removed(preparation, quietest, place)
    if preparation.lowpass is None:
        yield from _check_filter(preparation)
    if noisiest > NOTABLE_RATIO * quietest:
        yield Finding.of(
            "noise-by-level",
            f"The noise differs by level, from {amounts([quietest, noisiest], unit, ' to ')}. "
            "The events allow for each, and the segmentation for the greatest.",
        )
    if (usual := _usual_sigma(channel)) > NOTABLE_RATIO * noisiest:
        yield Finding.of(
            "sigma-between-events",
            f"Gating is too dense for the usual σ estimate, {amount(usual, unit)}, so σ was "
            f"measured between the events: {amount(noisiest, unit)}.",
        )


def notes_of(preparation: Preparation, method: str, refinement: str) -> tuple[str, ...]:
    """Each is a stage's name, and what it did. None denies what an earlier step may have done."""
    model, unit = preparation.channel.model, preparation.trace.unit
    notes = {
        "Conditioning": " ".join(_conditioning(preparation)),
        "Filter": _about_filter(preparation),
        "Noise": f"σ was {amounts(model.sigmas, unit)}.",
        "Segmentation": f"{method} made it, and the paper's FDR statement is about it alone.",
        "Levels": f"{amounts(model.amplitudes, unit)}.",
        "Refinement": f"{refinement}.",
    }
    return tuple(f"{stage}: {text}" for stage, text in notes.items() if text)


def by_stage(notes: Iterable[str]) -> dict[str, str]:
    return dict(note.split(": ", 1) for note in notes)


def _conditioning(preparation: Preparation) -> Iterator[str]:
    signal, rate = preparation.channel.signal, preparation.trace.sample_rate
    if masked := preparation.artefacts:
        yield f"The analysis left out {counted(len(masked), 'artefact')} far beyond the levels."
    if lowpass := preparation.lowpass:
        yield f"A Gaussian low-pass at {frequency(lowpass / (rate or 1), rate)} was applied."
    removed = [signal.hum.name(rate)] if signal.hum else []
    if signal.drift is not None:
        removed.append("baseline drift")
    if signal.shifts:
        removed.append(f"{counted(len(signal.shifts.times), 'shift')} of the baseline")
    if signal.wander:
        removed.append("the wander of the open amplitude")
    if removed:
        yield f"The signal was corrected for {listed(removed)}."


def _removed(
    preparation: Preparation, sigma: float, place: Callable[[int], str]
) -> Iterator[Finding]:
    signal, trace, unit = preparation.channel.signal, preparation.trace, preparation.trace.unit
    if masked := preparation.artefacts:
        yield Finding.of(
            "artefacts-left-out",
            f"{counted(len(masked), 'artefact')} far beyond the channel's levels (the first near"
            f" {place(masked[0][0])}) had no part in the analysis.",
        )
    if (hum := signal.hum) and hum.rms > NOTABLE_HUM * sigma:
        name = hum.name(trace.sample_rate)
        yield Finding.of(
            "hum-removed",
            f"The trace carries {name} ({amount(hum.rms, unit)} rms), which was removed.",
        )
    if signal.drift is not None and np.std(signal.drift / sigma) > NOTABLE_DRIFT:
        yield Finding.of(
            "drift-removed",
            f"The baseline drifts by {amount(np.ptp(signal.drift), unit)}, and was levelled.",
        )
    if shifts := signal.shifts:
        rows = shifts.times if trace.present is None else trace.present[shifts.times]
        sizes = zip(np.diff(shifts.offsets), rows, strict=True)
        each = [f"by {amount(size, unit)} at {place(row)}" for size, row in sizes]
        yield Finding.of("shifts-removed", f"The baseline shifts {listed(each)}, and was levelled.")
    if wander := signal.wander:
        yield Finding.of(
            "wander-removed",
            f"The open amplitude wanders or runs down, between {wander.gain.min():.0%} and"
            f" {wander.gain.max():.0%} of its level. The trace was rescaled to hold it steady;"
            " the events keep their own amplitudes.",
        )


def _usual_sigma(channel: ChannelFit) -> float:
    values, lag = channel.signal.values[:200_000], len(channel.model.slower_taps)
    return estimate_sigma(values, lag=lag) if len(values) > _FEWEST_KERNELS * lag else 0.0


def _check_filter(preparation: Preparation) -> Iterator[Finding]:
    channel, rate = preparation.channel, preparation.trace.sample_rate
    if preparation.kernel_given:
        assumed = correlation_time(channel.model.taps)
        if correlation_time(channel.noise.kernel) > NOTABLE_RATIO * assumed:
            yield Finding.of(
                "kernel-too-fast",
                "The noise is more correlated than the kernel allows: it looks like"
                f" {_filter_name(channel.noise.cutoff, rate)}. That voids the FDR statement; let"
                " the kernel be estimated.",
            )
    elif (named := named_cutoff(preparation.trace)) and min(named, HIGHEST_CUTOFF) != (
        channel.cutoff or HIGHEST_CUTOFF
    ):
        yield Finding.of(
            "filter-overruled",
            f"The header names a {frequency(named, rate)} filter, but the transitions look like"
            f" those of {_filter_name(channel.cutoff, rate)}, which was used.",
        )
    elif (channel.noise.cutoff or 1) * _FAR_SLOWER < (channel.cutoff or 0):
        yield Finding.of(
            "gating-in-noise",
            "The noise is far slower than the filter allows: it looks like that of"
            f" {_filter_name(channel.noise.cutoff, rate)}. Gating that was not resolved may hide"
            " in it.",
        )


def _about_filter(preparation: Preparation) -> str:
    channel, rate = preparation.channel, preparation.trace.sample_rate
    taps = channel.model.taps
    if len(taps) == 1:
        return "The recording was taken to be unfiltered."
    is_bessel = np.array_equal(taps, Noise(0, channel.cutoff).kernel)
    if preparation.kernel_given or channel.cutoff is None or not is_bessel:
        whose = (
            "of the filter and the low-pass together" if preparation.lowpass else "of the filter"
        )
        cutoff = _half_power(taps)
        size = "above half the sample rate" if cutoff is None else frequency(cutoff, rate)
        return f"The cutoff (−3 dB) {whose} was {size}."
    if channel.cutoff == named_cutoff(preparation.trace):
        source = "the file's header stated"
    elif channel.rise is None:
        source = "the noise suggested (too few transitions stood alone to check it)"
    elif channel.cutoff == channel.noise.cutoff:
        source = "the noise suggested and the shape of the transitions allowed"
    else:
        source = "the shape of the transitions showed"
    return f"The cutoff (−3 dB) of the filter was {frequency(channel.cutoff, rate)}, as {source}."


def _half_power(taps: Floats) -> float | None:
    """As a fraction of the sample rate."""
    below = np.abs(np.fft.rfft(taps, _FREQUENCIES)) ** 2 < taps.sum() ** 2 / 2
    return (int(below.argmax()) - 0.5) / _FREQUENCIES if below.any() else None


def _filter_name(cutoff: float | None, rate: float | None) -> str:
    return "no filter" if cutoff is None else f"a filter at {frequency(cutoff, rate)}"
