"""A sequence of levels, with the times at which it changes."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fdrseg_core.arrays import Bools, Floats, Ints
from fdrseg_core.channels.response import remaining_after


@dataclass(frozen=True)
class Dwells:
    """`states[i + 1]` begins at `times[i]`, in samples."""

    times: Floats
    states: Ints
    n: int

    @classmethod
    def of_samples(cls, states: Ints, stride: int, n: int) -> Self:
        starts = np.flatnonzero(np.diff(states)) + 1
        return cls(starts.astype(np.float64) * stride, states[np.append(0, starts)], n)

    @property
    def lengths(self) -> Floats:
        return np.diff(self.times, prepend=0, append=self.n)

    def occupancy(self, count: int) -> Floats:
        """The time spent at each of `count` levels."""
        return np.bincount(self.states, self.lengths, count).astype(np.float64)

    def per_sample(self) -> Ints:
        edges = np.concatenate([[0], np.ceil(self.times - 0.5), [self.n]]).astype(np.int64)
        return np.repeat(self.states, np.diff(edges.clip(0, self.n)).astype(np.int64))

    def settled(self, taps: Floats) -> Bools:
        """The samples that no transition's response reaches."""
        memory = len(remaining_after(taps)) - 1
        marks = np.zeros(self.n + 1, dtype=np.int32)
        if memory:
            np.add.at(marks, np.clip(self.times.astype(np.int64) - 1, 0, self.n), 1)
            np.add.at(marks, np.clip(self.times.astype(np.int64) + memory + 1, 0, self.n), -1)
        return np.cumsum(marks[:-1], dtype=np.int32) == 0
