"""Every event that some β would admit, each with the least β that does: its q-value."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Bools, Floats
from fdrseg_core.channels.decoding.crowding import crowding_of
from fdrseg_core.channels.decoys import Decoys, decoys_of
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.model import LENIENCE, ChannelModel
from fdrseg_core.filters.response import half_rise
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
DOUBTFUL = 0.01  # an event with a greater q-value is drawn paler [none]
# Standard errors, or a run that happens to have few decoys would be taken.
_CHANCE = 1.5  # [×5: bursts, faint]
_MANY_MORE = 1.05  # transitions than the likeliest dwells have [faint, test2]
_DENSE = 0.05  # transitions a sample
_MOVED = 0.02  # of the widest gap between levels; if they move less, the events stand [deep78]


class DecoyCounts(NamedTuple):
    """At each score, descending: the transitions that reach it, and the false ones among them."""

    scores: Floats
    found: Floats
    false: Floats


@dataclass(frozen=True)
class Ranking:
    dwells: Dwells
    transition_q: Floats
    dwell_q: Floats
    counts: DecoyCounts
    lasting_decoys: float = 0.0

    @classmethod
    def unrated(cls, dwells: Dwells) -> Self:
        q_values = np.full(len(dwells.states), np.nan)
        return cls(dwells, q_values[1:], q_values, DecoyCounts(*np.empty((3, 0))))

    def within(self, beta: float) -> Self:
        """What is left when the estimated share of false transitions may be at most `beta`."""
        kept = np.flatnonzero(self.transition_q <= beta)
        # Of the dwells that are now one, the surest gives the level.
        runs = np.searchsorted(kept, np.arange(len(self.dwell_q)))
        surest = np.lexsort((self.dwell_q, runs))[np.append(0, kept + 1)]
        dwells = Dwells(self.dwells.times[kept], self.dwells.states[surest], self.dwells.n)
        return replace(
            self, dwells=dwells, transition_q=self.transition_q[kept], dwell_q=self.dwell_q[surest]
        )


def refined(
    channel: ChannelFit, free_levels: bool, recorded: Bools | None = None
) -> tuple[ChannelFit, Ranking]:
    """The events, and the levels as they show them.

    The likeliest dwells miss brief events, which draw neighbouring levels together.
    """
    values, old = channel.signal.values, channel.model
    ranking = ranked(values, old, channel.dwells, recorded)
    dwells = ranking.dwells
    if len(dwells.times) > _MANY_MORE * len(channel.dwells.times):
        states, settled = dwells.compact_states(), dwells.settled(old.taps)
        new = old.updated(dwells, old.residuals(values, dwells), states, settled, free_levels)
        channel = replace(channel, model=new)
        moves = np.abs(new.amplitudes - old.amplitudes)[old.is_main(dwells)]
        if moves.max() > _MOVED * np.diff(old.amplitudes).max():
            channel = channel.with_model(new)
            ranking = ranked(values, new, channel.dwells, recorded)
    return channel, replace(ranking, dwells=channel.model.timed(values, ranking.dwells))


def ranked(
    values: Floats, model: ChannelModel, likeliest: Dwells, recorded: Bools | None
) -> Ranking:
    """Transitions outside the `recorded` samples only join sweeps, and are not counted."""
    if len(model.amplitudes) == 1:
        return replace(Ranking.unrated(likeliest), dwell_q=np.zeros(1))
    report("Counting decoys")
    strided = values[:: model.stride]
    in_strides = Dwells(likeliest.times / model.stride, likeliest.states, len(strided))
    crowding = crowding_of(in_strides, model.rates * model.stride, model.brief)
    decoys = decoys_of(values, model, likeliest, crowding)
    # With no filter the likeliest dwells are exact. Among dense ones, further candidates overlap,
    # and pruning those one by one would not lead back to them.
    is_exact = len(model.taps) == 1 and len(likeliest.times) > _DENSE * len(strided)
    dwells, scores = model.candidates(model.whitened(strided), crowding, LENIENCE * (not is_exact))
    dwells = Dwells(dwells.times * model.stride, dwells.states, len(values))
    scored = scores.transitions > -np.inf
    steps, ties = np.unique(-scores.transitions[scored], return_inverse=True)
    rises = np.minimum(dwells.rows[1:-1][scored] + half_rise(model.taps), len(values) - 1)
    found = np.cumsum(np.bincount(ties, None if recorded is None else recorded[rises], len(steps)))
    counts = DecoyCounts(-steps, np.maximum(found, 1.0), decoys.false_above(-steps))

    worthwhile = _worthwhile(counts, decoys)
    shares = (counts.false / counts.found)[:worthwhile]
    q_values = np.concatenate([[0], np.minimum.accumulate(shares[::-1])[::-1], [np.inf]])
    least = -np.append(np.inf, counts.scores[:worthwhile])
    transition_q, dwell_q = (q_values[np.searchsorted(least, -each)] for each in scores)
    return Ranking(dwells, transition_q, dwell_q, counts, decoys.lasting).within(1)


def _worthwhile(counts: DecoyCounts, decoys: Decoys) -> int:
    """How many of the scores to take. β is no quota: the rest are more often false than true."""
    false = np.append(0, counts.false)
    margins = _CHANCE * np.sqrt(2 * decoys.usual_weight * false)  # decoys have two transitions
    # The model's own choice, the scores above 0, needs no margin.
    margins[np.count_nonzero(counts.scores > 0)] = 0
    return int(np.argmax(np.append(0, counts.found) - 2 * false - margins))
