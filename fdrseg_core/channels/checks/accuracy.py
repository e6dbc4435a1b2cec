"""Findings that an idealization's levels, events or Popen may be wrong."""

from collections.abc import Iterator

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks, subsample
from fdrseg_core._util.wording import amount, amounts, counted, listed
from fdrseg_core.channels.closed import ClosedLevel, closed_level
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.patch import Polarity
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.channels.search.unresolved_levels import unvisited
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_FEWEST_TRANSITIONS = 20  # for gating to be called dense [none]
_COARSE_STEP = 3  # in σ; the least step at which simulations went wrong [×5: digitized]
# In σ: the least gap between levels at which none hides in another's noise.
_CLEAR = 2
_RESTING = (-100, -30)  # mV
_MISTYPED = 0.15  # of the least gap between typed levels [none]
_OTHER_POPEN = 0.02  # another candidate's Popen differs by so much to be worth naming [none]
_STRETCH, _SHORTEST_STRETCH = 4, 8  # in memories of the noise; in samples
_FEWEST_STRETCHES = 200
# Strong decoys: over the transitions; their own count.
_MANY_SPIKES, _FEWEST_SPIKES = 0.05, 8  # [×5: spikes]
_STRONG = 3.0  # a score that Gaussian noise seldom reaches [spikes]
_FLICKER, _SKEW = 0.08, 0.2  # the open level's own noise, over its current; its skewness
_SPIKE = 3.5  # in σ; no sample counts for more in that skewness
_LIKE_OPENING = 0.12  # of a gap between levels
_MANY_LASTING = 0.02  # sure decoys, over the transitions [none]


def about_levels(
    preparation: Preparation, closed: ClosedLevel | None, polarity: Polarity
) -> Iterator[Finding]:
    """`closed` is None if the user chose it."""
    channel, unit = preparation.channel, preparation.trace.unit
    quietest = channel.model.main_sigmas(channel.dwells).min()
    steps = np.diff(np.unique(subsample(preparation.unmasked.present_values)))
    is_coarse = len(steps) > 1 and steps.min() > _COARSE_STEP * quietest
    if is_coarse and len(channel.dwells.times) > _FEWEST_TRANSITIONS:
        yield Finding.of(
            "coarse-digitizer",
            f"The digitizer's step, {amount(steps.min(), unit)}, is far above the noise, whose"
            " flicker between two values can pass for events and levels. Do not rely on them.",
        )
    if not preparation.explanation.is_resolved:
        yield Finding.of(
            "levels-unresolved",
            "The levels are not resolved: noise alone describes the trace about as well. Gating"
            " may be too faint or too fast, so do not rely on Popen or the dwell times.",
        )
    elif _CLEAR * quietest > (gap := np.diff(channel.model.amplitudes).max(initial=0)) > 0:
        yield Finding.of(
            "levels-close",
            f"The levels are at most {amount(gap, unit)} apart, in noise of"
            f" {amount(quietest, unit)}, so only long dwells can show. They may be changes of the"
            " baseline or the mean of faster gating, and a rare level, even the closed one, may be"
            " missing. Try a low-pass, or type the levels.",
        )
    resting = np.median(subsample(channel.signal.values)) if unit == "mV" else np.nan
    if _RESTING[0] < resting < _RESTING[1]:
        yield Finding.of(
            "voltage-trace",
            f"The trace rests near {resting:.0f} mV, as a membrane potential does. Popen is read"
            " from a current, so check the choice of channel.",
        )
    if steps_seen := preparation.one_way:
        yield Finding.of(
            "one-way-steps",
            f"Sharp steps go mostly one way ({steps_seen.many:,} against {steps_seen.few:,})."
            " Channels that open together, or close through faint sub-levels, look like that. So"
            " do synaptic currents, which have no Popen.",
        )
    if closed and closed.is_guess:
        yield Finding.of("closed-level-guessed", _guess(channel, closed, unit))
    if closed and (span := unvisited(channel.dwells, closed.level)):
        yield Finding.of(
            "closed-level-unvisited",
            f"For {np.ptp(span) / channel.dwells.n:.0%} of the trace the gating goes on but never"
            " reaches the closed level. If the baseline has shifted there, Popen is too high:"
            " analyse the parts apart.",
        )
    yield from _about_shifts(channel)
    own = _popen(channel, polarity)
    for candidate in preparation.explanation.close:
        if abs((other := _popen(candidate, polarity)) - own) > _OTHER_POPEN:
            yield Finding.of(
                "other-explanation",
                f"The trace is explained about as well by {_form(candidate, unit)}. That gives a"
                f" Popen of {other:.2f}, against {own:.2f}. Type the levels to settle it.",
            )
            break


def _about_shifts(channel: ChannelFit) -> Iterator[Finding]:
    """One that carries a level onto another shows only once an outer level is passed."""
    levels, shifts = channel.model.amplitudes, channel.signal.shifts
    if shifts is None or len(levels) == 1:
        return
    gaps = np.diff(levels)
    misses = np.abs(np.abs(np.diff(shifts.offsets))[:, None] - (levels[1:] - levels[0]))
    if misses.min() > _LIKE_OPENING * gaps.min():
        return
    if len(levels) > 2 and np.ptp(gaps) < _LIKE_OPENING * gaps.min():
        yield Finding.of(
            "other-explanation",
            "The baseline shifts by about one of the even steps between the levels. So when it"
            " does is unsure, and Popen depends on that. Analyse the parts apart.",
        )
    else:
        yield Finding.of("shift-like-opening")


