"""`idealize`: condition a trace, learn its noise and levels, and find and rate its events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar

import numpy as np

from fdrseg_core._util.arrays import Floats, as_count, as_finite_vector, as_positive
from fdrseg_core._util.memo import Memo, cached
from fdrseg_core.channels.blanking import blanked, harmless_among, others_than
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.levels import MOST_LEVELS
from fdrseg_core.channels.patch import PatchSettings
from fdrseg_core.channels.preparation import Preparation, prepare
from fdrseg_core.channels.ramps import Ramps
from fdrseg_core.channels.result import Choices, concluded
from fdrseg_core.conditioning.acquisition import ONE_PIECE, Acquisition
from fdrseg_core.conditioning.noise import estimate_noise
from fdrseg_core.conditioning.plateau import steadied
from fdrseg_core.conditioning.selection import CleaningSettings, excluding
from fdrseg_core.data.parameters import Parameters, Span, parameter
from fdrseg_core.data.trace import Trace, as_trace
from fdrseg_core.estimators.method import Method
from fdrseg_core.estimators.multiscale import PAPER, FdrLevel
from fdrseg_core.filters.kernels import as_taps
from fdrseg_core.quantiles.thresholds import alpha_for

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_NEAR = 0.3  # of the gap to the next typed level [none]


@dataclass(frozen=True)
class LevelSettings(Parameters):
    title: ClassVar = "idealization"
    levels: tuple[float, ...] | None = parameter(
        None,
        "Levels",
        "The conductance levels, such as -1.2,1.7; else they are found.",
        unit="signal",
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
    voltage: float | None = None,
    reversal: float | None = None,
    direction: str = "auto",
    channels: int | None = None,
    memo: Memo | None = None,
) -> Idealization:
    """Turn an ion-channel recording into conductance levels and the times of transitions.

    docs/idealization.md describes the stages, and how the share of false transitions is estimated.

    Parameters
    ----------
    trace : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    beta : float
        A ceiling on the estimated share of false transitions. The result's `segmentation` takes
        it as `dfdrseg` does.
    kernel : array-like or callable, optional
        The taps of the recording's filter. By default it is a 4-pole Bessel at the header's
        cutoff, unless the transitions show another. A function of that cutoff, such as
        `gaussian_kernel`, gives another shape.
    sigma : float or callable, optional
        For the segmentation: a number, or a function of the conditioned trace. By default, the
        noise at the noisiest level.
    alpha : float, optional
        For the segmentation, as for `dfdrseg`.
    levels : array-like, optional
        The amplitudes, in place of those that would be found. Where the trace has a level near
        one, its events are judged against that.
    closed : int, optional
        The index of the closed level among the amplitudes, ascending; negative counts from the top.
    remove_hum, remove_drift : bool
        Subtract steady tones; and level the baseline, its shifts and a wandering amplitude.
    lowpass : float, optional
        A further Gaussian filter: in Hz, or as a fraction of a sample rate that is unknown.
    exclude : sequence of (int, int)
        Ranges of samples to leave out. A short one that holds only the usual noise stays in while
        the levels are learned, and so changes no event elsewhere.
    refine : bool
        Recover brief events and dense gating. If False, each segment just takes its nearest level.
    voltage : float, optional
        The holding potential in mV, in place of a steady one that the trace carries.
    reversal : float, optional
        The potential in mV at which the channel's current changes sign. Without it, a voltage far
        from 0 mV is a strong clue to which level is closed; with it, the voltage decides.
    direction : {"auto", "up", "down"}
        Which way openings go in the trace. `closed` overrules it, and a ramp does not use it.
    channels : int, optional
        How many the patch has. With 1, every open level is a sub-level of that channel.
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
    choices = checked_choices(beta, alpha, sigma, levels, closed, refine)
    cleaning = checked_cleaning(remove_hum, remove_drift, lowpass)
    patch = PatchSettings(voltage, reversal, direction, channels)
    raw, memo = as_trace(trace), {} if memo is None else memo
    options = {**vars(choices), **vars(cleaning), **vars(patch), "kernel": kernel, "memo": memo}
    kept = excluding(raw, exclude)
    drive = cached(memo, (kept, patch), lambda: patch.drive([kept]))
    if drive.changes and (found := scaled_ramps((kept,), patch, memo)):
        ramps, (scaled,) = found
        return ramps.restored(ramps.idealized(partial(idealize, scaled), options), raw, drive)
    if harmless := harmless_among([raw], exclude):
        whole = idealize(raw, exclude=others_than(harmless, exclude), **options)
        if ideal := blanked(whole, harmless, memo):
            return ideal
    if plateau := drive.plateau:
        kept = cached(memo, (kept, plateau), partial(plateau.alone_in, kept))
    preparation = prepared(kept, kernel, None, cleaning, memo)
    if (typed := choices.levels) is not None:
        if preparation.explanation.is_resolved:
            typed = as_meant(typed, preparation.channel.model.amplitudes)
        preparation = prepared(kept, kernel, typed, cleaning, memo)
    return concluded(raw, preparation, choices, drive)


