"""The likeliest sequence of levels, allowing for the filter: a Viterbi search with memory.

Each candidate path remembers its latest transitions, and predicts the samples from the filter's
response to them. So a brief event is seen as the blip that it makes, and a slow edge is not taken
for a level. For white noise this is the Viterbi algorithm, and exact. For filtered noise, paths
that enter a level at the same sample compete at once, so the search is a close heuristic.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.jit import inlined, kernel
from fdrseg_core.progress import DONE, STOP, run_kernels

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
REMEMBERED = 3  # transitions whose response is still unfolding
TIMING_VARIANCE = 1 / 8  # a transition falls anywhere within its sample
_BEAM = 12.0  # how far behind the best a path may fall, beyond the dearest transition [none]
_CHUNK, _OVERLAP = 1 << 17, 1 << 11  # [none]

_PATH = np.dtype(
    [
        ("cost", np.float64),
        ("level", np.int64),
        ("born", np.int64, REMEMBERED),  # the samples of its latest transitions, newest first
        ("jump", np.float64, REMEMBERED),
    ]
)


class Gating(NamedTuple):
    """A hidden Markov model of whitened samples."""

    amplitudes: Floats
    variances: Floats
    penalties: Floats  # minus the log probability of going from a level (row) to another
    remaining: Floats  # the share of a jump still to come, by samples since it; it ends in 0


def decode(whitened: Floats, gating: Gating) -> Ints:
    """The level of each sample. Long traces go in overlapping chunks, on two threads."""
    n, count = len(whitened), len(gating.amplitudes)
    states = np.zeros(n, dtype=np.int64)
    beam = float(gating.penalties.max()) + _BEAM

    def work(starts: range, signal: Ints) -> None:
        paths = np.zeros(count * (len(gating.remaining) + 2), dtype=_PATH)
        parents = np.empty((min(n, _CHUNK + 2 * _OVERLAP), count), dtype=np.int64)
        for start in starts:
            if signal[STOP]:
                return
            first = max(start - _OVERLAP, 0)
            part = np.array(whitened[first : start + _CHUNK + _OVERLAP])
            found = np.empty(len(part), dtype=np.int64)
            _search(part, gating, beam, paths, np.empty(count, dtype=np.int64), parents, found)
            states[start : start + _CHUNK] = found[start - first : start - first + _CHUNK]
            signal[DONE] += _CHUNK

    jobs = [partial(work, range(first, n, 2 * _CHUNK)) for first in (0, _CHUNK)]
    run_kernels("Refining the events", jobs, total=n, brief=n <= _CHUNK)
    return states


@inlined
def _branch(
    paths: np.ndarray, live: int, leaders: Ints, gating: Gating, parents: Ints, now: int
) -> int:
    """Start a path into each level, from the leading path of whichever other is cheapest."""
    count = len(leaders)
    for level in range(count):
        parent, least = -1, math.inf
        for other in range(count):
            if other != level and leaders[other] >= 0:
                cost = paths[leaders[other]]["cost"] + gating.penalties[other, level]
                if cost < least:
                    parent, least = leaders[other], cost
        if parent >= 0:
            old, new = paths[parent], paths[live]
            parents[now, level] = old["born"][0] * count + old["level"]
            for slot in range(1, REMEMBERED):
                new["born"][slot], new["jump"][slot] = old["born"][slot - 1], old["jump"][slot - 1]
            new["born"][0] = now
            new["jump"][0] = gating.amplitudes[level] - gating.amplitudes[old["level"]]
            # Staying is charged for below, but this path has just paid for leaving.
            new["cost"], new["level"] = least - gating.penalties[level, level], level
            live += 1
    return live


@inlined
def _misfit(path: np.void, gating: Gating, sample: float, now: int) -> float:
    expected, variance = gating.amplitudes[path["level"]], gating.variances[path["level"]]
    for slot in range(REMEMBERED):
        age = now - path["born"][slot]
        if age >= len(gating.remaining) - 1:
            break
        slope = (gating.remaining[age - 1] if age else 1.0) - gating.remaining[age + 1]
        expected -= path["jump"][slot] * gating.remaining[age]
        variance += TIMING_VARIANCE * (path["jump"][slot] * slope / 2) ** 2
    return (sample - expected) ** 2 / (2 * variance)


@kernel
def _search(
    samples: Floats,
    gating: Gating,
    beam: float,
    paths: np.ndarray,
    leaders: Ints,
    parents: Ints,
    states: Ints,
) -> None:
    """`parents[t, level]` encodes when, and into which level, the path before had last moved."""
    count, memory = len(leaders), len(gating.remaining) - 1
    for level in range(count):
        paths[level]["cost"], paths[level]["level"], leaders[level] = 0.0, level, -1
        for slot in range(REMEMBERED):
            paths[level]["born"][slot], paths[level]["jump"][slot] = -memory - 1, 0.0
    live, best = count, 0

    for now in range(len(samples)):
        live = _branch(paths, live, leaders, gating, parents, now)
        least = math.inf
        for index in range(live):
            path = paths[index]
            staying = gating.penalties[path["level"], path["level"]]
            path["cost"] += _misfit(path, gating, samples[now], now) + staying
            least = min(least, path["cost"])

        # Paths that have settled on one level have the same future, so only the best is kept.
        for level in range(count):
            leaders[level] = -1
        for index in range(live):
            path = paths[index]
            if now - path["born"][0] >= memory - 1:
                rival = leaders[path["level"]]
                if rival >= 0 and paths[rival]["cost"] <= path["cost"]:
                    path["cost"] = math.inf
                    continue
                if rival >= 0:
                    paths[rival]["cost"] = math.inf
                leaders[path["level"]] = index

        for level in range(count):
            leaders[level] = -1
        kept = 0
        for index in range(live):
            if paths[index]["cost"] <= least + beam:
                paths[kept] = paths[index]
                path = paths[kept]
                path["cost"] -= least
                leader = leaders[path["level"]]
                if leader < 0 or path["cost"] < paths[leader]["cost"]:
                    leaders[path["level"]] = kept
                if path["cost"] == 0:
                    best = kept
                kept += 1
        live = kept

    born, level, stop = paths[best]["born"][0], paths[best]["level"], len(samples)
    while stop > 0:
        for index in range(max(born, 0), stop):
            states[index] = level
        stop = born
        if born > 0:
            born, level = divmod(parents[born, level], count)
