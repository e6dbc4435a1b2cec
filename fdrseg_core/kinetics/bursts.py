"""Bursts: runs of openings that no shut time longer than t_crit interrupts."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.data.findings import Finding, said_of
from fdrseg_core.kinetics.missed import Missed
from fdrseg_core.kinetics.mixtures import Mixture
from fdrseg_core.kinetics.periods import Periods
from fdrseg_core.kinetics.shares import UNKNOWN, Estimate, share_of

if TYPE_CHECKING:
    import pandas as pd

_ENOUGH = 3  # dwells in a component, for it to part bursts


def suggested_t_crit(shut: Mixture) -> float | None:
    """Between the two neighbouring components that are farthest apart, where the same share of
    each falls on the wrong side (Colquhoun and Sakmann, 1985)."""
    from scipy.optimize import brentq

    taus = shut.time_constants[shut.supports >= _ENOUGH]
    if len(taus) < 2:
        return None
    lower = int(np.argmax(taus[1:] / taus[:-1]))
    fast, slow = taus[lower : lower + 2]
    ratio = brentq(lambda t: np.exp(-t) + np.expm1(-t * fast / slow), 0, 50)
    t_crit = float(f"{ratio * fast:.3g}")
    return t_crit if t_crit > shut.dead_time else None  # or each opening would be a burst


def misclassified(shut: Mixture, t_crit: float) -> tuple[float, float]:
    """The share of the gaps within bursts that exceed t_crit, and of those between that do not."""
    longer, within = np.exp(-t_crit / shut.time_constants), shut.time_constants < t_crit
    if within.all() or not within.any():
        return np.nan, np.nan
    return (
        float(np.average(longer[within], weights=shut.areas[within])),
        float(np.average(1 - longer[~within], weights=shut.areas[~within])),
    )


@dataclass(frozen=True, eq=False)
class Bursts:
    """One row for each. Times are in the unit of the events'."""

    t_crit: float
    sweeps: Ints
    starts: Floats
    lengths: Floats
    openings: Ints
    open_times: Floats  # before the dead time, like Popen
    began: Bools  # whether a shut time of t_crit was seen before it
    ended: Bools  # and after it
    in_seconds: bool
    findings: tuple[Finding, ...] = ()  # of how missed events bias their figures

    @classmethod
    def of(
        cls, periods: Periods, columns: tuple[Ints, Floats, Floats], t_crit: float, in_seconds: bool
    ) -> Self:
        """`columns` have each dwell's sweep, start and occupancy."""
        sweeps, starts, occupancy = columns
        observed, open_times = np.add.reduceat(occupancy[:, :2], periods.rows).T
        inside = periods.opened | (periods.complete & (periods.durations <= t_crit))
        begins = inside & (periods.first | ~np.roll(inside, 1))
        firsts = np.flatnonzero(begins)
        lasts = np.flatnonzero(inside & np.roll(periods.first | ~inside, -1))
        owners = np.cumsum(begins)[inside] - 1

        def totals(values: np.ndarray) -> Floats:
            return np.bincount(owners, values[inside], len(firsts)).astype(np.float64)

        parts = ~inside & (periods.seen > t_crit)
        whole = totals(periods.seen < periods.durations * (1 - 1e-9)) == 0
        return cls(
            t_crit,
            sweeps[periods.rows[firsts]],
            starts[periods.rows[firsts]],
            totals(observed),
            totals(periods.opened).astype(np.int64),
            totals(open_times),
            np.roll(parts, 1)[firsts] & ~periods.first[firsts] & whole,
            np.roll(parts & ~periods.first, -1)[lasts],
            in_seconds,
        )

    def checked(self, missed: Missed) -> Self:
        length, openings, popen = self.mean_length(), self.mean_openings(), self.popen()
        gain = missed.net_gain(popen.value, self.lengths.sum() or 1)
        found = {
            ("count", "The number of bursts"): missed.check("lowered", True, length),
            ("length", "The burst length"): missed.check("biased", True, length),
            ("openings", "The number of openings in a burst"): (
                missed.check("lowered", False, openings) or missed.check("biased", True, openings)
            ),
            ("popen", "Popen within bursts"): (
                missed.check_share(popen, gain) or missed.check("biased", True, popen)
            ),
        }
        findings = (
            said_of(each, f"{name} is", f"bursts/{figure}")
            for (figure, name), own in found.items()
            for each in own
        )
        return replace(self, findings=tuple(findings))

    def __len__(self) -> int:
        return len(self.starts)

    def mean_length(self) -> Estimate:
        """All the time in bursts, over the number that ended. So cut ones do not shorten it."""
        return self._ratio(self.lengths, self.ended, False)

    def mean_openings(self) -> Estimate:
        return self._ratio(self.openings, self.ended, False)

    def popen(self) -> Estimate:
        """Within the bursts."""
        return self._ratio(self.open_times, self.lengths, True)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        suffix = "_s" if self.in_seconds else ""
        columns = {
            **({"sweep": self.sweeps} if self.sweeps.any() else {}),
            f"start{suffix}": self.starts,
            f"length{suffix}": self.lengths,
            "openings": self.openings,
            "popen": self.open_times / np.where(self.lengths, self.lengths, np.nan),
            "censored": ~(self.began & self.ended),
        }
        return pd.DataFrame(columns)

    def _ratio(self, parts: np.ndarray, wholes: np.ndarray, at_most_one: bool) -> Estimate:
        if not wholes.any():
            return UNKNOWN
        return share_of(1.0 * parts, 1.0 * wholes, self.sweeps, at_most_one)
