"""How many channels are open at each level: several alike, or one with sub-levels."""

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_COMMON = 0.25  # the share of transitions that makes their size a common one [none]
_NEAR_MULTIPLE = 0.3  # of the unitary current [×5: blocks]
# Leaps are too many at this multiple of those expected, plus a count or a share of all transitions.
_TOO_MANY, _BY_CHANCE, _COOPERATIVE = 2, 5, 0.05


def channels_at(
    amplitudes: Floats, closed: int, dwells: Dwells, resolution: float, known: int | None = None
) -> Ints:
    """For each level. `known` is the number of channels in the patch, if the user gave it."""
    currents = np.abs(amplitudes - amplitudes[closed])
    one_channel = (currents > 0).astype(np.int64)
    # The unitary current is the largest size of transition that is common.
    jumps = np.abs(np.diff(amplitudes[dwells.states]))
    sizes, counts = np.unique(jumps, return_counts=True)
    common = sizes[counts >= min(_COMMON * len(jumps), counts.max(initial=0))]
    multiples = currents / (common.max(initial=0) or currents.max() or 1.0)
    if known:
        multiples *= known / max(multiples.max(), known)
    channels = one_channel * np.maximum(np.rint(multiples), 1).astype(np.int64)
    if known or channels.max() <= 1:
        return channels
    is_ladder = np.all((multiples <= 1) | (np.abs(multiples - channels) <= _NEAR_MULTIPLE))
    return channels if is_ladder and not _move_as_one(channels, dwells, resolution) else one_channel


def _move_as_one(channels: Ints, dwells: Dwells, resolution: float) -> bool:
    """Whether the current leaps over levels more often than independent channels would make it.

    Those leap only when a second one moves within the resolution. The passages through a level
    that were long enough to see tell how many were too brief.
    """
    dwells = Dwells(dwells.times, channels[dwells.states], dwells.n).resolved(0)
    moves, lengths = np.diff(dwells.states), dwells.lengths[1:-1] / resolution
    passages = lengths[moves[1:] * moves[:-1] > 0]
    leaps = np.sum(np.abs(moves) > 1) + np.sum(passages < 1)
    # Waits with no memory: of those that reach one resolution, this share outlasts a second.
    seen, lasting = np.sum(passages >= 1), np.sum(passages >= 2)
    expected = seen * ((seen + 1) / (lasting + 1) - 1)
    return bool(leaps > _TOO_MANY * expected + max(_BY_CHANCE, _COOPERATIVE * len(moves)))
