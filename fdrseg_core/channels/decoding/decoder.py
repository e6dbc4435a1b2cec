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

from fdrseg_core._runtime.jit import inlined, integer, kernel, told_to_stop
from fdrseg_core._runtime.progress import DONE, STOP, run_kernels
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.solver.lanes import LANES, load, spread, store

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
REMEMBERED = 3  # transitions whose response is still unfolding
TIMING_VARIANCE = 1 / 8  # a transition falls anywhere within its sample
_CHUNK, _OVERLAP = 1 << 17, 1 << 11  # [none]

# For each sample and level. A path is known by the sample at which it entered its level.
_CELL = np.dtype(
    [
        ("cost", np.float64),  # of the best path whose response is still unfolding here
        ("final_cost", np.float64),  # of the path whose response ends here
        ("born", np.int32),  # when that best path entered
        ("parent_born", np.int32),  # for the path that enters here: the one that it leaves
        ("parent_level", np.int32),
    ],
    align=True,
)
_LEADER = np.dtype([("cost", np.float64), ("born", np.int64)])
_LONG_AGO = -(1 << 30)


class Gating(NamedTuple):
    """A hidden Markov model of whitened samples."""

    amplitudes: Floats
    variances: Floats
    penalties: Floats  # minus the log probability of going from a level (row) to another
    remaining: Floats  # the share of a jump still to come, by samples since it; it ends in 0


class Trellis(NamedTuple):
    """One thread's working memory. Arrays of floats are padded for vector loads."""

    samples: Floats
    remaining: Floats
    jitter: Floats  # the variance that a unit jump's uncertain time adds, by samples since it
    misfits: Floats  # of the newest path, by its age
    cells: np.ndarray
    leaders: np.ndarray  # by level: the best path
    settled: np.ndarray  # and the best of those whose response is over, which share one future


def decode(whitened: Floats, gating: Gating) -> Ints:
    """The level of each sample. Long traces go in overlapping chunks, on two threads."""
    n = len(whitened)
    states = np.zeros(n, dtype=np.min_scalar_type(-len(gating.amplitudes)))

    def work(starts: range, signal: Ints) -> None:
        trellis = _new_trellis(gating, min(n, _CHUNK + 2 * _OVERLAP))
        for start in starts:
            first = max(start - _OVERLAP, 0)
            part = whitened[first : start + _CHUNK + _OVERLAP]
            trellis.samples[: len(part)], found = part, np.empty(len(part), dtype=np.int64)
            _search(trellis, gating, found, signal)
            if signal[STOP]:
                return
            states[start : start + _CHUNK] = found[start - first : start - first + _CHUNK]
            signal[DONE] += _CHUNK

    jobs = [partial(work, range(first, n, 2 * _CHUNK)) for first in (0, _CHUNK)]
    run_kernels("Refining the events", jobs, total=n, brief=n <= _CHUNK)
    return states


def _new_trellis(gating: Gating, length: int) -> Trellis:
    count, remaining = len(gating.amplitudes), gating.remaining
    room = len(remaining) + LANES
    slopes = (np.append(1, remaining)[:-2] - remaining[1:]) / 2
    return Trellis(
        np.zeros(length + room),
        np.pad(remaining, (0, room)),
        np.pad(TIMING_VARIANCE * slopes**2, (0, room)),
        np.zeros(room),
        np.empty((length + room, count), dtype=_CELL),
        *np.empty((2, count), dtype=_LEADER),
    )


@inlined
def _write_misfits(trellis: Trellis, gating: Gating, now: int, level: int, span: int) -> None:
    """For the path that enters a level now, at each of the next `span` samples."""
    for age in range(0, span, LANES):
        expected, variance = spread(gating.amplitudes[level]), spread(gating.variances[level])
        born, into = now, level
        for _ in range(REMEMBERED):
            since = now + age - born
            if since >= span:
                break
            cell = trellis.cells[np.uint64(born), np.uint64(into)]
            before = integer(cell["parent_level"])
            jump = gating.amplitudes[np.uint64(into)] - gating.amplitudes[np.uint64(before)]
            expected = expected - spread(jump) * load(trellis.remaining, since)
            variance = variance + spread(jump * jump) * load(trellis.jitter, since)
            born, into = integer(cell["parent_born"]), before
        error = load(trellis.samples, now + age) - expected
        store(trellis.misfits, age, error * error / (variance + variance))


@inlined
def _enter(trellis: Trellis, gating: Gating, now: int, level: int, span: int) -> None:
    """Start a path from whichever other level is cheapest, and follow it until it has settled."""
    parent, cost = 0, math.inf
    for other in range(len(trellis.leaders)):
        way = trellis.leaders[other]["cost"] + gating.penalties[other, level]
        if other != level and way < cost:
            parent, cost = other, way
    cell = trellis.cells[now, level]
    cell["parent_born"], cell["parent_level"] = trellis.leaders[parent]["born"], parent
    _write_misfits(trellis, gating, now, level, span)

    staying = gating.penalties[level, level]
    cost -= staying  # it has just paid for leaving
    for age in range(span):
        cost += trellis.misfits[age] + staying
        cell = trellis.cells[np.uint64(now + age), np.uint64(level)]
        # Which is better is as good as random, so this is written to need no branch.
        cell["born"] = max(cell["born"], now * (cost < cell["cost"]))
        cell["cost"] = cost if cost < cell["cost"] else cell["cost"]
    cell["final_cost"] = cost


@inlined
def _take_sample(trellis: Trellis, gating: Gating, now: int, level: int, span: int) -> None:
    """Bring a level's settled path and its leader up to this sample."""
    settled, leader, cell = (
        trellis.settled[level],
        trellis.leaders[level],
        trellis.cells[now, level],
    )
    misfit = (trellis.samples[now] - gating.amplitudes[level]) ** 2 / (2 * gating.variances[level])
    settled["cost"] += misfit + gating.penalties[level, level]
    if cell["final_cost"] < settled["cost"]:
        settled["cost"], settled["born"] = cell["final_cost"], now - span + 1
    is_young = cell["cost"] < settled["cost"]
    leader["cost"] = cell["cost"] if is_young else settled["cost"]
    leader["born"] = cell["born"] if is_young else settled["born"]


@kernel
def _search(trellis: Trellis, gating: Gating, states: Ints, signal: Ints) -> None:
    count, span = len(trellis.leaders), max(len(gating.remaining) - 1, 1)
    for row in trellis.cells[: len(states) + span]:
        for level in range(count):
            row[level]["cost"], row[level]["final_cost"], row[level]["born"] = math.inf, math.inf, 0
    for level in range(count):
        trellis.settled[level]["cost"], trellis.settled[level]["born"] = 0.0, _LONG_AGO

    for now in range(len(states)):
        if told_to_stop(signal):
            return
        for level in range(count if now and count > 1 else 0):
            _enter(trellis, gating, now, level, span)
        for level in range(count):
            _take_sample(trellis, gating, now, level, span)

    level = 0
    for other in range(count):
        level = other if trellis.leaders[other]["cost"] < trellis.leaders[level]["cost"] else level
    born, stop = trellis.leaders[level]["born"], len(states)
    while stop > 0:
        for index in range(max(born, 0), stop):
            states[index] = level
        stop = born
        if born > 0:
            cell = trellis.cells[born, level]
            born, level = cell["parent_born"], cell["parent_level"]
