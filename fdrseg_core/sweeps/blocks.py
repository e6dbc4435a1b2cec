"""The sweeps as rows of block means: enough for a first look, which needs no levels."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Floats, in_blocks
from fdrseg_core.conditioning.noise import Noise, initial_noise
from fdrseg_core.errors import InputError
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import estimate_sigma

_ENOUGH = 50_000  # samples, to measure the noise and the jumps
_FEWEST_SAMPLES, _DIGITS = 16, 26  # in all; binary ones
_CLEAR = 8  # a jump, in σ of a block's mean
_LONGEST, _FEWEST_BLOCKS = 8, 40  # a block, in memories of the noise; in a sweep


def stacked(sweeps: Sequence[Floats]) -> Floats:
    """A row each, as long as half of the sweeps are. NaN fills the shorter ones."""
    length = sorted(map(len, sweeps))[len(sweeps) // 2]
    rows = np.full((len(sweeps), length), np.nan)
    for row, values in zip(rows, sweeps, strict=True):
        row[: len(values)] = values[:length]
    return rows


def extended(curve: Floats, length: int) -> Floats:
    """Cut to a length, or held at its last value."""
    missing = length - len(curve)
    return np.pad(curve, (0, missing), "edge") if missing > 0 else curve[:length]


def snapped(values: Floats, size: float) -> Floats:
    """Without the rounding errors of a subtraction from values of this size, which in sweeps with
    no noise would pass for it."""
    grid = 2.0 ** (np.frexp(size)[1] - _DIGITS)
    return np.rint(values / grid) * grid


def mean_of(rows: Floats, axis: int = 0) -> Floats:
    """Of what is present; NaN where nothing is."""
    counts = np.count_nonzero(present := ~np.isnan(rows), axis=axis)
    return np.sum(rows, axis=axis, where=present) / np.where(counts, counts, np.nan)


def range_of(rows: Floats) -> Floats:
    """Down each column, of what is present; NaN where nothing is."""
    return np.fmax.reduce(rows) - np.fmin.reduce(rows)


def median_of(rows: Floats, share: float | Floats = 0.5) -> Floats:
    """Or another quantile, down each column, of what is present; NaN where nothing is."""
    places = share * np.maximum(np.count_nonzero(~np.isnan(rows), axis=0) - 1, 0)
    around = np.array([np.floor(places), np.ceil(places)], dtype=np.int64)
    return np.take_along_axis(np.sort(rows, axis=0), around, axis=0).mean(axis=0)


@dataclass(frozen=True)
class Scale:
    """The noise and the typical jump, whatever the stimulus and the baselines add."""

    noise: Noise
    jump: float  # 0 if there is none
    block: int  # samples
    sigma: float  # of a block's mean

    @classmethod
    def of(cls, rows: Floats) -> Self:
        """Each sweep less the mean sweep has none of what they share."""
        some = rows[:: max(rows.size // _ENOUGH, 1)]
        centred = rows - mean_of(rows, 1)[:, None]
        own = (some - mean_of(some, 1)[:, None] - mean_of(centred)).ravel()
        own = own[~np.isnan(own)][: 2 * _ENOUGH]
        if len(own) < _FEWEST_SAMPLES or rows.shape[1] < _FEWEST_SAMPLES // 2:
            raise InputError("The sweeps are too short to be idealized together.")
        own = snapped(own, np.nanmax(np.abs(some)))
        initial, kept = initial_noise(own), 1 - 1 / max(len(rows), 2)
        noise = Noise(initial.noise.sigma / np.sqrt(kept), initial.noise.cutoff)
        jump, memory = initial.coarse.jump / kept, correlation_time(noise.kernel)
        memories = np.clip((_CLEAR * noise.sigma / jump) ** 2, 1, _LONGEST) if jump else _LONGEST
        block = max(min(round(memories * memory), rows.shape[1] // _FEWEST_BLOCKS), 1)
        means = in_blocks(own, block).mean(axis=1)
        sigma = estimate_sigma(means, lag=2) / np.sqrt(kept) if len(means) > 5 else 0.0
        return cls(noise, jump, block, sigma)

    @property
    def unit(self) -> float:
        """The jump, or if there is none, the least that could be told from noise."""
        return self.jump or _CLEAR / 2 * self.sigma

    def means(self, rows: Floats) -> Floats:
        count = rows.shape[1] // self.block
        blocks = rows[:, : count * self.block].reshape(len(rows), count, self.block)
        means = blocks @ np.full(self.block, 1 / self.block)
        partial = np.isnan(means)
        means[partial] = mean_of(blocks[partial], 1)
        return means
