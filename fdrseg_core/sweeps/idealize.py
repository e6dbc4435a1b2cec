"""`idealize_sweeps`: level the sweeps, idealize them as one trace, and part them again."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, as_count
from fdrseg_core._util.memo import Memo, cached
from fdrseg_core.channels.blanking import blanked, harmless_among, others_than, shifted
from fdrseg_core.channels.closed import Clue, closed_level
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.idealize import (
    as_meant,
    checked_choices,
    checked_cleaning,
    idealize,
    prepared,
    scaled_ramps,
)
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.patch import PatchSettings, Polarity
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.channels.result import concluded, deferred_segmentation, refinement
from fdrseg_core.conditioning.selection import excluding
from fdrseg_core.data.findings import Finding, messages
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace, as_trace, moment
from fdrseg_core.errors import InputError
from fdrseg_core.filters.kernels import as_taps
from fdrseg_core.filters.response import half_rise
from fdrseg_core.sweeps import checks
from fdrseg_core.sweeps.aligned import Aligned
from fdrseg_core.sweeps.bandwidth import needed_lowpass
from fdrseg_core.sweeps.blocks import stacked
from fdrseg_core.sweeps.joining import Joined
from fdrseg_core.sweeps.result import IdealizedSweeps

_SURE = 8  # log odds
_SAME_RATE = 1e-6


def idealize_sweeps(
    traces: Iterable[Any] | Mapping[int, Any],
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
    window: Span | None = None,
    subtract_locked: bool = True,
    voltage: float | None = None,
    reversal: float | None = None,
    direction: str = "auto",
    channels: int | None = None,
    memo: Memo | None = None,
) -> IdealizedSweeps:
    """Idealize the sweeps of one patch, with the levels, the noise and the filter of them all.

    docs/sweeps.md describes what is subtracted from each, and what cannot be told apart.

    Parameters
    ----------
    traces : iterable of array-like or Trace, or a dict of them by their numbers
        Repeats of one protocol, in the order of recording. Their lengths may differ.
    beta, kernel, sigma, alpha, closed, remove_hum, refine, memo
        As for `idealize`. β is a ceiling over all the sweeps, not in each.
    voltage, reversal, direction, channels
        What is known of the patch, as for `idealize`.
    levels : array-like, optional
        The amplitudes. They may be counted from the baseline, as in [0, -0.7, -1.2].
    remove_drift : bool
        Give each sweep a baseline of its own, and level any drift.
    lowpass : float, optional
        As for `idealize`. If noise that rises with frequency hides the openings, and no `kernel`
        is given, one is chosen, with a warning.
    exclude : sequence of (int, int)
        Ranges of samples to leave out of every sweep. For one sweep, put NaN in its `Trace`.
    window : (int, int), optional
        The only samples of each sweep to idealize, such as those of a pulse. The others still help
        to find its baseline and the locked current, unless they are excluded.
    subtract_locked : bool
        Find and subtract what the stimulus adds to every sweep: capacitive spikes and leak.

    Returns
    -------
    IdealizedSweeps
        An `Idealization` for each of its `sweeps`, and the `events` of all.

    Examples
    --------
    >>> recording = fs.read(fs.sample_path("simulated_sweeps.atf"))
    >>> result = fs.idealize_sweeps(recording.trace(0, n) for n in range(recording.n_sweeps))
    >>> np.diff(result.amplitudes).round(1).tolist()
    [1.5]
    """
    choices = checked_choices(beta, alpha, sigma, levels, closed, refine)
    cleaning = checked_cleaning(remove_hum, remove_drift, lowpass)
    patch = PatchSettings(voltage, reversal, direction, channels)
    raw, memo = _numbered(traces), {} if memo is None else memo
    window = None if window is None else _as_window(window)
    shared = {**vars(choices), **vars(cleaning), **vars(patch), "kernel": kernel, "memo": memo}
    if harmless := harmless_among([*raw.values()], exclude):
        more: dict[str, Any] = {"window": window, "subtract_locked": subtract_locked}
        unblanked = idealize_sweeps(raw, exclude=others_than(harmless, exclude), **shared, **more)
        if result := blanked_sweeps(unblanked, lambda _: shifted(harmless, window), memo):
            return result
    kept = tuple(excluding(trace, exclude) for trace in raw.values())
    _check_alike({n: _windowed(sweep, window) for n, sweep in zip(raw, kept, strict=True)})
    if len(kept) == 1:
        only = idealize(_windowed(kept[0], window), **shared)
        return IdealizedSweeps((only,), tuple(raw), np.zeros(1), None, lowpass)

    drive = cached(memo, (kept, window, patch), lambda: patch.drive(kept, window))
    analysed = cached(memo, (kept, window), lambda: tuple(_windowed(each, window) for each in kept))
    if drive.changes and (found := scaled_ramps(analysed, patch, memo)):
        ramps, scaled = found
        work = partial(idealize_sweeps, dict(zip(raw, scaled, strict=True)), subtract_locked=False)
        result = ramps.idealized(work, shared)
        originals = (_windowed(each, window) for each in raw.values())
        restored = partial(ramps.restored, drive=drive)
        return replace(result, sweeps=tuple(map(restored, result.sweeps, originals)))

    taps = None if kernel is None or callable(kernel) else as_taps(kernel)
    if lowpass is None and taps is None:
        (chosen,) = cached(memo, ("lowpass", kept), lambda: (_lowpass_for(kept),))
        cleaning = replace(cleaning, lowpass=chosen)
    polarity = drive.polarity if closed is None else Polarity(1 if closed == 0 else -1, np.inf)
    given = (cleaning, bool(subtract_locked), polarity, drive.plateau, window)
    key = (kept, None if taps is None else tuple(taps), *given)
    aligned = cached(memo, key, lambda: Aligned.of(kept, taps, *given))
    joined, kernel = aligned.joined, aligned.taps if kernel is None else kernel
    preparation = prepared(joined.trace, kernel, None, aligned.cleaning, memo, joined)
    channel, shift = preparation.channel, 0.0
    clues = aligned.resting_clues(channel)
    if (typed := choices.levels) is not None:
        levels, likely = channel.model.amplitudes, closed_level(channel, polarity, clues)
        shift = _shift_onto(typed, channel) if remove_drift else 0.0
        lowered = cached(memo, (key, shift), partial(_lowered, joined.trace, shift))
        typed = as_meant(typed, levels - shift)
        preparation = prepared(lowered, kernel, typed, aligned.cleaning, memo, joined)
        # Levels that are typed from another zero can hide what the sweeps show.
        nearest = int(np.abs(typed + shift - levels[likely.level]).argmin())
        is_sure = not likely.is_guess and likely.level != likely.other
        clues = [Clue(nearest, _SURE, "is closed by the sweeps' own levels")] if is_sure else []

    def place(row: int) -> str:
        sweep, sample = joined.place_of(row)
        return f"{moment(analysed[sweep], sample)} of sweep {list(raw)[sweep]}"

    drive = drive._replace(plateau=None)  # the sweeps' own checks tell what was left out
    whole = concluded(preparation.unmasked, preparation, choices, drive, clues, place)
    extra = [*checks.about_typed(whole, shift)]
    if cleaning.lowpass != lowpass:
        extra.append(checks.about_lowpass(cleaning.lowpass, kept[0]))
    aligned = aligned.refined(preparation, shift)
    background = aligned.background
    has_locked = background.template is not None or background.blanked.any()
    result = IdealizedSweeps(
        _parted(whole, joined, [_windowed(each, window) for each in raw.values()], preparation),
        tuple(raw),
        background.offsets[:, background.main],
        background.locked_in(max(map(len, kept))) if has_locked else None,
        cleaning.lowpass,
    )
    return _checked(result, whole, aligned, extra)


def blanked_sweeps(
    result: IdealizedSweeps, ranges_in: Callable[[int], Sequence[Span]], memo: Memo
) -> IdealizedSweeps | None:
    """As `blanked`. `ranges_in` gives the harmless ranges of the sweep with a number."""
    pairs = zip(result.sweeps, result.numbers, strict=True)
    sweeps = tuple(filter(None, (blanked(sweep, ranges_in(n), memo) for sweep, n in pairs)))
    return replace(result, sweeps=sweeps) if len(sweeps) == len(result.sweeps) else None


def _windowed(sweep: Trace, window: Span | None) -> Trace:
    """A sweep may end before the window does."""
    if window is not None and window[0] >= len(sweep):
        raise InputError(
            f"The window starts at {window[0]:,}, after a sweep of {len(sweep):,} samples."
        )
    return sweep if window is None else sweep.crop(window[0], min(window[1], len(sweep)))


def _as_window(window: Any) -> Span:
    if np.shape(window) != (2,):
        raise InputError(f"The window is a start and a stop, not {window!r}.")
    start = as_count(window[0], "The start of the window", 0)
    return start, as_count(window[1], "The end of the window", start + 1)


def _numbered(traces: Iterable[Any] | Mapping[int, Any]) -> dict[int, Trace]:
    if isinstance(traces, Trace) or not isinstance(traces, Iterable):
        raise InputError("Give a list of sweeps. For one trace, call idealize.")
    numbered = {}
    for number, trace in traces.items() if isinstance(traces, Mapping) else enumerate(traces):
        try:
            numbered[number] = as_trace(trace)
        except InputError as error:
            raise InputError(f"Sweep {number}: {error}") from error
    if not numbered:
        raise InputError("Give at least one sweep.")
    return numbered


def _check_alike(sweeps: dict[int, Trace]) -> None:
    first = next(iter(sweeps.values()))
    for number, sweep in sweeps.items():
        if sweep.present is not None and len(sweep.present) == 0:
            raise InputError(
                f"Every sample of sweep {number} is missing or excluded. Leave it out."
            )
        rates = [each.sample_rate or 0 for each in (first, sweep)]
        if sweep.unit != first.unit or np.ptp(rates) > _SAME_RATE * max(rates):
            raise InputError(
                f"Sweep {number} has another sample rate or unit than the first, so they cannot be"
                " idealized together."
            )


def _lowpass_for(sweeps: Sequence[Trace]) -> float | None:
    cutoff = needed_lowpass(stacked([sweep.values for sweep in sweeps]))
    return cutoff and float(f"{cutoff * (sweeps[0].sample_rate or 1):.2g}")


def _lowered(trace: Trace, shift: float) -> Trace:
    return replace(trace, values=trace.values - shift)


def _shift_onto(typed: Floats, channel: ChannelFit) -> float:
    """How far the sweeps lie above the typed levels. Their baselines are free, so the user may
    have counted from any one's, or from zero. It is the least move that is about the best fit."""
    found = channel.model.amplitudes
    times = channel.dwells.occupancy(len(found))
    shifts = np.append(0, np.subtract.outer(found[times > 0.01 * times.sum()], typed[[0, -1]]))
    misses = np.abs(found[:, None, None] - shifts - typed[:, None]).min(axis=1)
    misfits = times @ misses / times.sum()
    good = shifts[misfits <= misfits.min() + np.diff(typed).max(initial=0) / 50]
    return float(good[np.abs(good).argmin()])


