"""The likelihood of dwells under a mixture of exponentials, its maximum, and its intervals.

A point is the log of each time constant, and then the log weight of each component but the last.
Weights are among the dwells that outlast the dead time, whose excess is again such a mixture.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Bools, Floats

_SHORTEST = 3  # a component 3 times under the dead time could only fit the edge of the sample
_LONGEST = 100  # times the longest dwell; only censored dwells lead there
_MOST_LOG_WEIGHT = 20
_FIRST_GUESSES = (0.2, 0.97)  # the quantiles between which the time constants start
_DROP = 1.92  # half of χ²'s 95% point
_FAR, _HALVINGS = 16, 7  # standard errors, within which an interval's search starts; steps
_SLACK = 0.05  # by which the search may miss the region's edge
AT_BOUND = 1e-3  # in a log

Quantity = Callable[[Floats], float]


@dataclass(frozen=True)
class Likelihood:
    """Times are in `unit`, which is about their mean. There is an entry for each distinct dwell."""

    excesses: Floats  # over the dead time
    ended: Floats  # 1 if its end was seen, and 0 if it was cut off
    under_way: Floats  # 1 if it had begun before the sweep did
    repeats: Floats
    dead_time: float
    unit: float

    @classmethod
    def of(cls, excesses: Floats, ended: Bools, under_way: Bools, dead_time: float) -> Self:
        unit = float(excesses.mean())
        rows = np.column_stack([excesses / unit, ended, under_way])
        distinct, repeats = np.unique(rows, axis=0, return_counts=True)
        times, ends, starts = distinct.T.copy()
        return cls(times, ends, starts, repeats.astype(np.float64), dead_time / unit, unit)

    def at(self, point: Floats) -> tuple[float, Floats]:
        """The log-likelihood and its gradient.

        A dwell that is cut off enters by its survival. One that is under way at equilibrium is
        from a component in proportion to that component's time, not its number of dwells.
        """
        log_taus, weights = parts_of(point)
        log_densities, shares = self._shares(point)
        times, early = weights * np.exp(log_taus), self.repeats @ self.under_way
        value = self.repeats @ log_densities - early * np.log(times.sum())
        times *= early / times.sum()
        by_tau = shares @ (self.under_way - self.ended) + shares @ self.excesses / np.exp(log_taus)
        by_weight = shares.sum(axis=1) - (self.repeats.sum() - early) * weights
        return float(value), np.append(by_tau - times, (by_weight - times)[:-1])

    def dwells_in(self, point: Floats) -> Floats:
        """How many of the dwells that ended are each component's."""
        return self._shares(point)[1] @ self.ended

    def areas(self, point: Floats) -> Floats:
        """The weights, extrapolated to time 0."""
        log_taus, weights = parts_of(point)
        logs = np.log(weights) + self.dead_time / np.exp(log_taus)
        return np.exp(logs - np.logaddexp.reduce(logs))

    def bounds(self, count: int) -> Floats:
        shortest = max(self.dead_time / _SHORTEST, 1e-6) if count > 1 else 1e-6
        taus = np.log([shortest, max(_LONGEST * self.excesses.max(), 2 * shortest)])
        return np.array([taus] * count + [[-_MOST_LOG_WEIGHT, _MOST_LOG_WEIGHT]] * (count - 1))

    def maximum(self, count: int, fewer: Floats | None = None) -> Floats:
        """From an even spread, and from the best point with a component `fewer` plus a new one."""
        from scipy.optimize import minimize

        if count == 1:
            mean = self.repeats @ self.excesses / (self.repeats @ self.ended)
            return np.log([mean])
        bounds, total = self.bounds(count), self.repeats.sum()

        def cost(point: Floats) -> tuple[float, Floats]:
            report("Fitting the dwell times")
            value, gradient = self.at(point)
            return -value / total, -gradient / total

        options = {"ftol": 1e-14, "gtol": 1e-9, "maxiter": 500}
        fits = [
            minimize(cost, start.clip(*bounds.T), jac=True, bounds=bounds, options=options)
            for start in self._starts(count, fewer)
        ]
        log_taus, weights = parts_of(min(fits, key=lambda fit: round(fit.fun, 10)).x)
        order = np.argsort(log_taus)
        return _point(log_taus[order], weights[order]).clip(*bounds.T)

    def interval(self, best: Floats, quantity: Quantity) -> tuple[float, float]:
        """The least and the most that a quantity can be, within a 95% likelihood region."""
        from scipy.optimize import minimize

        count, least = (len(best) + 1) // 2, self.at(best)[0] - _DROP
        # In about standard errors, so that the search takes steps of a sensible size.
        errors = 1 / np.sqrt(np.maximum(self.dwells_in(best), 1))
        scales = np.append(errors, np.hypot(errors[:-1], errors[-1]))
        order = np.diff(np.eye(count, len(best)), axis=0)  # components keep their places
        last: dict[bytes, tuple[float, Floats]] = {}

        def likelihood(move: Floats) -> tuple[float, Floats]:
            if (key := move.tobytes()) not in last:
                report("Finding the intervals")
                last[key] = self.at(best + scales * move)
            return last[key]

        def margins(move: Floats) -> Floats:
            return np.append(likelihood(move)[0] - least, order @ (best + scales * move))

        def slopes(move: Floats) -> Floats:
            return np.vstack([likelihood(move)[1], order]) * scales

        limits = (self.bounds(count) - best[:, None]) / scales[:, None]
        uphill = np.array([quantity(best + step) - quantity(best) for step in np.diag(scales)])

        def farthest(direction: Floats) -> Floats:
            """By bisection. On a plateau the search has no slope to follow, so it starts here."""
            inside, outside = 0.0, _FAR / np.abs(direction).max()
            for _ in range(_HALVINGS):
                middle = (inside + outside) / 2
                is_inside = margins((middle * direction).clip(*limits.T)).min() >= 0
                inside, outside = (middle, outside) if is_inside else (inside, middle)
            return (inside * direction).clip(*limits.T)

        def extreme(sign: int) -> float:
            found = minimize(
                lambda move: sign * quantity(best + scales * move) / errors.min(),
                start := farthest(-sign * uphill),
                method="SLSQP",
                bounds=limits,
                constraints={"type": "ineq", "fun": margins, "jac": slopes},
                options={"ftol": 1e-5, "maxiter": 200},
            )
            moves = [start, found.x] if margins(found.x).min() > -_SLACK else [start]
            return sign * min(sign * quantity(best + scales * move) for move in moves)

        return min(extreme(1), quantity(best)), max(extreme(-1), quantity(best))

    def _shares(self, point: Floats) -> tuple[Floats, Floats]:
        """Each dwell's log density, and how many of its repeats are each component's."""
        log_taus, weights = (part[:, None] for part in parts_of(point))
        logs = np.log(weights) + (self.under_way - self.ended) * log_taus
        logs -= self.excesses / np.exp(log_taus)
        peaks = logs.max(axis=0)
        shares = np.exp(logs - peaks)
        totals = shares.sum(axis=0)
        return peaks + np.log(totals), shares * (self.repeats / totals)

    def _starts(self, count: int, fewer: Floats | None) -> list[Floats]:
        low, high = np.log(np.quantile(self.excesses, _FIRST_GUESSES) + 1e-6)
        starts = [_point(np.linspace(low, max(high, low + 1), count), np.ones(count))]
        if fewer is not None:
            log_taus, weights = parts_of(fewer)
            edges = np.concatenate([[log_taus[0] - 4], log_taus, [log_taus[-1] + 4]])
            places = (edges[:-1] + edges[1:]) / 2
            starts += [_point(np.append(log_taus, at), np.append(weights, 0.05)) for at in places]
        return starts


def parts_of(point: Floats) -> tuple[Floats, Floats]:
    """The log time constants, and the weights."""
    count = (len(point) + 1) // 2
    weights = np.exp(np.append(point[count:], 0))
    return point[:count], weights / weights.sum()


def _point(log_taus: Floats, weights: Floats) -> Floats:
    return np.append(log_taus, np.log(weights[:-1] / weights[-1]))
