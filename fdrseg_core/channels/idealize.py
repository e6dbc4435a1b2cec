"""`idealize`: condition a trace, learn its noise and levels, segment it, and refine the events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdrseg_core.arrays import Floats, as_count, as_finite_vector, as_positive
from fdrseg_core.channels import remarks
from fdrseg_core.channels.artefacts import artefacts
from fdrseg_core.channels.conditioning import excluding, lowpass_kernel, lowpassed
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.learning import Learned, learn
from fdrseg_core.channels.levels import MOST_LEVELS
from fdrseg_core.channels.response import remaining_after
from fdrseg_core.estimators import dfdrseg, fdrseg
from fdrseg_core.noise import hum
from fdrseg_core.noise.estimation import correlation_time, estimate_noise
from fdrseg_core.noise.kernels import as_taps
from fdrseg_core.quantiles.thresholds import alpha_for
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace, as_trace

_SURE = 5.5  # the z-score at which a brief event is nearly always found


def idealize(
    trace: Any,
    beta: float = 0.05,
    *,
    kernel: Any = None,
    sigma: float | None = None,
    alpha: float | None = None,
    levels: Any = None,
    closed: int | None = None,
    remove_hum: bool = True,
    remove_drift: bool = True,
    lowpass: float | None = None,
    exclude: Sequence[tuple[int, int]] = (),
    refine: bool = True,
) -> Idealization:
    """Turn an ion-channel recording into conductance levels and the times of transitions.

    Parameters
    ----------
    beta, alpha
        As for `dfdrseg`. They govern only the result's `segmentation`.
    kernel
        The taps of the recording's filter. By default they are estimated from the noise.
    sigma
        For the segmentation. By default, the noise at the noisiest level.
    levels
        The amplitudes, in place of those that would be found.
    closed
        The index of the closed level among the amplitudes, ascending; negative counts from the top.
    lowpass
        A further Gaussian filter: in Hz, or as a fraction of a sample rate that is unknown.
    exclude
        Ranges of samples, `(start, stop)`, to leave out.
    refine
        Recover brief events and dense gating. If False, each segment just takes its nearest level.
    """
    alpha_for(beta)  # a wrong β should fail before the work
    preparation = prepare(
        as_trace(trace), kernel, levels, remove_hum, remove_drift, lowpass, exclude
    )
    return finish(preparation, beta, alpha, sigma, closed, refine)


@dataclass(frozen=True)
class Preparation:
    """All of an idealization that does not depend on β."""

    raw: Trace
    unmasked: Trace  # less the excluded ranges, but with the artefacts
    trace: Trace  # conditioned
    learned: Learned
    kernel_given: bool
    levels_given: bool
    artefacts: list[tuple[int, int]]
    lowpass: float | None
    delay: float

    def with_artefacts(self) -> Trace:
        """The conditioned trace with nothing masked: outside an idealization, any level is real."""
        if not self.artefacts:
            return self.trace
        whole, learned = self.unmasked, self.learned
        if self.lowpass is not None:
            whole = lowpassed(whole, lowpass_kernel(whole, self.lowpass))
        removed, known = np.zeros(len(whole)), ~np.isnan(self.trace.values)
        if learned.hum:  # the tones go on through the masked ranges
            wave = self.trace.with_present(learned.hum.wave).values
            removed += np.where(known, wave, hum.measure(wave, learned.hum.frequencies).wave)
        if learned.drift is not None:
            removed += np.interp(np.arange(len(whole)), np.flatnonzero(known), learned.drift)
        return replace(whole, values=whole.values - removed)


def prepare(
    raw: Trace,
    kernel: Any,
    levels: Any,
    remove_hum: bool,
    remove_drift: bool,
    lowpass: float | None,
    exclude: Sequence[tuple[int, int]],
) -> Preparation:
    unmasked = excluding(raw, exclude)
    taps = None if kernel is None else as_taps(kernel)
    if levels is not None:
        levels = np.unique(as_finite_vector(levels, "The list of levels"))
        as_count(len(levels), "The number of levels", 1, MOST_LEVELS)
    spoilt = artefacts(unmasked) if levels is None else []
    trace = excluding(unmasked, spoilt)
    lead = 0
    if lowpass is not None:
        extra = lowpass_kernel(trace, lowpass)
        taps = np.convolve(estimate_noise(trace).kernel if taps is None else taps, extra)
        trace, lead = lowpassed(trace, extra), len(extra) // 2
    learned = learn(trace, taps, levels, remove_hum, remove_drift)
    # An analogue filter's taps are its response half a sample after each step.
    delay = 0.5 * (len(remaining_after(learned.model.taps)) > 1) - lead
    return Preparation(
        raw,
        unmasked,
        trace.with_present(learned.values),
        learned,
        kernel is not None,
        levels is not None,
        spoilt,
        lowpass,
        delay,
    )


def finish(
    preparation: Preparation,
    beta: float,
    alpha: float | None,
    sigma: float | None,
    closed: int | None,
    refine: bool,
) -> Idealization:
    trace, model, dwells = preparation.trace, preparation.learned.model, preparation.learned.dwells
    sigma = (
        float(model.main_sigmas(dwells).max()) or None
        if sigma is None
        else as_positive(sigma, "σ (sigma)")
    )
    if len(model.taps) > 1:
        segmentation = dfdrseg(trace, model.taps, beta, alpha=alpha, sigma=sigma)
    else:
        segmentation = fdrseg(trace, beta, alpha=alpha, sigma=sigma)

    if refine:
        dwells = _on_rows(replace(dwells, times=dwells.times - preparation.delay), trace)
    else:
        dwells = _nearest_levels(segmentation, model.amplitudes)
    count = len(model.amplitudes)
    if closed is not None and count == 1:  # a sweep with no opening
        closed = 0
    elif closed is not None:
        closed = as_count(closed, "The index of the closed level", -count, count - 1) % count
    resolution = _resolution(preparation.learned) if refine else len(model.taps) - 0.5
    cutoff = preparation.learned.noise.cutoff
    return Idealization(
        segmentation,
        model.amplitudes,
        model.sigmas,
        dwells.times,
        dwells.states,
        _likely_closed(model.amplitudes, model.sigmas, dwells) if closed is None else closed,
        resolution,
        preparation.raw,
        model.taps,
        cutoff and cutoff * (trace.sample_rate or 1),
        preparation.delay,
        remarks.warnings_of(preparation, segmentation, refine),
        remarks.notes_of(preparation, segmentation, refine),
    )


def _on_rows(dwells: Dwells, trace: Trace) -> Dwells:
    """From the samples that are present to the trace's rows, and inside its ends."""
    inside = (dwells.times > 0.5) & (dwells.times < dwells.n - 0.5)
    before = int(np.count_nonzero(dwells.times <= 0.5))
    times, states = (
        dwells.times[inside],
        dwells.states[before : before + np.count_nonzero(inside) + 1],
    )
    if trace.present is not None:
        nearest = np.ceil(times - 0.5).astype(np.int64)
        times = times + trace.present[nearest] - nearest
    return Dwells(times, states, len(trace))


