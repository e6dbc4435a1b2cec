"""Whether a fit's assumptions hold for its trace, and what to do where they do not."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.channels.learning import first_hum
from fdrseg_core.channels.remarks import NOTABLE_DRIFT, NOTABLE_HUM, NOTABLE_RATIO
from fdrseg_core.noise import drift
from fdrseg_core.noise.estimation import Noise, Survey, correlation_time, survey
from fdrseg_core.noise.hum import Hum
from fdrseg_core.noise.sigma import spread_by_iqr
from fdrseg_core.noise.sketch import Sketch
from fdrseg_core.progress import report
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.wording import amount, frequency

_FEWEST_SAMPLES = 100


class Misfit(NamedTuple):
    kind: str  # "hum", "drift", "correlation", "unequal noise" or "dense gating"
    sentence: str
    remedy: str
    changes: dict[str, Any]  # to `Settings`, which apply the remedy


@dataclass(frozen=True)
class Findings:
    """What a trace shows, whichever fit is made to it."""

    noise: Noise
    is_dense: bool
    hum: tuple[str, float] | None  # its name and its rms
    drift: float  # from lowest to highest
    level_sigmas: tuple[float, float] | None  # the least and the greatest, if they really differ


def check_model(fit: Segmentation) -> list[Misfit]:
    """The ways in which the trace breaks the assumptions of a fit. Clean data has none."""
    return misfits(fit, examine(fit.trace))


def examine(trace: Trace) -> Findings:
    report("Checking the model")
    values = trace.present_values
    if len(values) < _FEWEST_SAMPLES:
        return Findings(Noise(0.0, None), False, None, 0.0, None)
    first = survey(values)
    hum = _notable(first_hum(trace, first), first)
    if hum:
        first = survey(values := values - hum.wave)
    baseline = drift.tracked(first.sketch) if _may_drift(first.sketch) else None
    if baseline is not None:
        first = survey(values := values - baseline)
    drifts = baseline is not None and np.std(baseline / (first.noise.sigma or 1)) > NOTABLE_DRIFT
    return Findings(
        first.noise,
        first.is_dense,
        (hum.name(trace.sample_rate), hum.rms) if hum else None,
        float(np.ptp(baseline)) if baseline is not None and drifts else 0.0,
        _level_sigmas(values, first),
    )


def misfits(fit: Segmentation, seen: Findings) -> list[Misfit]:
    found, trace, noise = [], fit.trace, seen.noise
    if noise.sigma == 0 or fit.sigma == 0:
        return []
    voids = "so jumps may be false beyond the stated rate"
    if seen.hum:
        sentence = (
            f"The trace carries {seen.hum[0]} ({amount(seen.hum[1], trace.unit)} rms), {voids}."
        )
        found.append(Misfit("hum", sentence, "Remove the hum", {"remove_hum": True}))
    if seen.drift:
        sentence = f"The baseline drifts by {amount(seen.drift, trace.unit)}, {voids}."
        found.append(Misfit("drift", sentence, "Remove the drift", {"remove_drift": True}))
    assumed = 1.0 if fit.kernel is None else correlation_time(fit.kernel)
    if noise.cutoff and correlation_time(noise.kernel) > NOTABLE_RATIO * assumed * (
        1 + seen.is_dense
    ):
        cutoff = frequency(noise.cutoff, trace.sample_rate)
        sentence = (
            f"The noise is more correlated than assumed, as if filtered at {cutoff}, {voids}."
        )
        changes = {"kernel": "estimated", "kernel_length": None}
        found.append(Misfit("correlation", sentence, "Use that filter", changes))
    if seen.level_sigmas and seen.level_sigmas[1] > 1.15 * fit.sigma:
        least, greatest = seen.level_sigmas
        sentence = (
            f"The noise differs by level, from {amount(least, '')} to"
            f" {amount(greatest, trace.unit)}, {voids}."
        )
        found.append(
            Misfit(
                "unequal noise", sentence, "Use the greatest σ", {"sigma": float(f"{greatest:.3g}")}
            )
        )
    if seen.is_dense and not seen.level_sigmas and fit.sigma > 1.15 * noise.sigma:
        sentence = (
            "Gating is too dense for the σ estimate: the noise is nearer"
            f" {amount(noise.sigma, trace.unit)}, so many jumps are missed."
        )
        found.append(
            Misfit("dense gating", sentence, "Idealize it", {"method": "idealize", "alpha": None})
        )
    return found


def _notable(hum: Hum | None, first: Survey) -> Hum | None:
    # A short trace cannot tell a tone from regular steps.
    return (
        hum if hum and len(hum.wave) > 2000 and hum.rms > NOTABLE_HUM * first.noise.sigma else None
    )


def _may_drift(rough: Sketch) -> bool:
    """Many jumps can show drift by the levels that they revisit; few, by the slopes between."""
    if rough.jump and len(rough.levels) > 60:
        return True
    scores = []
    for start, stop, trend in zip(
        rough.edges,
        rough.edges[1:],
        np.gradient(rough.levels) if len(rough.levels) > 2 else [],
        strict=False,
    ):
        places = np.arange(stop - start) - (stop - start - 1) / 2
        if stop - start > 4 and rough.sigma:
            scores.append(
                np.sign(trend)
                * (places @ rough.means[start:stop])
                / rough.sigma
                / np.linalg.norm(places)
            )
    return rough.jump == 0 and sum(scores) > 4 * math.sqrt(len(scores)) > 0


def _level_sigmas(values: Floats, first: Survey) -> tuple[float, float] | None:
    """The noise of the lower and the upper levels, from differences, which no cut can shrink."""
    rough, lag = first.sketch, len(first.noise.kernel)
    levels = rough.fitted()
    if rough.jump == 0:
        return None
    middle = np.mean(np.quantile(levels[:: rough.block], [0.01, 0.99]))
    upper = levels > middle
    same = upper[lag:] == upper[:-lag]
    differences = values[lag:] - values[:-lag]
    parts = [differences[same & (upper[lag:] == side)] for side in (False, True)]
    fewest = min(map(len, parts)) / correlation_time(first.noise.kernel)
    if fewest < 30:
        return None
    least, greatest = sorted(spread_by_iqr(part) / math.sqrt(2) for part in parts)
    return (least, greatest) if greatest > (NOTABLE_RATIO + 4 / math.sqrt(fewest)) * least else None
