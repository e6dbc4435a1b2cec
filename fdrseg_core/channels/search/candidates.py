"""Rival explanations of a trace, of which the one with the briefest description is kept.

Learning only improves the explanation that it starts from. So wherever the trace hints at another
(a further level, a shift, a wandering amplitude, gating in place of drift), that is learned too.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fdrseg_core.channels.learning import ChannelFit, Learner
from fdrseg_core.channels.reversal import one_way_steps
from fdrseg_core.channels.search import proposals
from fdrseg_core.channels.search.description_length import advantage

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_FEWEST_SAMPLES, _MOST_CHANGES = 100, 8
_CLOSE = 15  # nats, within which a rival is not ruled out [shift]
_ALIKE = 1.2  # the ratio of two counts of transitions
# Transitions, if gating had been hidden: a ratio; a count.
_FAR_MORE, _FEW_TRANSITIONS = 2, 20  # [none]
_CLEAR = 4  # in σ, a gap between levels [cell]


@dataclass(frozen=True)
class Explanation:
    best: ChannelFit
    close: tuple[ChannelFit, ...] = ()  # rivals that are about as brief
    is_resolved: bool = True  # False if the fit may have taken gating for noise, or the reverse
    is_smooth: bool = False  # whether what passed for steps is a current that changes smoothly


Proposal = Callable[[Learner, ChannelFit], Iterator[ChannelFit]]


def explained(learner: Learner) -> Explanation:
    start = learner.start()
    first = learner.settled(start)
    if first.dwells.n < _FEWEST_SAMPLES or not first.model.sigmas.all():
        return Explanation(first)
    starts: list[ChannelFit] = []
    # A gain would bend the decays of synaptic currents into something like levels.
    if not (proposals.is_steady(first) or ((steps := one_way_steps(first)) and steps.is_gradual)):
        starts += learner.outlined()
    if start.signal.drift is not None:  # which may have been gating
        starts.append(learner.start(flat=True))
    fits = [first, *(learner.settled(each) for each in starts if not _is_alike(each, first))]
    found = _improved(learner, fits)
    best = found.best
    if len(best.dwells.times) == 0:
        may_hide_gating = proposals.is_too_slow(learner, best) or proposals.varies_slowly(best)
        return replace(found, is_resolved=not may_hide_gating)
    stepless, model = proposals.stepless(best), best.model
    # A few clear steps are hardly briefer to tell than slow noise is.
    is_clear = np.diff(model.amplitudes).max() > _CLEAR * model.sigmas.max()
    if advantage(best, stepless) > (-2 * _CLOSE if is_clear else 0):
        return found
    if learner.levels is not None or proposals.hidden_gating(
        learner, replace(best, noise=first.noise)
    ):
        return replace(found, is_resolved=False)
    return Explanation(learner.settled(stepless, revise=False), is_resolved=False, is_smooth=True)


def _improved(learner: Learner, fits: list[ChannelFit]) -> Explanation:
    """From the briefest of the `fits`, take a briefer rival for as long as there is one."""
    kinds: list[Proposal] = (
        [proposals.further_level, proposals.like_channels] if learner.levels is None else []
    )
    best = max(fits, key=lambda each: advantage(each, fits[0])) if fits[1:] else fits[0]
    # Noise describes such gating about as briefly, but the trace's skew or kurtosis rule it out.
    for start in proposals.fast_gating(learner, best) if learner.levels is None else ():
        enough = _FAR_MORE * len(best.dwells.times) + _FEW_TRANSITIONS
        # Missed flicker can draw free levels together until they are one.
        for each in (learner, replace(learner, levels=start.model.amplitudes)):
            if len((rival := each.settled(start)).dwells.times) > enough:
                best, fits = rival, []
                break
    for _ in range(_MOST_CHANGES):
        learned = (learner.settled(new) for each in kinds for new in each(learner, best))
        # Whether there are no steps at all is judged apart.
        rivals = [*fits, *(each for each in learned if len(each.model.amplitudes) > 1)]
        savings = [(advantage(each, best), each) for each in rivals if not _is_alike(each, best)]
        better = [pair for pair in savings if pair[0] > 0]
        if not better:
            return Explanation(best, tuple(each for saving, each in savings if saving > -_CLOSE))
        best = max(better, key=lambda pair: pair[0])[1]
    return Explanation(best)


def _is_alike(fit: ChannelFit, other: ChannelFit) -> bool:
    """Whether learning has led a rival back to the same explanation."""

    def form(each: ChannelFit) -> tuple[int, int, bool]:
        shifts = len(each.signal.shifts.times) if each.signal.shifts else 0
        return len(each.model.amplitudes), shifts, each.signal.wander is None

    fewer, more = sorted(len(each.dwells.times) for each in (fit, other))
    return form(fit) == form(other) and more <= _ALIKE * fewer
