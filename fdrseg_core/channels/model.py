"""A channel model: its levels, their noise and their rates; how it decodes, and how it learns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core.arrays import Bools, Floats, Ints
from fdrseg_core.channels.decoder import Gating, decode
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.channels.response import filtered, remaining_after, rendered, whitener
from fdrseg_core.channels.timing import refined_times
from fdrseg_core.noise.estimation import clipped_sd, correlation_time

# Real levels wander by a few percent, and no kernel is exact. Trusting the noise further than this
# share of a jump would turn every wobble into an event.
_LEAST_NOISE = 1 / 14
_FEWEST_SETTLED = 30  # independent samples, for a level to have a σ of its own
_LIKELIEST_EXIT = 0.7  # from a level, in one step


@dataclass(frozen=True)
class ChannelModel:
    amplitudes: Floats
    sigmas: Floats  # of the noise at each level
    taps: Floats
    rates: Floats  # of going from a level (row) to another, per sample
    jump: float  # the typical one

    @classmethod
    def first(
        cls, amplitudes: Floats, sigma: float, taps: Floats, dwell: float, jump: float
    ) -> Self:
        """From a guess at the mean dwell. Moves between neighbouring levels are the likeliest."""
        apart = np.abs(np.subtract.outer(*[np.arange(len(amplitudes))] * 2))
        rates = np.where(apart, 0.3 ** (apart - 1.0), 0) / max(dwell, 4)
        return cls(amplitudes, np.full(len(amplitudes), sigma), taps, rates, jump)

    @cached_property
    def stride(self) -> int:
        """An oversampled trace loses nothing by being decoded at every few samples."""
        return max(1, int(correlation_time(self.taps) / 3.4))

    def main_sigmas(self, dwells: Dwells) -> Floats:
        """The noise at the levels where the trace spends more than a moment."""
        return self.sigmas[dwells.occupancy(len(self.sigmas)) >= 0.01 * dwells.n]

    def decoded(self, values: Floats) -> Dwells:
        if len(self.amplitudes) == 1:
            return Dwells(np.empty(0), np.zeros(1, dtype=np.int64), len(values))
        origin, unit = self.amplitudes[0], self.jump or float(np.ptp(self.amplitudes))
        weights, inflation = whitener(self.taps, self.stride)
        rise = np.cumsum(np.pad(self.taps, (0, self.stride)))[:: self.stride]
        variances = inflation * np.maximum(self.sigmas / unit, _LEAST_NOISE) ** 2
        gating = Gating(
            (self.amplitudes - origin) / unit,
            variances,
            # A noisier level explains any sample more loosely, and pays for that.
            self._penalties() + np.log(variances / variances.min()) / 2,
            remaining_after(np.convolve(np.diff(rise, prepend=0), weights)),
        )
        whitened = filtered((self._within_reach(values[:: self.stride]) - origin) / unit, weights)
        return Dwells.of_samples(decode(whitened, gating), self.stride, len(values))

    @property
    def reach(self) -> tuple[float, float]:
        """The values that the outermost levels and their noise can account for."""
        margins = np.maximum(4 * self.sigmas[[0, -1]], self.jump / 4)
        return self.amplitudes[0] - margins[0], self.amplitudes[-1] + margins[1]

    def _within_reach(self, values: Floats) -> Floats:
        """No sequence of levels explains a sample beyond them, but a rapid one would excuse it."""
        return np.clip(values, *self.reach)

    def _penalties(self) -> Floats:
        chances = self.rates * self.stride
        chances *= np.minimum(1, _LIKELIEST_EXIT / chances.sum(axis=1, keepdims=True))
        return -np.log(chances + np.diag(1 - chances.sum(axis=1)) + 1e-15)

    def timed(self, values: Floats, dwells: Dwells) -> Dwells:
        """With times finer than a sample, which only a filter's rise can reveal."""
        if len(remaining_after(self.taps)) == 1 or len(dwells.times) == 0:
            return dwells
        origin, unit = self.amplitudes[0], float(np.ptp(self.amplitudes))
        levels = (self.amplitudes[dwells.states] - origin) / unit
        times = refined_times(
            (self._within_reach(values) - origin) / unit,
            dwells.times,
            levels,
            self.taps,
            self.stride / 2,
        )
        return replace(dwells, times=times)

    def rendered(self, dwells: Dwells) -> Floats:
        return rendered(dwells.times, self.amplitudes[dwells.states], self.taps, dwells.n)

    def updated(
        self, dwells: Dwells, residuals: Floats, states: Ints, settled: Bools, move_levels: bool
    ) -> Self:
        """The levels, their noise and the rates that these dwells show."""
        count = len(self.amplitudes)
        amplitudes, sigmas = self.amplitudes.copy(), np.full(count, np.nan)
        for level in range(count):
            own = residuals[settled & (states == level)]
            if len(own) >= 5:
                centre, sigma = _centre_and_spread(own[:: len(own) // 100_000 + 1])
                amplitudes[level] += centre * move_levels
                if len(own) >= _FEWEST_SETTLED * correlation_time(self.taps):
                    sigmas[level] = sigma
        known = ~np.isnan(sigmas)
        sigmas = (
            np.interp(amplitudes, amplitudes[known], sigmas[known]) if known.any() else self.sigmas
        )

        moves = np.zeros((count, count))
        np.add.at(moves, (dwells.states[:-1], dwells.states[1:]), 1)
        occupancy = dwells.occupancy(count)[:, None]
        # A move that was never seen stays possible.
        rates = (moves + 0.3) * (1 - np.eye(count)) / (occupancy + 10)
        return replace(self, amplitudes=amplitudes, sigmas=sigmas, rates=rates)

    def keeping(self, kept: Bools) -> Self:
        return replace(
            self,
            amplitudes=self.amplitudes[kept],
            sigmas=self.sigmas[kept],
            rates=self.rates[np.ix_(kept, kept)],
        )

    def with_level(self, amplitude: float, n: int) -> Self:
        place = int(np.searchsorted(self.amplitudes, amplitude))
        rates = np.insert(
            np.insert(self.rates, place, 0.1 / self.stride, axis=0), place, 3 / n, axis=1
        )
        np.fill_diagonal(rates, 0)
        return replace(
            self,
            amplitudes=np.insert(self.amplitudes, place, amplitude),
            sigmas=np.insert(self.sigmas, place, self.sigmas[min(place, len(self.sigmas) - 1)]),
            rates=rates,
            jump=self.jump if len(self.amplitudes) > 1 else abs(amplitude - self.amplitudes[0]),
        )


def _centre_and_spread(residuals: Floats) -> tuple[float, float]:
    """Unresolved flicker skews a level towards its neighbour. Then the far side tells the truth."""
    low, middle, high = np.quantile(residuals, [0.1587, 0.5, 0.8413])
    narrow, wide = sorted([middle - low, high - middle])
    if wide > 1.2 * narrow > 0 and len(residuals) > 500 and np.mean(residuals == middle) < 0.02:
        return float(middle), float(narrow)
    centre = float(np.mean(residuals[np.abs(residuals - middle) <= 4 * wide]))
    return centre, clipped_sd(residuals - centre)
