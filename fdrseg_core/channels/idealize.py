"""`idealize`: condition a trace, learn its noise and levels, segment it, and refine the events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fdrseg_core.arrays import Floats, as_count, as_finite_vector, as_positive
from fdrseg_core.channels import remarks
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.levels import MOST_LEVELS, likely_closed
from fdrseg_core.channels.preparation import Preparation, prepare
from fdrseg_core.conditioning.noise import estimate_noise
from fdrseg_core.conditioning.selection import CleaningSettings, excluding
from fdrseg_core.estimators.method import Method
from fdrseg_core.estimators.multiscale import PAPER, FdrLevel, dfdrseg, fdrseg
from fdrseg_core.filters.kernels import as_taps, correlation_time
from fdrseg_core.filters.response import remaining_after
from fdrseg_core.kinetics.dwells import Dwells
from fdrseg_core.memo import Memo, cached
from fdrseg_core.parameters import Parameters, Span, parameter
from fdrseg_core.quantiles.thresholds import alpha_for
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace, as_trace

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_SURE = 5.5  # the z-score at which a brief event is nearly always found [dense, hum]


@dataclass(frozen=True)
class LevelSettings(Parameters):
    title: ClassVar = "idealization"
    levels: tuple[float, ...] | None = parameter(
        None, "Levels", "The conductance levels, such as -1.2,1.7; else they are found."
    )
    closed: int | None = parameter(
        None, "Closed level", "Its index, from 0 for the lowest; -1 is the highest."
    )
    refine: bool = parameter(
        True, "Recover brief and dense events", "Off, each segment just takes its nearest level."
    )


def idealize(
    trace: Any,
    beta: float = 0.05,
    *,
    kernel: Any = None,
    sigma: Any = None,
    alpha: float | None = None,
    levels: Any = None,
    closed: int | None = None,
    remove_hum: bool = True,
    remove_drift: bool = True,
    lowpass: float | None = None,
    exclude: Sequence[Span] = (),
    refine: bool = True,
    memo: Memo | None = None,
) -> Idealization:
    """Turn an ion-channel recording into conductance levels and the times of transitions.

    Only the result's `segmentation` has an error rate. docs/idealization.md describes the stages.

    Parameters
    ----------
    trace : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    beta : float
        As for `dfdrseg`. It governs only the segmentation.
    kernel : array-like or callable, optional
        The taps of the recording's filter. By default it is a 4-pole Bessel, whose cutoff is
        estimated from the noise. A function of that cutoff, such as `gaussian_kernel`, gives
        another shape.
    sigma : float or callable, optional
        For the segmentation: a number, or a function of the conditioned trace. By default, the
        noise at the noisiest level.
    alpha : float, optional
        As for `dfdrseg`.
    levels : array-like, optional
        The amplitudes, in place of those that would be found.
    closed : int, optional
        The index of the closed level among the amplitudes, ascending; negative counts from the top.
    remove_hum, remove_drift : bool
        Subtract steady tones, and level the baseline.
    lowpass : float, optional
        A further Gaussian filter: in Hz, or as a fraction of a sample rate that is unknown.
    exclude : sequence of (int, int)
        Ranges of samples to leave out.
    refine : bool
        Recover brief events and dense gating. If False, each segment just takes its nearest level.
    memo : dict, optional
        It keeps the work that does not depend on β, for further calls on the same `Trace`
        with no `exclude`.

    Returns
    -------
    Idealization
        The levels, the transitions, and any warnings.

    References
    ----------
    H. Li, A. Munk and H. Sieling (2016). FDR-control in multiscale change-point segmentation.
    Electronic Journal of Statistics 10, 918-959. arXiv:1412.5844.

    Examples
    --------
    >>> trace = fs.signals.channel(sigma=0.1, seed=1).trace
    >>> np.diff(fs.idealize(trace).amplitudes).round(1).tolist()
    [1.0]
    """
    alpha_for(beta)  # a wrong β should fail before the work
    raw = as_trace(trace)
    if levels is not None:
        levels = np.unique(as_finite_vector(levels, "The list of levels"))
        as_count(len(levels), "The number of levels", 1, MOST_LEVELS)
    lowpass = None if lowpass is None else as_positive(lowpass, "The low-pass")
    cleaning = CleaningSettings(bool(remove_hum), bool(remove_drift), lowpass)
    memo = {} if memo is None else memo
    preparation = prepared(excluding(raw, exclude), kernel, levels, cleaning, memo)
    trace, channel, model = preparation.trace, preparation.channel, preparation.channel.model

    if sigma is None:
        sigma = float(model.main_sigmas(channel.dwells).max()) or None
    elif callable(sigma):
        sigma = sigma(trace)
    if len(model.taps) > 1:
        segmentation = dfdrseg(trace, model.taps, beta, alpha=alpha, sigma=sigma)
    else:
        segmentation = fdrseg(trace, beta, alpha=alpha, sigma=sigma)

    if refine:
        dwells = _on_rows(channel.dwells, preparation.delay, trace)
    else:
        dwells = _nearest_levels(segmentation, model.amplitudes)
    count = len(model.amplitudes)
    if closed is None or count == 1:  # a sweep may have no opening
        closed = likely_closed(model.amplitudes, model.sigmas, dwells)
    return Idealization(
        segmentation,
        model.amplitudes,
        model.sigmas,
        dwells.times,
        dwells.states,
        as_count(closed, "The index of the closed level", -count, count - 1) % count,
        _resolution(channel) if refine else len(model.taps) - 0.5,
        raw,
        model.taps,
        channel.noise.cutoff and channel.noise.cutoff * (trace.sample_rate or 1),
        preparation.delay,
        tuple(remarks.warnings_of(preparation, segmentation, refine)),
        remarks.notes_of(preparation, segmentation, refine),
    )


IDEALIZE = Method(
    "Idealize an ion channel",
    idealize,
    PAPER,
    (FdrLevel, LevelSettings),
    controls="fdr",
    filtered=True,
    idealizes=True,
    rival="dfdrseg",
)


def prepared(
    trace: Trace, kernel: Any, levels: Floats | None, cleaning: CleaningSettings, memo: Memo
) -> Preparation:
    """From `memo`, if it is there. `kernel` is as for `idealize`."""
    if not callable(kernel):
        taps = None if kernel is None else as_taps(kernel)
        key = (trace, cleaning, *(None if each is None else tuple(each) for each in (taps, levels)))
        return cached(memo, key, lambda: prepare(trace, taps, levels, cleaning))
    usual = prepared(trace, None, levels, cleaning, memo)
    noise = usual.channel.noise
    if cleaning.lowpass is not None:  # which would hide the filter's own cutoff
        noise = cached(memo, ("noise", trace), lambda: estimate_noise(trace))
    if noise.cutoff is None:
        return usual
    shaped = prepared(trace, kernel(noise.cutoff), levels, cleaning, memo)
    return replace(shaped, kernel_given=False)


def _on_rows(dwells: Dwells, delay: float, trace: Trace) -> Dwells:
    """From the samples that are present to the trace's rows, and inside its ends."""
    times = dwells.times - delay
    first = np.count_nonzero(times <= 0.5)
    times = times[(times > 0.5) & (times < dwells.n - 0.5)]
    if trace.present is not None:
        nearest = np.ceil(times - 0.5).astype(np.int64)
        times = times + trace.present[nearest] - nearest
    return Dwells(times, dwells.states[first : first + len(times) + 1], len(trace))


def _nearest_levels(fit: Segmentation, amplitudes: Floats) -> Dwells:
    states = np.abs(fit.levels[:, None] - amplitudes).argmin(axis=1)
    return Dwells(fit.changepoints.astype(np.float64), states, fit.n).resolved(0)


def _resolution(channel: ChannelFit) -> float:
    """The width at which a pulse stands out of the noise and reaches half its height."""
    model = channel.model
    visited = model.amplitudes[np.unique(channel.dwells.states)]
    jump = float(np.diff(visited if len(visited) > 1 else model.amplitudes).max(initial=0))
    sigma = model.main_sigmas(channel.dwells).max()
    width = correlation_time(model.taps) * (_SURE * sigma / jump) ** 2 if jump else 0.0
    if len(remaining_after(model.taps)) == 1:
        return float(np.floor(width)) + 0.5  # dwells are whole samples
    return max(width, 0.5 / float(model.taps.max()), float(model.stride))
