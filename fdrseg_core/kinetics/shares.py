"""Intervals for a share of the time, such as Popen."""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints

_ENDS = ("", "_low", "_high")
_FEWEST_BLOCKS = 5
_LONG_BLOCKS = 12  # in a recording, for changes of mode that outlast many dwells


class Estimate(NamedTuple):
    """A value with a 95% interval; NaN where there are too few events for one."""

    value: float
    low: float
    high: float

    def scaled(self, factor: float) -> "Estimate":
        low, high = (self.low, self.high) if factor > 0 else (self.high, self.low)
        return Estimate(factor * self.value, factor * low, factor * high)

    def inverted(self) -> "Estimate":
        """The reciprocal of a positive figure, such as the mean time for a rate."""
        return Estimate(1 / self.value, 1 / self.high, 1 / self.low)

    def columns(self, name: str, unit: str = "") -> dict[str, float]:
        """For a table's row. A `unit` such as "_ms" ends each title."""
        return {f"{name}{end}{unit}": each for end, each in zip(_ENDS, self, strict=True)}


UNKNOWN = Estimate(np.nan, np.nan, np.nan)


def share_of(parts: Floats, wholes: Floats, sweeps: Ints, at_most_one: bool) -> Estimate:
    """The ratio of two sums over the dwells.

    Neighbouring dwells are not independent, so whole runs or sweeps of them are left out in turn
    (a jackknife). Of those groupings, the one with the widest interval counts.
    """
    value, count = float(parts.sum() / wholes.sum()), len(parts)
    lengths = (count ** (1 / 3), count / _LONG_BLOCKS)
    groupings = [np.arange(0, count, 2 * max(1, round(each / 2))) for each in lengths]
    groupings.append(np.flatnonzero(np.diff(sweeps, prepend=sweeps[0] - 1)))
    margins = [
        _margin(np.add.reduceat(parts, starts), np.add.reduceat(wholes, starts), at_most_one)
        for starts in groupings
        if len(starts) >= _FEWEST_BLOCKS
    ]
    if not margins or not np.isfinite(margin := np.max(margins)):
        return Estimate(value, np.nan, np.nan)
    ends = _odds(np.array(value), at_most_one) * np.exp([-margin, margin])
    return Estimate(value, *(ends / (1 + ends) if at_most_one else ends).tolist())


def _margin(parts: Floats, wholes: Floats, at_most_one: bool) -> float:
    """In log odds, on which the errors are about even."""
    from scipy.special import stdtrit

    with np.errstate(all="ignore"):  # a block that has all the open time leaves no interval
        logs = np.log(_odds((parts.sum() - parts) / (wholes.sum() - wholes), at_most_one))
        return stdtrit(len(logs) - 1, 0.975) * np.sqrt(len(logs) - 1) * logs.std()


def _odds(shares: Floats, at_most_one: bool) -> Floats:
    return shares / (1 - shares) if at_most_one else shares
