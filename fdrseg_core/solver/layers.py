"""The layered graph of the least-squares stage: layer k is the window of change-point k.

Each position holds a lower bound on the cost of reaching it. Over each window lies a binary tree
that bounds those costs, and the prefix sums, for whole ranges of positions at once.

Costs are squared errors less those of a reference level near each segment's mean. That keeps them
small and precise, and makes the bounds for ranges tight.
"""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, routine
from fdrseg_core._util.arrays import Floats, Ints

EXACT = 0

_WINDOW = np.dtype(
    [
        ("first", np.int64),
        ("stop", np.int64),
        ("shift", np.int64),  # position + shift is the position's row
        ("reference", np.float64),  # the level for the segment that starts here
        ("base", np.float64),  # taken off all its costs, so that they stay small
    ]
)
_POSITION = np.dtype(
    [
        ("cost", np.float64),
        ("level", np.float64),  # of the best segment that ends here
        ("previous", np.int32),  # and its start
        ("span", np.int32),  # how many positions share the bound `cost`, or EXACT
        # The tree node whose right half begins here:
        ("least_cost", np.float64),
        ("least_sum", np.float64),
        ("greatest_sum", np.float64),
    ]
)


class Layers(NamedTuple):
    windows: np.ndarray
    positions: np.ndarray
    sums: Floats


class Span(NamedTuple):
    """A half-open range of positions."""

    first: int
    stop: int


class Box(NamedTuple):
    """Bounds on the cost and on the centred sum, over all the starts in a span."""

    least_cost: float
    least_sum: float
    greatest_sum: float


def new_layers(sums: Floats, earliest: Ints, latest: Ints) -> Layers:
    windows = np.zeros(len(earliest), dtype=_WINDOW)
    windows["first"], windows["stop"] = earliest, latest + 1
    rows = np.cumsum(latest + 1 - earliest)
    windows["shift"] = rows - windows["stop"]
    middles = (earliest + latest) // 2
    windows["reference"][:-1] = np.diff(sums[middles]) / np.diff(middles)
    return Layers(windows, np.zeros(rows[-1], dtype=_POSITION), sums)


@inlined
def centred_sum(layers: Layers, k: int, position: int) -> float:
    """The sum of the samples less window k's reference, from its first position."""
    window = layers.windows[k]
    rise = layers.sums[position] - layers.sums[window["first"]]
    return rise - window["reference"] * (position - window["first"])


@inlined
def change_of_reference(layers: Layers, k: int, position: int) -> float:
    """What to add to a position's cost, to express it against window k's reference level."""
    window = layers.windows[k]
    step = layers.windows[k - 1]["reference"] - window["reference"]
    return step * (step * (position - window["first"]) - 2 * centred_sum(layers, k, position))


@inlined
def middle_of(span: Span) -> int:
    """Where a tree node divides: after the greatest power of two that is short of its size."""
    half = 1
    while 2 * half < span.stop - span.first:
        half *= 2
    return span.first + half


@inlined
def box_of(layers: Layers, k: int, span: Span) -> Box:
    shift = layers.windows[k]["shift"]
    if span.stop - span.first == 1:
        total = centred_sum(layers, k, span.first)
        return Box(layers.positions[span.first + shift]["cost"], total, total)
    node = layers.positions[middle_of(span) + shift]
    return Box(node["least_cost"], node["least_sum"], node["greatest_sum"])


@inlined
def aligned_span(layers: Layers, k: int, position: int, size: int) -> Span:
    """The tree node of `size`, a power of two, that holds a position of window k."""
    window = layers.windows[k]
    first = window["first"] + ((position - window["first"]) & -size)
    return Span(first, min(first + size, window["stop"]))


@routine
def update_tree(layers: Layers, k: int, changed: Span) -> None:
    window = layers.windows[k]
    half = 1
    while half < window["stop"] - window["first"]:
        for first in range(
            aligned_span(layers, k, changed.first, 2 * half).first, changed.stop, 2 * half
        ):
            middle = first + half
            if middle < window["stop"]:
                left = box_of(layers, k, Span(first, middle))
                right = box_of(layers, k, Span(middle, min(middle + half, window["stop"])))
                node = layers.positions[middle + window["shift"]]
                node["least_cost"] = min(left.least_cost, right.least_cost)
                node["least_sum"] = min(left.least_sum, right.least_sum)
                node["greatest_sum"] = max(left.greatest_sum, right.greatest_sum)
        half *= 2


@routine
def finish_window(layers: Layers, k: int) -> None:
    """Once every position has a cost, make the least of them zero and build the tree."""
    window = layers.windows[k]
    rows = range(window["first"] + window["shift"], window["stop"] + window["shift"])
    base = math.inf
    for row in rows:
        base = min(base, layers.positions[row]["cost"])
    for row in rows:
        layers.positions[row]["cost"] -= base
    window["base"] = base
    update_tree(layers, k, Span(window["first"], window["stop"]))