def _parted(
    whole: Idealization, joined: Joined, raw: list[Trace], preparation: Preparation
) -> tuple[Idealization, ...]:
    """A transition is a sweep's if it is seen to pass half height there."""
    fit, taps = whole.segmentation, preparation.channel.model.slower_taps
    lag = 0.0 if whole.q_values is None else max(half_rise(whole.kernel) + whole.delay - 0.5, 0)
    # A bridge mirrors the noise at an edge, which then looks twice as lasting.
    edge = max(min(whole.resolution, lag), 0.5)
    channels = whole.open_channels()
    sweeps = []
    for trace, rows in zip(raw, joined.rows, strict=True):
        first = np.searchsorted(whole.transitions, rows.start + edge, "right")
        stop = max(np.searchsorted(whole.transitions, rows.stop - 0.5 - lag), first)
        conditioned = replace(trace, values=whole.trace.values[rows])
        own = {
            "segmentation": deferred_segmentation(conditioned, taps, fit.alpha, fit.sigma or None),
            "transitions": whole.transitions[first:stop] - rows.start,
            "sequence": whole.sequence[first : stop + 1],
            "q_values": None if whole.q_values is None else whole.q_values[first : stop + 1],
            "wander": whole.wander and replace(whole.wander, gain=whole.wander.gain[rows]),
        }
        sweeps.append(replace(whole, raw=trace, channels=channels, **own))
    return tuple(sweeps)


def _checked(
    result: IdealizedSweeps, whole: Idealization, aligned: Aligned, extra: list[Finding]
) -> IdealizedSweeps:
    first = result.sweeps[0]
    no_popen, other_closed = checks.why_no_popen(result), first.closed_rival
    findings = [*first.findings, *checks.about_sweeps(result, whole, aligned), *extra]
    if aligned.background.is_polarity_unsure and other_closed is None and len(first.amplitudes) > 1:
        other_closed = 0 if first.closed else len(first.amplitudes) - 1
        findings.insert(0, checks.POLARITY)
    findings = [no_popen] if no_popen else findings
    count = f"Refinement: {refinement(result.n_transitions, first.estimated_fdp)}."
    shared: dict[str, Any] = {
        "objection": no_popen and no_popen.message,
        "closed_rival": None if no_popen else other_closed,
        "findings": tuple(findings),
        "warnings": messages(findings),
        "notes": (checks.note_on(result, aligned), *first.notes[:-1], count),
    }
    return replace(result, sweeps=tuple(replace(sweep, **shared) for sweep in result.sweeps))
