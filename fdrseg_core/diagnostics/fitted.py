"""A fit restricted to the samples that are present, with measures of the noise around it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import clipped_sd

# The rates that these give are in docs/model-check.md.
_LASTING = 3  # lags that a segment must last for its level to count
_NEAR = 3.0  # a sample within so many σ of a level is at that level
_LONG = 32  # lags that make a segment long
_SPARSE = 0.7  # jumps are dense if less than this share of the trace is in long segments


@dataclass(frozen=True)
class Fitted:
    values: Floats
    edges: Ints
    levels: Floats
    borders: Ints  # of the groups
    sigma: float
    lag: int  # the distance, in samples, at which the noise is independent
    memory: float  # how many samples are worth one independent sample

    @classmethod
    def of(cls, fit: Segmentation) -> Self:
        trace, taps = fit.trace, np.ones(1) if fit.kernel is None else fit.kernel
        edges = fit.edges if trace.present is None else np.searchsorted(trace.present, fit.edges)
        filled = np.diff(edges) > 0
        steps = (np.unique(edges), fit.levels[filled], trace.present_edges)
        return cls(trace.present_values, *steps, fit.sigma, len(taps), correlation_time(taps))

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    @property
    def is_dense(self) -> bool:
        """Whether the jumps are so dense that some will have been missed, and look like noise."""
        return bool(
            self.lengths[self.lengths >= _LONG * self.lag].sum() < _SPARSE * len(self.values)
        )

    @cached_property
    def per_sample(self) -> Floats:
        return np.repeat(self.levels, self.lengths)

    @cached_property
    def differences(self) -> Floats:
        """The differences at one lag, scaled so that those of noise have variance 1.

        The fitted jumps are subtracted first, except those beside a segment of one sample.
        """
        lengths = self.lengths
        real = np.minimum(lengths[1:], lengths[:-1]) >= 2
        steps = np.repeat(np.append(0, np.cumsum(np.diff(self.levels) * real)), lengths)
        rest = (self.values - steps) / self.sigma
        differences = (rest[self.lag :] - rest[: -self.lag]) / math.sqrt(2)
        if self.lag > 1:  # the filter smears a jump, so what spans one is left out
            differences[steps[self.lag :] != steps[: -self.lag]] = np.nan
        return differences

    def spread(self, start: int = 0, stop: int | None = None) -> tuple[float, float]:
        """The σ of a stretch, and the independent samples that it rests on."""
        part = self.differences[start : None if stop is None else max(stop - self.lag, start)]
        part = part[~np.isnan(part)]
        return self.sigma * clipped_sd(part) if len(part) else 0.0, len(part) / self.memory

    def at_a_level(self, values: Floats, sigma: float) -> Bools:
        """Whether each value lies at a lasting level, and so may be a brief event, not an outlier.

        A filter keeps a brief event from reaching its level, so then values between levels count.
        """
        levels = np.sort(self.levels[self.lengths >= _LASTING * self.lag])
        if len(levels) == 0:
            return np.ones(len(values), dtype=bool)
        reach = _NEAR * sigma
        if self.lag > 1:
            return (values > levels[0] - reach) & (values < levels[-1] + reach)
        return np.searchsorted(levels, values + reach) > np.searchsorted(levels, values - reach)
