"""Channels gate in bursts and noise does not, so a brief event is likelier among others."""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, covered
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_NEARBY = 6  # times the length of a brief dwell [faint]
_PRIOR_EVENTS = 5  # at a level's usual rate, so that a few events prove nothing [bursts, faint]


class Crowding(NamedTuple):
    crowded: Ints  # 1 at each sample that has transitions nearby, and else 0
    odds: Floats  # by level and crowding: the log rate of brief visits from it, over the usual


def crowding_of(dwells: Dwells, rates: Floats, brief: float) -> Crowding:
    """`rates` between levels are per sample, and `brief` is the longest brief dwell."""
    rows, levels, n = dwells.rows, len(rates), dwells.n
    own, reach, at = int(brief) + 1, int(_NEARBY * brief) + 1, rows[1:-1]
    # What is right beside a sample does not count, or an event would be its own company.
    crowded = covered(at - reach, at - own, n) | covered(at + own + 1, at + reach + 1, n)

    visits = np.flatnonzero(dwells.lengths[1:-1] <= brief)  # the dwell before each
    cells = 2 * dwells.states[visits] + crowded[rows[visits + 1].clip(max=dwells.n - 1)]
    events = np.bincount(cells, minlength=2 * levels).reshape(-1, 2)
    states = dwells.compact_states()
    there = (crowded[states == level] for level in range(levels))
    times = np.array([[np.count_nonzero(~each), np.count_nonzero(each)] for each in there])
    # The rates foretell brief visits that are too brief to be seen, which is no reason for doubt.
    foretold = rates @ (1 - np.exp(-brief * rates.sum(axis=1)))
    usual = times * np.minimum(foretold, events.sum(axis=1) / times.sum(axis=1).clip(1))[:, None]
    return Crowding(
        crowded.view(np.int8), np.log((events + _PRIOR_EVENTS) / (usual + _PRIOR_EVENTS))
    )