def _nearest_levels(fit: Segmentation, amplitudes: Floats) -> Dwells:
    states = np.abs(fit.levels[:, None] - amplitudes).argmin(axis=1)
    changes = np.flatnonzero(np.diff(states))
    return Dwells(
        fit.changepoints[changes].astype(np.float64), states[np.append(0, changes + 1)], fit.n
    )


def _likely_closed(amplitudes: Floats, sigmas: Floats, dwells: Dwells) -> int:
    """An outermost level: the one at zero, else the quieter, else that of the longest dwell."""
    shares = dwells.occupancy(len(amplitudes)) / dwells.n
    ends = np.flatnonzero(shares > 0.001)[[0, -1]]
    if len(amplitudes) > 1 and np.abs(amplitudes[ends]).min() < 0.3 * np.diff(amplitudes).max():
        return int(ends[np.abs(amplitudes[ends]).argmin()])
    if (
        sigmas[ends].max()
        > (1.04 + 2 / np.sqrt(dwells.n * shares[ends].min())) * sigmas[ends].min()
    ):
        return int(ends[sigmas[ends].argmin()])
    return int(max(ends, key=lambda end: dwells.lengths[dwells.states == end].max(initial=0)))


def _resolution(learned: Learned) -> float:
    """The width at which a pulse stands out of the noise and reaches half its height."""
    model = learned.model
    memory = correlation_time(model.taps)
    visited = model.amplitudes[np.unique(learned.dwells.states)]
    jump = float(np.diff(visited if len(visited) > 1 else model.amplitudes).max(initial=0))
    width = memory * (_SURE * model.main_sigmas(learned.dwells).max() / jump) ** 2 if jump else 0.0
    if len(remaining_after(model.taps)) == 1:
        return float(np.floor(width)) + 0.5  # dwells are whole samples
    return max(width, 0.5 / float(model.taps.max()), float(model.stride))
