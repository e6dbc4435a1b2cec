"""Open and shut periods, of which a sweep's ends and its gaps hide a part."""

from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints


class Periods(NamedTuple):
    """Neighbouring open levels make one open period."""

    rows: Ints  # of each one's first dwell
    sweeps: Ints  # counted from 0
    opened: Bools
    starts: Floats  # from the start of its sweep
    durations: Floats
    seen: Floats  # from its start until its end or a gap; 0 if it began in a gap
    first: Bools  # of its sweep
    ended: Bools  # whether it was seen until a transition

    @classmethod
    def of(cls, sweeps: Ints, opened: Bools, durations: Floats, unbroken: Floats) -> Self:
        """From a row for each dwell. `unbroken` is a dwell's `seen`."""
        is_first = np.diff(sweeps, prepend=sweeps[0] - 1) != 0
        rows = np.flatnonzero(is_first | (opened != np.roll(opened, 1)))
        seen = seen_of(rows, durations, unbroken)
        first, lengths = is_first[rows], np.add.reduceat(durations, rows)
        ended = ~np.logical_or.reduceat(_is_broken(durations, unbroken), rows) & ~np.roll(first, -1)
        numbers, starts = np.cumsum(first) - 1, np.cumsum(lengths) - lengths
        starts -= starts[first][numbers]
        return cls(rows, numbers, opened[rows], starts, lengths, seen, first, ended)

    @property
    def complete(self) -> Bools:
        return self.ended & ~self.first


def seen_of(rows: Ints, durations: Floats, unbroken: Floats) -> Floats:
    """For each run of dwells from one of `rows` on: its time until its end or a gap."""
    broken, counts = _is_broken(durations, unbroken), np.diff(rows, append=len(durations))
    earlier: Ints = np.cumsum(broken) - broken
    return np.add.reduceat(unbroken * (earlier == np.repeat(earlier[rows], counts)), rows)


def _is_broken(durations: Floats, unbroken: Floats) -> Bools:
    return unbroken < durations * (1 - 1e-9)
