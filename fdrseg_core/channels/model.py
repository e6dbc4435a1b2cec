"""A channel model: its levels, their noise and their rates; how it decodes, and how it learns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core.arrays import Bools, Floats, Ints
from fdrseg_core.channels.decoder import Gating, decode
from fdrseg_core.channels.levels import CLOSEST, MOST_LEVELS
from fdrseg_core.channels.response import filtered, remaining_after, rendered, whitener
from fdrseg_core.channels.timing import refined_times
from fdrseg_core.noise.estimation import clipped_sd, correlation_time

# Real levels wander by a few percent, and no kernel is exact. Trusting the noise further than this
# share of a jump would turn every wobble into an event.
_LEAST_NOISE = 1 / 14
_FEWEST_SETTLED = 30


@dataclass(frozen=True)
class Dwells:
    """A sequence of levels. `states[i + 1]` begins at `times[i]`, in samples."""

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
        stride, unit = self.stride, self.jump or float(np.ptp(self.amplitudes))
        weights, inflation = whitener(self.taps, stride)
        rises = np.cumsum(np.pad(self.taps, (0, stride)))[::stride]
        variances = inflation * np.maximum(self.sigmas / unit, _LEAST_NOISE) ** 2
        chances = self.rates * stride
        chances *= np.minimum(1, 0.7 / chances.sum(axis=1, keepdims=True))
        penalties = (
            -np.log(chances + np.diag(1 - chances.sum(axis=1)) + 1e-15) + np.log(variances) / 2
        )
        remaining = remaining_after(np.convolve(np.diff(rises, prepend=0), weights))
        origin = self.amplitudes[0]
        gating = Gating(
            (self.amplitudes - origin) / unit,
            variances,
            penalties - np.log(variances.min()) / 2,
            remaining,
        )
        states = decode(filtered((values[::stride] - origin) / unit, weights), gating)
        return Dwells.of_samples(states, stride, len(values))

    def timed(self, values: Floats, dwells: Dwells) -> Dwells:
        """With times finer than a sample, which only a filter's rise can reveal."""
        if len(remaining_after(self.taps)) == 1 or len(dwells.times) == 0:
            return dwells
        origin, unit = self.amplitudes[0], float(np.ptp(self.amplitudes))
        levels = (self.amplitudes[dwells.states] - origin) / unit
        times = refined_times(
            (values - origin) / unit, dwells.times, levels, self.taps, self.stride / 2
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
        rates = (moves + 0.3) * (1 - np.eye(count)) / (occupancy + 10)
        return replace(self, amplitudes=amplitudes, sigmas=sigmas, rates=rates)

    def revised(self, dwells: Dwells, residuals: Floats, states: Ints) -> Self | None:
        """The model with a level fewer or more, if the dwells call for that."""
        count = len(self.amplitudes)
        occupancy = dwells.occupancy(count)
        if not occupancy.all():
            return self._keeping(occupancy > 0)
        if (spurious := self._spurious(dwells, occupancy)) is not None:
            return self._keeping(np.arange(count) != spurious)
        if count < MOST_LEVELS and (level := self._unexplained(residuals, states)) is not None:
            return self._with_level(level, dwells.n)
        return None

    def _spurious(self, dwells: Dwells, occupancy: Floats) -> int | None:
        gaps = np.diff(self.amplitudes)
        least = np.clip(
            0.7 * np.maximum(self.sigmas[1:], self.sigmas[:-1]),
            CLOSEST * self.jump,
            0.6 * self.jump,
        )
        if np.any(gaps < least) or np.any(gaps <= 0):
            pair = int((gaps - least).argmin())
            return pair + int(occupancy[pair + 1] < occupancy[pair])
        # Flicker that is too fast to resolve mimics an inner level, but a noisy or fleeting one.
        memory = len(remaining_after(self.taps)) - 1
        lasting = np.bincount(
            dwells.states, dwells.lengths * (dwells.lengths > 2 * memory), len(occupancy)
        )
        for level in range(1, len(occupancy) - 1):
            narrow = min(gaps[level - 1], gaps[level]) < 0.7 * self.jump
            noisy = self.sigmas[level] > 1.3 * max(self.sigmas[level - 1], self.sigmas[level + 1])
            if narrow and (noisy or lasting[level] < 0.4 * occupancy[level]):
                return level
        return None

    def _unexplained(self, residuals: Floats, states: Ints) -> float | None:
        """The amplitude of excursions, too large for noise, beyond the outermost levels."""
        for side, level in [(1, len(self.amplitudes) - 1), (-1, 0)]:
            # A missing level inflates its neighbour's σ, so the inner side is measured.
            own = side * residuals[states == level][:200_000]
            sigma = min(
                self.sigmas[level],
                1.2 * float(np.diff(np.quantile(own, [0.1587, 0.5]))[0]) or math.inf,
            )
            known = len(self.amplitudes) > 1
            least = (
                max(3.5 * sigma, 0.6 * self.jump)
                if known
                else (math.sqrt(2 * math.log(len(states))) + 1.6) * self.sigmas[0]
            )
            far = np.flatnonzero((side * residuals > least) & (states == level))
            visits = np.diff(np.flatnonzero(np.diff(far, prepend=-2, append=len(states) + 1) > 1))
            lasting = visits[visits > correlation_time(self.taps) + 2]
            # Beside a known channel, spikes are artefacts: a further level must be seen to last.
            seen = len(lasting) > 1 or lasting.sum() > 3 * len(self.taps) if known else len(far)
            if least > 0 and seen:
                return float(
                    self.amplitudes[level] + side * np.quantile(side * residuals[far], 0.7)
                )
        return None

    def _keeping(self, kept: Bools) -> Self:
        return replace(
            self,
            amplitudes=self.amplitudes[kept],
            sigmas=self.sigmas[kept],
            rates=self.rates[np.ix_(kept, kept)],
        )

    def _with_level(self, amplitude: float, n: int) -> Self:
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
