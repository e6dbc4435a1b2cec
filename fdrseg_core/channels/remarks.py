"""What an idealization has to tell: where the plain model failed, and what each stage did."""

from typing import TYPE_CHECKING

import numpy as np

from fdrseg_core.noise.estimation import correlation_time
from fdrseg_core.noise.sigma import estimate_sigma
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.wording import amount, counted, frequency

if TYPE_CHECKING:
    from fdrseg_core.channels.idealize import Preparation

# Below these, a misfit is mended and noted, but is not worth a warning.
NOTABLE_HUM = 0.25  # its rms, in σ
NOTABLE_DRIFT = 0.4
NOTABLE_RATIO = 1.4  # of σ between levels, or of the noise's memory to the kernel's


def warnings_of(preparation: "Preparation", fit: Segmentation, refine: bool) -> tuple[str, ...]:
    learned, trace, unit = preparation.learned, preparation.raw, preparation.raw.unit
    model, found = learned.model, []
    quietest, noisiest = np.sort(model.main_sigmas(learned.dwells))[[0, -1]]
    if quietest == 0:
        return ()
    if misfit := _level_misfit(preparation):
        return (misfit,)  # whatever else was measured rests on the wrong levels
    if spoilt := preparation.artefacts:
        found.append(
            f"{counted(len(spoilt), 'artefact')} far beyond the channel's levels (the first near"
            f" sample {spoilt[0][0] + trace.offset:,}) had no part in the analysis."
        )
    if learned.hum and learned.hum.rms > NOTABLE_HUM * quietest:
        name = learned.hum.name(trace.sample_rate)
        found.append(
            f"The trace carries {name} ({amount(learned.hum.rms, unit)} rms), which was removed."
        )
    if learned.drift is not None and np.std(learned.drift / quietest) > NOTABLE_DRIFT:
        found.append(
            f"The baseline drifts by {amount(np.ptp(learned.drift), unit)}, and was levelled."
        )
    if preparation.lowpass is None:
        found += _filter_warnings(preparation)
    if noisiest > NOTABLE_RATIO * quietest:
        found.append(
            f"The noise differs by level, from {amount(quietest, '')} to {amount(noisiest, unit)}. "
            "The segmentation allows for the greatest, and the refinement for each."
        )
    if len(learned.dwells.times) > max(2 * len(fit.jumps), 20):
        found.append(
            "Gating is too brief or dense for the segmentation, which finds under half of the"
            " transitions. "
            + (
                "The rest come from the refinement, with no FDR statement."
                if refine
                else "Switch the refinement on."
            )
        )
    elif (usual := _usual_sigma(preparation)) > NOTABLE_RATIO * noisiest:
        found.append(
            f"Gating is too dense for the usual σ estimate, {amount(usual, unit)}, so σ was "
            f"measured between the events: {amount(noisiest, unit)}."
        )
    return tuple(found)


def _level_misfit(preparation: "Preparation") -> str | None:
    learned, unit = preparation.learned, preparation.raw.unit
    if not preparation.levels_given:
        return None
    values = learned.values[:: len(learned.values) // 100_000 + 1]
    low, high = np.quantile(values, [0.02, 0.98])
    levels = learned.model.amplitudes
    off = np.median(np.abs(values[:, None] - levels).min(axis=1))
    gap = np.diff(levels).min(initial=np.inf)
    if off > max(3 * learned.noise.sigma, min(gap / 4, high - low)) or (
        len(levels) > 1 and gap > 100 * (high - low)
    ):
        return (
            f"The given levels do not fit the trace, which lies from {amount(low, '')} to"
            f" {amount(high, unit)}."
        )
    return None


def _usual_sigma(preparation: "Preparation") -> float:
    values, lag = preparation.learned.values[:200_000], len(preparation.learned.model.taps)
    return estimate_sigma(values, lag=lag) if len(values) > 30 * lag else 0.0


def _filter_warnings(preparation: "Preparation") -> list[str]:
    noise, trace = preparation.learned.noise, preparation.raw
    measured = _filter_name(noise.cutoff, trace)
    if preparation.kernel_given:
        if correlation_time(noise.kernel) > NOTABLE_RATIO * correlation_time(
            preparation.learned.model.taps
        ):
            return [
                f"The noise is more correlated than the kernel allows: it looks like {measured}. "
                "That voids the FDR statement; let the kernel be estimated."
            ]
    elif trace.filter_cutoff and trace.sample_rate:
        named = trace.filter_cutoff / trace.sample_rate
        if not 1 / NOTABLE_RATIO < min(named, 0.4) / (noise.cutoff or 0.4) < NOTABLE_RATIO:
            return [
                f"The header names a {frequency(named, trace.sample_rate)} filter, but the noise "
                f"looks like {measured}, which was used."
            ]
    return []


def notes_of(preparation: "Preparation", fit: Segmentation, refine: bool) -> tuple[str, ...]:
    learned, trace = preparation.learned, preparation.raw
    removed = [learned.hum.name(trace.sample_rate)] if learned.hum else []
    removed += ["baseline drift"] * (learned.drift is not None)
    conditioning = f"removed {' and '.join(removed)}" if removed else "removed no hum or drift"
    if preparation.lowpass:
        relative = preparation.lowpass / (trace.sample_rate or 1)
        conditioning += f", after a Gaussian low-pass at {frequency(relative, trace.sample_rate)}"
    kernel = (
        "the given kernel"
        if preparation.kernel_given
        else _filter_name(learned.noise.cutoff, trace)
    )
    if preparation.lowpass:
        kernel = "the recording's filter and the low-pass"
    sigmas = ", ".join(amount(sigma, "") for sigma in learned.model.sigmas)
    levels = ", ".join(amount(level, "") for level in learned.model.amplitudes)
    refinement = counted(len(learned.dwells.times), "transition") + ", with no guarantee"
    return (
        f"Conditioning: {conditioning}.",
        f"Noise: {kernel}, with σ of {f'{sigmas} {trace.unit}'.strip()}.",
        (
            f"Segmentation: {counted(len(fit.jumps), 'change-point')} by {fit.method}; the FDR"
            " statement is about these."
        ),
        f"Levels: {f'{levels} {trace.unit}'.strip()}.",
        f"Refinement: {refinement if refine else 'off'}.",
    )


def _filter_name(cutoff: float | None, trace: Trace) -> str:
    return (
        "white noise" if cutoff is None else f"a filter at {frequency(cutoff, trace.sample_rate)}"
    )
