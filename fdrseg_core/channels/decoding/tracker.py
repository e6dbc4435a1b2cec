"""The likeliest levels of a run of segments, while the baseline and the gain are unknown too.

The model is that of `conditioning.slow`. Each candidate path carries a Kalman filter of the two, so
it knows where its levels lie by now. At a segment a path may take any level, may shift its baseline
or restart its gain at a fee, or may pass the segment over as a stray. Only the best few paths are
kept, and of those that are alike only one, so the search is a heuristic.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, kernel, told_to_stop
from fdrseg_core._runtime.progress import run_kernel
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.conditioning.slow import GAIN_SPREAD

PLAIN, SHIFT, RESTART, STRAY = range(4)  # what happens at a segment
PATHS = 24
BEHIND = 30.0  # nats, beyond which a path is given up
ALIKE = 0.12  # of a jump: paths at one level whose baselines and gains are so near are one
GAINS = (0.3, 2.0)

_PATH = np.dtype(
    [(name, np.float64) for name in ("cost", "baseline", "gain", "bb", "bg", "gg")]  # covariances
    + [(name, np.int64) for name in ("level", "parent", "event")]
)


class Segments(NamedTuple):
    """Currents are in units of a typical jump, and fees in nats."""

    means: Floats
    variances: Floats
    walks: Floats  # the variance that the baseline has gained since the segment before
    wanders: Floats  # and the gain
    stray_fees: Floats


class Rules(NamedTuple):
    heights: Floats
    fees: Floats  # of going from a level (row) to another, or to the same
    break_fee: float  # of a shift or a restart


def track(segments: Segments, rules: Rules) -> tuple[Ints, Ints]:
    """The level and the event of each segment."""
    n = len(segments.means)
    paths, history = np.zeros((2, PATHS), _PATH), np.zeros((n, PATHS, 3), np.int16)
    found = np.zeros((2, n), np.int64)
    run_kernel(
        partial(_search, segments, rules, paths, history, found), n * PATHS * len(rules.heights)
    )
    return found[0], found[1]


@kernel
def _search(
    segments: Segments,
    rules: Rules,
    paths: np.ndarray,
    history: np.ndarray,
    found: Ints,
    signal: Ints,
) -> None:
    n, count, best = len(segments.means), 1, 0
    first = paths[0, 0]
    first["baseline"], first["gain"], first["level"] = segments.means[0], 1.0, -1
    first["bb"], first["gg"] = 100.0, GAIN_SPREAD**2
    for at in range(n):
        if told_to_stop(signal):
            return
        old, new = paths[at % 2], paths[1 - at % 2]
        kept, limit = 0, np.inf
        for turn in range(count):  # the leader goes first, and sets a limit for the others
            kept, limit = _extend(segments, rules, at, old, (best + turn) % count, new, kept, limit)
        count, best = kept, 0
        for place in range(count):
            path, record = new[place], history[at, place]
            record[0], record[1], record[2] = path["level"], path["event"], path["parent"]
            best = place if path["cost"] < new[best]["cost"] else best
    for at in range(n - 1, -1, -1):
        found[0, at], found[1, at] = history[at, best, 0], history[at, best, 1]
        best = history[at, best, 2]


@inlined
def _extend(
    segments: Segments,
    rules: Rules,
    at: int,
    old: np.ndarray,
    parent: int,
    new: np.ndarray,
    kept: int,
    limit: float,
) -> tuple[int, float]:
    """Offer each way on for one path. Returns how many are kept, and the highest cost to keep."""
    path = old[parent]
    for event in range(4):
        b, g, bg = path["baseline"], path["gain"], path["bg"]
        bb, gg = path["bb"] + segments.walks[at], path["gg"] + segments.wanders[at]
        if event == SHIFT:
            bb += 1.0
        elif event == RESTART:
            g, gg, bg = 1.0, GAIN_SPREAD**2, 0.0
        for level in range(1 if event == STRAY else len(rules.heights)):
            cost, height = path["cost"], rules.heights[level]
            to_b = to_g = miss = 0.0
            spread = 1.0
            if event == STRAY:
                cost += segments.stray_fees[at]
                level = path["level"]
            else:
                cost += 0.0 if event == PLAIN else rules.break_fee
                cost += rules.fees[path["level"], level] if path["level"] >= 0 else 0.0
                to_b, to_g = bb + height * bg, bg + height * gg
                spread = to_b + height * to_g + segments.variances[at]
                miss = segments.means[at] - b - g * height
                cost += miss * miss / spread / 2
                if cost + math.log(2 * math.pi * segments.variances[at]) / 2 > limit:
                    continue
                cost += math.log(2 * math.pi * spread) / 2
            baseline, gain = b + to_b * miss / spread, g + to_g * miss / spread
            if cost > limit or not GAINS[0] < gain < GAINS[1]:
                continue
            limit = min(limit, cost + BEHIND)
            place = _place(new, kept, level, baseline, gain)
            if place == kept or cost < new[place]["cost"]:
                kept, child = max(kept, place + 1), new[place]
                child["cost"], child["baseline"], child["gain"] = cost, baseline, gain
                child["bb"], child["gg"] = bb - to_b * to_b / spread, gg - to_g * to_g / spread
                child["bg"] = bg - to_b * to_g / spread
                child["level"], child["parent"], child["event"] = level, parent, event
    return kept, limit


@inlined
def _place(paths: np.ndarray, kept: int, level: int, baseline: float, gain: float) -> int:
    """Where a new path competes: with one that is alike, or in a free place, or with the worst."""
    worst = 0
    for place in range(kept):
        path = paths[place]
        apart = max(abs(path["baseline"] - baseline), abs(path["gain"] - gain))
        if path["level"] == level and apart < ALIKE:
            return place
        worst = place if path["cost"] > paths[worst]["cost"] else worst
    return kept if kept < len(paths) else worst
