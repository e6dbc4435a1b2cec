"""Scoring candidate events, by taking away the weakest again and again.

The evidence for a dwell is the log of the odds that the model gives it against its absence. Its
score is the greatest evidence that had been overruled by the time it went. So the dwells above any
score make a whole idealization, and these are nested.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, kernel, routine, told_to_stop
from fdrseg_core._runtime.progress import run_kernel
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.channels.decoding.decoder import Gating
from fdrseg_core.filters.response import remaining_at
from fdrseg_core.solver.heap import Candidate, new_heap, pop, push

SURE = 50.0  # a lasting dwell with this evidence is never taken away
# A brief dwell must also be told from a spike, which is given this handicap. One that is just like
# a spike keeps a score that Gaussian noise does not reach, so only decoys can rule it out.
_SPIKE_FEE, _LEAST_CAP = 6.0, 4.0
# The odds are those of one timing, and understate an event that could have many. One of fewer
# samples than this has no others, so the odds must favour it.
_FLEETING = 2.0

_DWELL = np.dtype(
    [
        ("level", np.int64),
        ("start", np.float64),
        ("opening", np.int64),  # the transition at its start
        ("before", np.int64),
        ("after", np.int64),  # -1 for none
        ("joined", np.int64),  # the earlier dwell that it has become part of
        ("version", np.int64),  # which tells a stale entry of the heap
        ("score", np.float64),
    ]
)


class Scores(NamedTuple):
    """Infinite for what is never taken away."""

    transitions: Floats
    dwells: Floats


class Brief(NamedTuple):
    """What bears on brief dwells alone."""

    longest: float  # in samples; a longer one is no spike
    crowded: Ints  # these two are as in `Crowding`
    odds: Floats


def scored(residuals: Floats, times: Floats, states: Ints, gating: Gating, brief: Brief) -> Scores:
    """`residuals` are whitened. They are overwritten."""
    count = len(states)
    dwells = np.zeros(count, dtype=_DWELL)
    dwells["level"], dwells["start"][1:], dwells["score"] = states, times, np.inf
    dwells["opening"] = dwells["before"] = np.arange(count) - 1
    dwells["after"], dwells["joined"] = np.append(np.arange(1, count), -1), np.arange(count)
    transitions = np.full(count - 1, np.inf)
    prune = partial(_prune, residuals, dwells, gating, brief, new_heap(4 * count), transitions)
    run_kernel(prune, 16 * len(residuals) + count * len(gating.remaining) ** 2)
    return Scores(transitions, dwells["score"].copy())


class _Removal(NamedTuple):
    """Without the dwell from `start` to `stop`, the level goes from `old` to `new` at `moment`."""

    old: int
    own: int
    new: int
    start: float
    stop: float
    moment: float


@inlined
def _removal(dwells: np.ndarray, index: int, gating: Gating, n: int) -> _Removal:
    dwell, heights = dwells[index], gating.amplitudes
    before, own, after = dwell["before"], dwell["level"], dwell["after"]
    old = dwells[before if before >= 0 else after]["level"]
    new = dwells[after if after >= 0 else before]["level"]
    start = dwell["start"] if before >= 0 else -float(len(gating.remaining))
    stop = dwells[after]["start"] if after >= 0 else float(n)
    # The one transition that is left keeps the area under the trace, if it can.
    share = (heights[new] - heights[own]) / (heights[new] - heights[old]) if old != new else 0.0
    return _Removal(old, own, new, start, stop, start + min(max(share, 0.0), 1.0) * (stop - start))


@inlined
def _change(removal: _Removal, gating: Gating, now: int) -> float:
    """Of the fit at a sample."""
    heights, remaining = gating.amplitudes, gating.remaining
    first = heights[removal.own] - heights[removal.old]
    second = heights[removal.new] - heights[removal.own]
    return (
        first * remaining_at(remaining, now - removal.start)
        + second * remaining_at(remaining, now - removal.stop)
        - (first + second) * remaining_at(remaining, now - removal.moment)
    )


@inlined
def _reach(removal: _Removal, gating: Gating, n: int) -> tuple[int, int]:
    return max(int(removal.start), 0), min(int(removal.stop) + len(gating.remaining), n)


@inlined
def _fee(gating: Gating, old: int, new: int) -> float:
    return gating.penalties[old, new] - gating.penalties[new, new]


@routine
def _spike_gain(residuals: Floats, removal: _Removal, gating: Gating) -> float:
    """How much of a brief dwell one impulse through the filter would explain, at any height."""
    best, remaining = 0.0, gating.remaining
    for half in range(max(int(2 * removal.start) - 1, 0), int(2 * removal.stop) + 1):
        overlap = norm = 0.0
        for now in range(half // 2, min(half // 2 + len(remaining) + 1, len(residuals))):
            age = now - half / 2
            shape = remaining_at(remaining, age - 1) - remaining_at(remaining, age)
            overlap += shape * (residuals[now] - _change(removal, gating, now))
            norm += shape**2
        best = max(best, overlap**2 / norm if norm else 0.0)
    return best / (2 * gating.variances[removal.own])


@routine
def _evidence(
    residuals: Floats, dwells: np.ndarray, index: int, gating: Gating, brief: Brief
) -> float:
    removal = _removal(dwells, index, gating, len(residuals))
    old, own, new, start, stop, moment = removal
    is_first, is_last = dwells[index]["before"] < 0, dwells[index]["after"] < 0
    prior = _fee(gating, old, new)
    prior -= 0.0 if is_first else _fee(gating, old, own)
    prior -= 0.0 if is_last else _fee(gating, own, new)
    evidence = prior
    lasts = min(stop, len(residuals)) - max(start, 0.0) > brief.longest
    first, end = _reach(removal, gating, len(residuals))
    for now in range(first, end):
        was = old if now + 0.5 < start else own if now + 0.5 < stop else new
        becomes = old if now + 0.5 < moment else new
        rest = residuals[now] - _change(removal, gating, now)
        evidence += rest**2 / (2 * gating.variances[becomes]) + gating.penalties[becomes, becomes]
        evidence -= residuals[now] ** 2 / (2 * gating.variances[was]) + gating.penalties[was, was]
        if lasts and evidence > SURE:
            return math.inf
    if old != new:  # a pause on the way has no decoy, so the model's own odds must favour it
        return evidence if evidence >= 0 else -math.inf
    if lasts:
        return evidence
    if evidence > _LEAST_CAP:
        over_spike = evidence - prior - _spike_gain(residuals, removal, gating)
        evidence = min(evidence, max(over_spike + _SPIKE_FEE, _LEAST_CAP))
    evidence += brief.odds[old, brief.crowded[min(first, len(residuals) - 1)]]
    return evidence if evidence >= 0 or stop - start >= _FLEETING else -math.inf


@inlined
def _queue(
    heap: Floats,
    size: int,
    residuals: Floats,
    dwells: np.ndarray,
    index: int,
    gating: Gating,
    brief: Brief,
) -> int:
    if index < 0:
        return size
    dwell = dwells[index]
    dwell["version"] += 1
    if dwell["before"] < 0 and dwell["after"] < 0:
        return size
    evidence = _evidence(residuals, dwells, index, gating, brief)
    push(heap, size, Candidate(evidence, index, 0, dwell["version"], 0.0))
    return size + 1


@routine
def _unlink(dwells: np.ndarray, index: int, removal: _Removal, score: float, scores: Floats) -> int:
    """Returns the dwell that now comes first in its place."""
    dwell = dwells[index]
    before, after = dwell["before"], dwell["after"]
    dwell["score"] = score
    if removal.old != removal.new:
        later = dwells[after]
        if removal.moment - removal.start < removal.stop - removal.moment:  # the nearer one stays
            dwell["opening"], later["opening"] = later["opening"], dwell["opening"]
        scores[dwell["opening"]], later["start"] = score, removal.moment
    else:
        if before >= 0:
            scores[dwell["opening"]] = score
        if after >= 0:
            scores[dwells[after]["opening"]] = score
        if before >= 0 and after >= 0:
            dwells[after]["joined"], dwells[after]["version"] = before, -1
            after = dwells[after]["after"]
    if before >= 0:
        dwells[before]["after"] = after
    if after >= 0:
        dwells[after]["before"] = before
    return before if before >= 0 else after


@kernel
def _prune(
    residuals: Floats,
    dwells: np.ndarray,
    gating: Gating,
    brief: Brief,
    heap: Floats,
    scores: Floats,
    signal: Ints,
) -> None:
    size, score = 0, -math.inf
    for index in range(len(dwells)):
        if told_to_stop(signal):
            return
        size = _queue(heap, size, residuals, dwells, index, gating, brief)
    while size and heap[0, 0] < math.inf and not told_to_stop(signal):
        evidence, index, _, version, _ = pop(heap, size)
        size -= 1
        if version != dwells[index]["version"]:
            continue
        score = max(score, evidence)
        removal = _removal(dwells, index, gating, len(residuals))
        first, end = _reach(removal, gating, len(residuals))
        for now in range(first, end):
            residuals[now] -= _change(removal, gating, now)
        heir = _unlink(dwells, index, removal, score, scores)
        for near in (dwells[heir]["before"], heir, dwells[heir]["after"]):
            size = _queue(heap, size, residuals, dwells, near, gating, brief)
    for index in range(len(dwells)):
        dwells[index]["score"] = dwells[dwells[index]["joined"]]["score"]
