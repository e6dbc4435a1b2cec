"""A quick, coarse segmentation that needs no model of the filter.

Means over blocks as long as the noise's memory are nearly independent, so plain FDRSeg serves.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, in_blocks
from fdrseg_core.conditioning.differences import difference_mixture
from fdrseg_core.estimators.multiscale import fdrseg
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import estimate_sigma

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_ALPHA = 0.02  # FDRSeg's level [ampa, faint]
_FEWEST_BLOCKS = 16  # in a trace [none]
_ROUNDING_UP = 0.35  # samples, added to the noise's memory to make a block [ampa, deep1]
_SHARED_NOISE = 1.2  # how much neighbouring blocks' common noise adds to σ [faint, slow]
_LONG_SEGMENT = 40  # blocks; such a one is always quiet [faint]
_NEARBY = 4  # a jump is measured on 1/4 of each segment beside it [none]
_ABRUPT = 0.7  # the share of a true jump that shows there [artefact, hum]
_LEAST_ABRUPT = 0.3  # of the typical jump
_OUTVOTED = 3  # the largest jumps count as this one, so that no artefact decides [faint]


@dataclass(frozen=True)
class CoarseSegmentation:
    """`edges` count in blocks. The last block takes in the samples that are left over."""

    n: int
    block: int
    means: Floats  # of the blocks
    sigma: float  # of such a mean
    edges: Ints
    levels: Floats
    dense_jump: float = 0.0  # the size of jumps too dense for it to follow

    @property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    def with_sigma(self, sigma: float) -> Self:
        """The same blocks, segmented again."""
        fit = fdrseg(self.means, alpha=_ALPHA, sigma=sigma or None)
        return replace(self, sigma=sigma, edges=fit.edges, levels=fit.levels)

    def per_sample(self, per_block: np.ndarray) -> np.ndarray:
        repeated = np.repeat(per_block, self.block)
        return np.pad(repeated, (0, self.n - len(repeated)), "edge")

    def fitted(self) -> Floats:
        return np.repeat(self.levels, np.diff(self.edges[:-1] * self.block, append=self.n))

    def quiet(self) -> Bools:
        """The samples of the longer segments, less the blocks at their ends."""
        lengths = np.repeat(self.lengths, self.lengths)
        inside = lengths >= min(_LONG_SEGMENT, np.median(lengths))
        inside[self.edges[:-1]] = inside[self.edges[1:] - 1] = False
        return self.per_sample(inside)

    def _steps_in(self, means: Floats, reach: Ints) -> Floats:
        """The change of the blocks' `means` at each edge, over `reach` blocks of each segment."""
        sums = np.concatenate([[0], np.cumsum(means - means[0])])
        at, before, after = self.edges[1:-1], reach[:-1], reach[1:]
        return (sums[at + after] - sums[at]) / after - (sums[at] - sums[at - before]) / before

    def jumps_in(self, values: Floats) -> Floats:
        """A staircase of the abrupt jumps alone, each as large as it is in `values` close by."""
        means = in_blocks(values, self.block).mean(axis=1)
        sizes = self._steps_in(means, np.minimum(self.lengths, _NEARBY))
        sizes[np.abs(sizes) < _LEAST_ABRUPT * (self.jump or np.inf)] = 0
        return replace(self, levels=np.append(0, np.cumsum(sizes))).fitted()

    @cached_property
    def jump(self) -> float:
        """The size of the typical abrupt jump; 0 if there is none, or only gradual change."""
        steps = np.diff(self.levels)
        if len(steps) == 0 or self.dense_jump:
            return self.dense_jump
        # Drift is cut into steps too, but close to the cut it changes by only a part of the step.
        reach = np.maximum(self.lengths // _NEARBY, 1)
        abrupt = np.clip(self._steps_in(self.means, reach) / np.where(steps, steps, 1), 0, 1)
        abrupt[np.minimum(reach[:-1], reach[1:]) < _NEARBY] = 1  # too short to tell

        order = np.argsort(np.abs(steps))
        sizes = np.abs(steps)[order]
        weights = (np.minimum(sizes, sizes[-_OUTVOTED:][0]) / sizes[-1]) ** 2
        if np.average(abrupt[order], weights=weights) < _ABRUPT:
            return 0.0
        return float(sizes[np.searchsorted(np.cumsum(weights), weights.sum() / 2)])


def coarse_segmentation(values: Floats, taps: Floats) -> CoarseSegmentation:
    n = len(values)
    block = max(1, min(round(correlation_time(taps) + _ROUNDING_UP), n // _FEWEST_BLOCKS))
    means = in_blocks(values, block).mean(axis=1)
    if len(means) < 4:
        whole = np.array([0, len(means)])
        return CoarseSegmentation(n, block, means, 0.0, whole, means.mean(keepdims=True))
    lag = min(block, 2)
    sigma = estimate_sigma(means, lag=lag) if len(means) > 3 + lag else 0.0
    dense_jump = 0.0
    if sigma and (mixture := difference_mixture(means, lag)).jump:
        sigma, dense_jump = mixture
    if block > 1:
        sigma *= _SHARED_NOISE
    fit = fdrseg(means, alpha=_ALPHA, sigma=sigma or None)
    return CoarseSegmentation(n, block, means, sigma, fit.edges, fit.levels, dense_jump)
