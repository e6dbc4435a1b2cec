"""A channel model: its levels, their noise and their rates; how it decodes, and how it learns."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, subsample
from fdrseg_core.channels.decoding.crowding import Crowding
from fdrseg_core.channels.decoding.decoder import Gating, decode
from fdrseg_core.channels.decoding.pruning import Brief, Scores, scored
from fdrseg_core.channels.decoding.timing import fitted_times, refined_times
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.response import (
    filtered,
    less_rendered,
    remaining_after,
    rendered,
    whitener,
)
from fdrseg_core.filters.sigma import ONE_SIGMA, clipped_sd
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
# Real levels wander by a few percent, and no kernel is exact. Trusting the noise further than this
# share of a jump would turn every wobble into an event.
_LEAST_NOISE = 1 / 14  # of a jump [×5: dense, hum]
_FEWEST_SETTLED = 30  # independent samples, for a level to have a σ of its own [×5: ampa, five]
_FEWEST_TO_MOVE = 5  # settled samples, for a level to be moved [×5: rare]
_LIKELIEST_EXIT = 0.7  # from a level, in one step [×5: deep1, deep44]
_SKIPPING, _SHORTEST_DWELL = 0.3, 4  # guessed odds of skipping a level; samples [blocks, deep1]
_PRIOR_MOVES, _PRIOR_TIME = 0.3, 10  # a move never seen stays possible [×5: faint]
_NEW_VISITS, _NEW_EXIT = 3, 0.1  # a new level's visits a trace, and exits a step [deep1]
_STEPS_PER_MEMORY = 3.4  # decoding more finely gains nothing [faint, slow]
_MAIN = 0.01  # of the time; a level with less is a passing one [ampa]
_REACH_IN_SIGMAS, _REACH_IN_JUMPS = 4, 0.25  # beyond an outer level [deep78]
_SKEWED = 1.2  # the ratio of a level's two sides [ampa, slow]
_FEWEST_FOR_SKEW, _MOST_TIES = 500, 0.02  # samples; the share at the median [none]
# In nats: off a transition's cost, for candidates; what is left.
LENIENCE, _LEAST_FEE = 3.0, 1.0  # [digitized, five]
_ROUGH_TIMING = 1 / 16  # samples, which is enough for a score
# A dwell that is no spike: in memories of the filter; samples.
_LASTING, _FEWEST_LASTING = 3, 5  # [bursts, deep78]


@dataclass(frozen=True)
class ChannelModel:
    amplitudes: Floats
    sigmas: Floats  # of the noise at each level
    taps: Floats  # of the filter, which shapes the transitions
    colour: Floats  # the taps that would make white noise look like the trace's
    rates: Floats  # of going from a level (row) to another, per sample
    jump: float  # the typical one
    is_typed: bool = False  # whether the user gave the levels

    @classmethod
    def first(
        cls, amplitudes: Floats, sigma: float, taps: Floats, dwell: float, jump: float
    ) -> Self:
        """From a guess at the mean dwell. Moves between neighbouring levels are the likeliest."""
        apart = np.abs(np.subtract.outer(*[np.arange(len(amplitudes))] * 2))
        rates = np.where(apart, _SKIPPING ** (apart - 1.0), 0) / max(dwell, _SHORTEST_DWELL)
        return cls(amplitudes, np.full(len(amplitudes), sigma), taps, taps, rates, jump)

    @cached_property
    def stride(self) -> int:
        """An oversampled trace loses nothing by being decoded at every few samples."""
        memory = min(correlation_time(self.taps), correlation_time(self.colour))
        return max(1, int(memory / _STEPS_PER_MEMORY))

    @property
    def slower_taps(self) -> Floats:
        """A segmentation has one kernel, which must cover both the rise and the noise's memory."""
        return max(self.taps, self.colour, key=correlation_time)

    @property
    def brief(self) -> float:
        """The longest dwell that a spike could pass for, in strides."""
        return max(_LASTING * correlation_time(self.taps), _FEWEST_LASTING) / self.stride

    def is_main(self, dwells: Dwells) -> Bools:
        """For each level, whether the trace spends more than a moment there."""
        return dwells.occupancy(len(self.sigmas)) >= _MAIN * dwells.n

    def main_sigmas(self, dwells: Dwells) -> Floats:
        return self.sigmas[self.is_main(dwells)]

    def decoded(self, values: Floats) -> Dwells:
        """The likeliest dwells."""
        if len(self.amplitudes) == 1:
            return Dwells(np.empty(0), np.zeros(1, dtype=np.int64), len(values))
        states = decode(self.whitened(values[:: self.stride]), self._gating())
        return Dwells.of_samples(states, self.stride, len(values))

    def candidates(
        self, whitened: Floats, crowding: Crowding, lenience: float = LENIENCE
    ) -> tuple[Dwells, Scores]:
        """Dwells that are far less likely too, with their scores. Times count in strides."""
        gating = self._gating()
        staying = np.diag(gating.penalties)
        eased = np.clip(staying + _LEAST_FEE, gating.penalties - lenience, gating.penalties)
        states = decode(whitened, gating._replace(penalties=eased))
        dwells = Dwells.of_samples(states, 1, len(states))
        times, levels, response = dwells.times, gating.amplitudes[dwells.states], self._response()
        if self._is_filtered:
            times = fitted_times(whitened, times, levels, response, 0.5, _ROUGH_TIMING)
        residuals = less_rendered(whitened, times, levels, response)
        scores = scored(residuals, times, dwells.states, gating, Brief(self.brief, *crowding))
        return replace(dwells, times=times), scores

    def whitened(self, strided: Floats, first: Callable[[Floats], Floats] = np.asarray) -> Floats:
        """Every `stride`-th sample, as the decoder takes them. `first` is done to them before."""
        weights = whitener(self.colour, self.stride)[0]
        return filtered(strided, weights, lambda part: self._scaled(first(part), self._unit))

    @property
    def _unit(self) -> float:
        return self.jump or float(np.ptp(self.amplitudes))

    @property
    def _is_filtered(self) -> bool:
        return len(remaining_after(self.taps)) > 1

    def _response(self) -> Floats:
        """The taps of the filter and the whitener together, a stride apart."""
        rise = np.cumsum(np.pad(self.taps, (0, self.stride)))[:: self.stride]
        return np.convolve(np.diff(rise, prepend=0), whitener(self.colour, self.stride)[0])

    def _gating(self) -> Gating:
        inflation = whitener(self.colour, self.stride)[1]
        variances = inflation * np.maximum(self._believed_sigmas() / self._unit, _LEAST_NOISE) ** 2
        return Gating(
            (self.amplitudes - self.amplitudes[0]) / self._unit,
            variances,
            # A noisier level explains any sample more loosely, and pays for that.
            self._penalties() + np.log(variances / variances.min()) / 2,
            remaining_after(self._response()),
        )

    def _believed_sigmas(self) -> Floats:
        """Visits to a typed sub-level would pass for its neighbour's noise, and then stay hidden in
        it. So noise is believed only half way to the next level; the decoys see if it is more."""
        if not self.is_typed or len(self.amplitudes) < 3:
            return self.sigmas
        gaps = np.diff(self.amplitudes, prepend=-np.inf, append=np.inf)
        halfway = np.minimum(gaps[1:], gaps[:-1]) / 2
        return np.minimum(self.sigmas, np.maximum(halfway, self.sigmas.min()))

    @property
    def reach(self) -> tuple[float, float]:
        """The values that the outermost levels and their noise can account for."""
        margins = np.maximum(_REACH_IN_SIGMAS * self.sigmas[[0, -1]], _REACH_IN_JUMPS * self.jump)
        return self.amplitudes[0] - margins[0], self.amplitudes[-1] + margins[1]

    def _scaled(self, values: Floats, unit: float) -> Floats:
        """No sequence of levels explains a sample out of reach, but a rapid one would excuse it."""
        return (np.clip(values, *self.reach) - self.amplitudes[0]) / unit

    def _penalties(self) -> Floats:
        chances = self.rates * self.stride
        chances *= np.minimum(1, _LIKELIEST_EXIT / chances.sum(axis=1, keepdims=True))
        return -np.log(chances + np.diag(1 - chances.sum(axis=1)) + 1e-15)

    def timed(self, values: Floats, dwells: Dwells) -> Dwells:
        """With times finer than a sample, which only a filter's rise can reveal."""
        if not self._is_filtered or len(dwells.times) == 0:
            return dwells
        origin, unit = self.amplitudes[0], float(np.ptp(self.amplitudes))
        levels = (self.amplitudes[dwells.states] - origin) / unit
        scaling, reach = partial(self._scaled, unit=unit), self.stride / 2
        times = refined_times(values, dwells.times, levels, self.taps, reach, self.colour, scaling)
        return replace(dwells, times=times)

    def rendered(self, dwells: Dwells) -> Floats:
        return rendered(dwells.times, self.amplitudes[dwells.states], self.taps, dwells.n)

    def residuals(self, values: Floats, dwells: Dwells) -> Floats:
        return less_rendered(values, dwells.times, self.amplitudes[dwells.states], self.taps)

    def updated(
        self, dwells: Dwells, residuals: Floats, states: Ints, settled: Bools, move_levels: bool
    ) -> Self:
        """The levels, their noise and the rates that these dwells show."""
        count = len(self.amplitudes)
        amplitudes, sigmas = self.amplitudes.copy(), np.full(count, np.nan)
        for level in range(count):
            own = residuals[settled & (states == level)]
            if len(own) >= _FEWEST_TO_MOVE:
                centre, sigma = _centre_and_spread(subsample(own))
                amplitudes[level] += centre if move_levels else 0
                if len(own) >= _FEWEST_SETTLED * correlation_time(self.colour):
                    sigmas[level] = sigma
        if np.any(np.diff(amplitudes) <= 0):  # levels that are hardly apart can cross
            amplitudes = self.amplitudes
        if (known := ~np.isnan(sigmas)).any():
            sigmas = np.interp(amplitudes, amplitudes[known], sigmas[known])
        else:
            sigmas = self.sigmas

        moves = np.zeros((count, count))
        np.add.at(moves, (dwells.states[:-1], dwells.states[1:]), 1)
        occupancy = dwells.occupancy(count)[:, None]
        rates = (moves + _PRIOR_MOVES) * (1 - np.eye(count)) / (occupancy + _PRIOR_TIME)
        return replace(self, amplitudes=amplitudes, sigmas=sigmas, rates=rates)

    def keeping(self, kept: Bools) -> Self:
        rates = self.rates[np.ix_(kept, kept)]
        return replace(
            self, amplitudes=self.amplitudes[kept], sigmas=self.sigmas[kept], rates=rates
        )

    def with_level(self, amplitude: float, n: int) -> Self:
        place = int(np.searchsorted(self.amplitudes, amplitude))
        rates = np.insert(self.rates, place, _NEW_EXIT / self.stride, axis=0)
        rates = np.insert(rates, place, _NEW_VISITS / n, axis=1)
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
    low, middle, high = np.quantile(residuals, [ONE_SIGMA, 0.5, 1 - ONE_SIGMA])
    narrow, wide = sorted([middle - low, high - middle])
    can_tell = len(residuals) > _FEWEST_FOR_SKEW and np.mean(residuals == middle) < _MOST_TIES
    if can_tell and wide > _SKEWED * narrow > 0:
        return float(middle), float(narrow)
    centre = float(np.mean(residuals[np.abs(residuals - middle) <= _REACH_IN_SIGMAS * wide]))
    return centre, clipped_sd(residuals - centre)