def about_typed(typed: Floats, used: Floats, unit: str) -> Iterator[Finding]:
    off = np.abs(typed - used) > _MISTYPED * np.diff(typed).min(initial=np.inf)
    if off.any():
        meant, found = (
            listed([amount(level, unit) for level in each[off]]) for each in (typed, used)
        )
        yield Finding.of(
            "levels-moved",
            f"What was typed as {meant} lies at {found}, and the events were judged against that.",
        )


def about_events(preparation: Preparation, dwells: Dwells) -> Iterator[Finding]:
    ranking, count = preparation.ranking, len(dwells.times)
    spikes = ranking.counts.false[ranking.counts.scores >= _STRONG].max(initial=0)
    if spikes > max(_MANY_SPIKES * count, _FEWEST_SPIKES):
        yield Finding.of(
            "spiky-noise",
            "The noise has spikes or heavy tails. Brief events that look like them are left out,"
            " as far as β demands.",
        )
        if len(preparation.channel.model.amplitudes) > 2:
            yield Finding.of("spikes-between-levels")
    if ranking.lasting_decoys > max(_MANY_LASTING * count, _FEWEST_TRANSITIONS / 4):
        yield Finding.of(
            "lasting-excursions",
            "The trace has lasting excursions beyond its levels. Any that go towards a level pass"
            " for events, and are not in the estimate of false ones.",
        )


def about_popen(channel: ChannelFit, dwells: Dwells, closed: int) -> Iterator[Finding]:
    """`dwells` are over the samples that are present."""
    popen = dwells.lengths[dwells.states != closed].sum() / dwells.n
    if (away := _time_away(channel, closed)) > popen + _OTHER_POPEN:
        yield Finding.of(
            "openings-missed",
            f"The current stays away from the closed level for {away:.0%} of the time, which is"
            " more than Popen counts. Smaller openings have been missed, or the flicker is too fast"
            " to resolve. If there are smaller levels, type them.",
        )


def about_flicker(channel: ChannelFit, closed: int) -> Iterator[Finding]:
    """Closures too brief to see make the open level noisy, and skew it towards the closed one."""
    model, dwells = channel.model, channel.dwells
    times = dwells.occupancy(len(model.amplitudes))
    times[closed] = 0
    level = int(times.argmax())
    step = model.amplitudes[level] - model.amplitudes[closed]
    if not times.any() or model.sigmas[level] <= model.sigmas[closed]:
        return
    own = subsample(channel.residuals()[dwells.settled(model.taps) & (channel.states == level)])
    independent = len(own) / correlation_time(model.colour)
    if independent < _FEWEST_STRETCHES:
        return
    excess = np.sqrt(np.ptp((model.sigmas[[level, closed]] / step) ** 2))
    scores = (own - own.mean()) / step
    scores = (scores / (scores.std() or 1)).clip(-_SPIKE, _SPIKE)
    if excess > _FLICKER and -np.mean(scores**3) > max(_SKEW, 3 * np.sqrt(6 / independent)):
        yield Finding.of(
            "unresolved-flicker",
            "The open level is noisy, and skewed towards the closed one, as it is when closures"
            " are too brief to resolve. Then the true current is larger, and Popen smaller.",
        )


def about_segments(preparation: Preparation, fit: Segmentation) -> Iterator[Finding]:
    """Where they stand in for the events."""
    if len(preparation.channel.dwells.times) > max(2 * len(fit.jumps), _FEWEST_TRANSITIONS):
        yield Finding.of(
            "refinement-needed",
            "Gating is too brief or dense for the segmentation, which finds under half of the"
            " transitions. Switch the refinement on.",
        )


def _guess(channel: ChannelFit, closed: ClosedLevel, unit: str) -> str:
    def named(level: int) -> str:
        return amount(channel.model.amplitudes[level], unit)

    reasons = [
        f"{named(level)} {listed(found)}"
        for level in (closed.level, closed.other)
        if (found := [clue.reason for clue in closed.clues if clue.level == level])
    ]
    why = ", but ".join(reasons) if len(reasons) > 1 else "little tells the two outer levels apart"
    return (
        f"That {named(closed.level)} is the closed level is a guess: {why}. If it is"
        f" {named(closed.other)}, swap them, since Popen depends on it."
    )


def _time_away(channel: ChannelFit, closed: int) -> float:
    """The share of the time in stretches that never touch the closed level.

    Those on its far side are noise or drift, and so tell how many on the near side are.
    """
    model = channel.model
    length = max(round(_STRETCH * correlation_time(model.colour)), _SHORTEST_STRETCH)
    stretches = subsample(in_blocks(channel.signal.values, length))
    if len(model.amplitudes) == 1 or len(stretches) < _FEWEST_STRETCHES:
        return 0.0
    level, sigma = model.amplitudes[closed], model.sigmas[closed]
    above = np.mean(stretches.min(axis=1) > level + sigma)
    below = np.mean(stretches.max(axis=1) < level - sigma)
    return float(abs(above - below))


def _popen(channel: ChannelFit, polarity: Polarity) -> float:
    closed = closed_level(channel, polarity).level
    return 1 - channel.dwells.lengths[channel.dwells.states == closed].sum() / channel.dwells.n


def _form(channel: ChannelFit, unit: str) -> str:
    """Such as "2 levels (0, 1 pA) and 1 shift of the baseline"."""
    levels, signal = channel.model.amplitudes, channel.signal
    parts = [f"{counted(len(levels), 'level')} ({amounts(levels, unit)})"]
    if signal.shifts:
        parts.append(f"{counted(len(signal.shifts.times), 'shift')} of the baseline")
    if signal.drift is not None:
        parts.append("drift")
    if signal.wander:
        parts.append("a wandering amplitude")
    return listed(parts)
