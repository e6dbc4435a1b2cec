"""Which outermost level is the closed one. No clue is sure by itself, so all are weighed."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Ints
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.patch import Polarity
from fdrseg_core.filters.kernels import correlation_time

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_RARE = 0.001  # of the time; such a level is not the closed one, unless it is at zero [none]
_STRAY = 0.02  # of the time
_AT_ZERO = 0.3  # of the widest gap between levels [five]
_ZEROED, _BY_CHANCE = 0.06, 2.0  # of that gap; the doubt in a level beyond it, as log odds
_NOISIER, _STANDARD_ERRORS = 1.02, 2  # a ratio of σ that may be no more than chance [ampa, deep1]
# The weights of the clues, as log odds.
_ZERO, _STEADY = 3.0, 2.0  # [dense, faint]
_PER_NOISE, _MOST_NOISE = 40.0, 5.0  # for the log of the ratio of σ; at most [deep1, offset]
# For the log of the ratio of the longest dwells; at most.
_PER_DWELL, _MOST_DWELL = 0.5, 2.5  # [deep1, deep44]
_CONFLICT = 0.7  # so much for the other level is more than chance [×5: offset]
# The lead that is needed without a conflict, and with one.
_CONVINCING, _OVERRULING = 2.25, 3.5  # [dense, faint]


class Clue(NamedTuple):
    level: int
    weight: float
    reason: str  # completes "the level …"
    doubt: float = 0.0  # so much of the weight helps to choose, but makes the choice no surer


class ClosedLevel(NamedTuple):
    level: int
    other: int  # the level at the far end
    clues: tuple[Clue, ...] = ()

    def weight(self, level: int) -> float:
        return sum(clue.weight for clue in self.clues if clue.level == level)

    @property
    def is_guess(self) -> bool:
        """Whether the clues are weak, or conflict."""
        pro, contra = self.weight(self.level), self.weight(self.other)
        needed = _OVERRULING if contra > _CONFLICT else _CONVINCING
        needed += sum(clue.doubt for clue in self.clues if clue.level == self.level)
        return self.level != self.other and pro - contra < needed


def closed_level(
    channel: ChannelFit, polarity: Polarity, further: Sequence[Clue] = ()
) -> ClosedLevel:
    times = channel.dwells.occupancy(len(channel.model.amplitudes))
    amplitudes, visits = (
        channel.model.amplitudes,
        np.bincount(channel.dwells.states, None, len(times)),
    )
    at_zero = np.abs(amplitudes) < _AT_ZERO * np.diff(amplitudes).max(initial=0)
    eligible = (times > _RARE * channel.dwells.n) | (at_zero & (visits > 1))
    for clue in further:  # a little beyond the level of rest is an error of the subtraction
        for beyond in (slice(clue.level), slice(clue.level + 1, None)):
            if times[beyond].sum() < _STRAY * channel.dwells.n and eligible[clue.level]:
                eligible[beyond] = False
    ends = np.flatnonzero(eligible)[[0, -1]]
    low, high = ends.tolist()
    if low == high:  # the channel rests there
        return ClosedLevel(low, high)
    end = low if polarity.sign > 0 else high
    outside = Clue(end, polarity.weight, polarity.reason, polarity.doubt)
    clues = tuple(clue for clue in (outside, *_clues(channel, ends), *further) if clue.weight > 0)
    choices = ClosedLevel(low, high, clues), ClosedLevel(high, low, clues)
    return max(choices, key=lambda choice: choice.weight(choice.level))


def _clues(channel: ChannelFit, ends: Ints) -> Iterator[Clue]:
    model, dwells = channel.model, channel.dwells
    offsets = np.abs(model.amplitudes[ends])
    if (offset := offsets.min() / np.diff(model.amplitudes).max()) < _AT_ZERO:
        # A holding current can put an open level near zero by chance, but seldom right on it.
        is_zeroed = offset < _ZEROED or channel.signal.drift is not None
        doubt = 0 if is_zeroed else _BY_CHANCE
        yield Clue(ends[offsets.argmin()], _ZERO, "is at zero current", doubt)

    if (sigmas := model.sigmas[ends]).all():
        independent = dwells.occupancy(len(model.sigmas))[ends] / correlation_time(model.colour)
        chance = math.log(_NOISIER) + _STANDARD_ERRORS * math.sqrt(np.sum(0.5 / independent))
        excess = math.log(sigmas.max() / sigmas.min()) - chance
        yield Clue(ends[sigmas.argmin()], min(_PER_NOISE * excess, _MOST_NOISE), "is quieter")

    if channel.signal.wander and channel.signal.drift is None:
        yield Clue(ends[channel.layout.pivot or 0], _STEADY, "is steadier")

    longest = np.array([dwells.lengths[dwells.states == end].max() for end in ends])
    weight = min(_PER_DWELL * math.log(longest.max() / longest.min()), _MOST_DWELL)
    weight /= np.ptp(ends)  # with several channels, a small bias makes one end far the rarer
    yield Clue(ends[longest.argmax()], weight, "has the longer dwells")
