"""A binary min-heap of ranges of starts, in a preallocated table."""

from typing import NamedTuple

import numpy as np

from fdrseg_core._runtime.jit import inlined, routine
from fdrseg_core._util.arrays import Floats


class Candidate(NamedTuple):
    """Starts from `first` up to `stop`, none of which costs less than `cost`."""

    cost: float
    first: int
    stop: int
    stage: int  # how much work has gone into `cost`
    level: float


def new_heap(capacity: int) -> Floats:
    return np.empty((capacity, len(Candidate._fields)))


@inlined
def _read(heap: Floats, row: int) -> Candidate:
    first, stop, stage = int(heap[row, 1]), int(heap[row, 2]), int(heap[row, 3])
    return Candidate(heap[row, 0], first, stop, stage, heap[row, 4])


@inlined
def _write(heap: Floats, row: int, candidate: Candidate) -> None:
    heap[row, 0], heap[row, 1], heap[row, 2], heap[row, 3], heap[row, 4] = candidate


@routine
def push(heap: Floats, size: int, candidate: Candidate) -> None:
    """Add to a heap that has `size` entries."""
    row = size
    while row and heap[(row - 1) >> 1, 0] > candidate.cost:
        _write(heap, row, _read(heap, (row - 1) >> 1))
        row = (row - 1) >> 1
    _write(heap, row, candidate)


@routine
def pop(heap: Floats, size: int) -> Candidate:
    """Take the cheapest from a heap that has `size` entries."""
    cheapest, last = _read(heap, 0), _read(heap, size - 1)
    row, child = 0, 1
    while child < size - 1:
        if child + 1 < size - 1 and heap[child + 1, 0] < heap[child, 0]:
            child += 1
        if heap[child, 0] >= last.cost:
            break
        _write(heap, row, _read(heap, child))
        row, child = child, 2 * child + 1
    _write(heap, row, last)
    return cheapest