IDEALIZE = Method(
    "Idealize an ion channel",
    idealize,
    PAPER,
    (FdrLevel, LevelSettings, PatchSettings),
    controls="fdr",
    filtered=True,
    returns=Idealization,
    finds="transitions",
    short_label="Idealization",
    measures_noise=True,
    compared_with="dfdrseg",
)


def checked_choices(
    beta: float, alpha: float | None, sigma: Any, levels: Any, closed: int | None, refine: bool
) -> Choices:
    alpha_for(beta)  # a wrong β should fail before the work
    if levels is not None:
        levels = np.unique(as_finite_vector(levels, "The list of levels"))
        as_count(len(levels), "The number of levels", 1, MOST_LEVELS)
    return Choices(beta, alpha, sigma, levels, closed, refine)


def checked_cleaning(
    remove_hum: bool, remove_drift: bool, lowpass: float | None
) -> CleaningSettings:
    lowpass = None if lowpass is None else as_positive(lowpass, "The low-pass")
    return CleaningSettings(bool(remove_hum), bool(remove_drift), lowpass)


def prepared(
    trace: Trace,
    kernel: Any,
    levels: Floats | None,
    cleaning: CleaningSettings,
    memo: Memo,
    acquisition: Acquisition = ONE_PIECE,
) -> Preparation:
    """From `memo`, if it is there. `kernel` is as for `idealize`."""
    if not callable(kernel):
        taps = None if kernel is None else as_taps(kernel)
        key = (trace, cleaning, *(None if each is None else tuple(each) for each in (taps, levels)))
        return cached(memo, key, lambda: prepare(trace, taps, levels, cleaning, acquisition))
    usual = prepared(trace, None, levels, cleaning, memo, acquisition)
    cutoff = usual.channel.cutoff
    if cleaning.lowpass is not None:  # which would hide the filter's own cutoff
        cutoff = cached(memo, ("noise", trace), lambda: estimate_noise(trace)).cutoff
    if cutoff is None:
        return usual
    shaped = prepared(trace, kernel(cutoff), levels, cleaning, memo, acquisition)
    return replace(shaped, kernel_given=False)


def scaled_ramps(
    sweeps: tuple[Trace, ...], patch: PatchSettings, memo: Memo
) -> tuple[Ramps, list[Trace]] | None:
    """The fit of some ramps, and each in conductance; None if they are no ramps."""

    def work() -> list[tuple[Ramps, list[Trace]]]:
        smooth = [replace(each, voltage=steadied(np.asarray(each.voltage))[0]) for each in sweeps]
        ramps = Ramps.of(smooth, patch.reversal)
        return [(ramps, [*map(ramps.scaled, smooth, range(len(smooth)))])] if ramps else []

    return next(iter(cached(memo, ("ramps", sweeps, patch.reversal), work)), None)


def as_meant(typed: Floats, found: Floats) -> Floats:
    """Each at the level that the trace shows near it, if any. One that is typed a little too far
    out would be reached by false flicker, which no decoy imitates."""
    if len(typed) == 1:
        return typed
    nearest = found[np.abs(typed[:, None] - found).argmin(axis=1)]
    gaps = np.diff(typed, prepend=-np.inf, append=np.inf)
    is_near = np.abs(nearest - typed) < _NEAR * np.minimum(gaps[1:], gaps[:-1])
    if not is_near.all():  # an inner one that was found may be a blend of several
        is_near[1:-1] = False
    return np.where(is_near, nearest, typed)
