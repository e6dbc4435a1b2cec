"""Counting false events, as those that are found in the mirror image of the noise.

A real brief event goes towards another level. Noise, spikes and hum go both ways alike. So the far
side of an outermost level shows the noise alone. Turned to face each level's neighbours, it is
searched just as the trace is, and whatever is found there is a decoy.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, pieces, prefix_length
from fdrseg_core.channels.decoding.crowding import Crowding
from fdrseg_core.channels.model import LENIENCE, ChannelModel
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
# Of a level's time; with no more than this beyond it, it is outermost.
_HARDLY_VISITED = 0.02  # [none]
_LEAST_BORROWED = 50_000  # samples of noise for a middle level, however short its own time [none]
_TOP = 5  # the strongest decoys, whose spread tells how far their tail goes on [none]
_IN_FULL = 1  # lengths of that tail, for which the next decoy counts whole [none]


@dataclass(frozen=True)
class Decoys:
    """One entry for each transition of a decoy, by falling score."""

    scores: Floats
    weights: Floats  # how many false transitions each stands for
    usual_weight: float
    lasting: float  # the weight of those that are sure, and so are no noise. They are left out.

    def false_above(self, scores: Floats) -> Floats:
        """The expected number of false transitions that reach each score.

        The next decoy below counts in part, as it might as well have been above. That is the one
        which is added in target-decoy estimates, but it fades for events far beyond any decoy.
        """
        above = np.searchsorted(-self.scores, -scores, "right")
        floored = np.append(self.scores, -2 * LENIENCE)  # no search finds a weaker event
        top = floored[: 2 * _TOP + 1]
        tail = max(float(np.mean(top[:-1] - top[-1])), 1.0) if len(top) > 2 else 1.0
        unseen = self.usual_weight * np.exp(
            -np.maximum((scores - floored[above]) / tail - _IN_FULL, 0)
        )
        unseen = np.maximum(unseen, np.exp(-np.maximum(scores, 0)))  # as the model's own odds say
        return np.append(0, np.cumsum(self.weights))[above] + 2 * unseen


def decoys_of(values: Floats, model: ChannelModel, dwells: Dwells, crowding: Crowding) -> Decoys:
    """`dwells` are the likeliest, and tell where the trace is at which level."""
    count, stride = len(model.amplitudes), model.stride
    states, times = dwells.compact_states()[::stride], dwells.occupancy(count) / stride
    settled = dwells.settled(model.taps)[::stride]
    bottom, top = _outermost(times)
    own = {(bottom, 1): settled & (states == bottom), (top, -1): settled & (states == top)}
    either = own[bottom, 1] | own[top, -1]
    sigmas = np.maximum(model.sigmas, 1e-9 * np.ptp(model.amplitudes))
    signed = np.where(np.arange(count) == bottom, -sigmas, sigmas)
    outward = _in_sigmas(model.residuals(values, dwells)[::stride], signed, states)

    scores, weights = [np.empty(0)], [np.empty(0)]
    for level, direction in _sides(count):
        wanted = max(times[level], _LEAST_BORROWED)
        if (chosen := own.get((level, direction))) is None:
            chosen = either[: prefix_length(either, int(wanted))]
        if np.any(states == level) and chosen.any():
            noise = outward[: len(chosen)]
            there = crowding._replace(crowded=crowding.crowded[states == level])
            scores.append(_scores_in(noise, chosen, model, there, level, direction * sigmas[level]))
            weights.append(np.full(len(scores[-1]), times[level] / np.count_nonzero(chosen)))

    score, weight = np.concatenate(scores), np.concatenate(weights)
    order = np.argsort(-score, kind="stable")
    order = order[np.isfinite(score[order])]
    exposure = sum(times[level] for level, _ in _sides(count))
    usual = exposure / max(int(either.sum()), 1)
    return Decoys(score[order], weight[order], usual, float(weight[score == np.inf].sum()))


def _in_sigmas(residuals: Floats, sigmas: Floats, states: Ints) -> Floats:
    """In single precision, which is ample for noise and spares memory."""
    scaled: Any = np.empty(len(residuals), dtype=np.float32)
    for piece in pieces(len(residuals)):
        scaled[piece] = (residuals[piece] / sigmas[states[piece]]).clip(-1e30, 1e30)
    return scaled


def _outermost(times: Floats) -> tuple[int, int]:
    below = np.cumsum(times) - times
    bottom = np.flatnonzero(below <= _HARDLY_VISITED * times)[-1]
    top = np.flatnonzero(times.sum() - below - times <= _HARDLY_VISITED * times + 1e-6)[0]
    return (int(bottom), int(top)) if bottom < top else (0, len(times) - 1)


def _sides(count: int) -> Iterator[tuple[int, int]]:
    """Each level, with each direction in which it has a neighbour."""
    for lower in range(count - 1):
        yield lower, 1
        yield lower + 1, -1


def _scores_in(
    noise: Floats,
    chosen: Bools,
    model: ChannelModel,
    crowding: Crowding,
    level: int,
    sigma: float,
) -> Floats:
    """Of the transitions found in unit noise, put on a level. σ's sign is its direction."""
    ahead = np.sign(sigma) * (np.arange(len(model.amplitudes)) - level) >= 0
    facing = model.keeping(ahead)
    # Pieces of noise can be joined without a seam only once they are white.
    whitened = facing.whitened(noise, lambda part: model.amplitudes[level] + sigma * part)[chosen]
    # The decoys are crowded for the same share of the time as the level is.
    n, crowded = len(whitened), crowding.crowded
    spread = [crowded[np.arange(each.start, each.stop) * len(crowded) // n] for each in pieces(n)]
    crowding = Crowding(np.concatenate(spread), crowding.odds[ahead])
    return facing.candidates(whitened, crowding)[1].transitions
