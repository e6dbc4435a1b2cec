"""A quick, rough segmentation that needs no model of the filter.

Means over blocks as long as the noise's memory are nearly independent, so plain FDRSeg serves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrseg_core.arrays import Bools, Floats, Ints
from fdrseg_core.estimators import fdrseg
from fdrseg_core.noise.differences import core_of
from fdrseg_core.noise.sigma import estimate_sigma

_ALPHA = 0.02


@dataclass(frozen=True)
class Sketch:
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

    def per_sample(self, per_block: np.ndarray) -> np.ndarray:
        repeated = np.repeat(per_block, self.block)
        return np.pad(repeated, (0, self.n - len(repeated)), "edge")

    def fitted(self) -> Floats:
        return self.per_sample(np.repeat(self.levels, self.lengths))

    def quiet(self) -> Bools:
        """The samples of the longer segments, less the blocks at their ends."""
        lengths = np.repeat(self.lengths, self.lengths)
        inside = lengths >= min(40, np.median(lengths))
        inside[self.edges[:-1]] = inside[self.edges[1:] - 1] = False
        return self.per_sample(inside)

    @cached_property
    def jump(self) -> float:
        """The size of the typical abrupt jump; 0 if there is none, or only gradual change."""
        steps, sums = (
            np.diff(self.levels),
            np.concatenate([[0], np.cumsum(self.means - self.means[0])]),
        )
        if len(steps) == 0 or self.dense_jump:
            return self.dense_jump
        # Drift is cut into steps too, but close to the cut it changes by only a part of the step.
        at, (before, after) = (
            self.edges[1:-1],
            (np.maximum(each // 4, 1) for each in (self.lengths[:-1], self.lengths[1:])),
        )
        nearby = (sums[at + after] - sums[at]) / after - (sums[at] - sums[at - before]) / before
        order = np.argsort(np.abs(steps))
        sizes = np.abs(steps)[order] / np.abs(steps).max()
        kept = np.minimum(sizes, sizes[-min(len(sizes), 3)]) ** 2  # one artefact must not decide
        abrupt = np.where(
            np.minimum(before, after) < 4, 1, np.clip(nearby / np.where(steps, steps, 1), 0, 1)
        )
        if np.average(abrupt[order], weights=kept) < 0.7:
            return 0.0
        return float(np.abs(steps)[order][np.searchsorted(np.cumsum(kept), kept.sum() / 2)])


def sketch(values: Floats, taps: Floats) -> Sketch:
    memory = float(taps.sum() ** 2 / (taps @ taps))
    block = max(1, min(round(memory + 0.35), len(values) // 16))
    means = values[: len(values) // block * block].reshape(-1, block).mean(axis=1)
    # Neighbouring blocks share some noise, which adds to the variance of their sums.
    shared, lag = (1.2, 2) if block > 1 else (1.0, 1)
    sigma = dense_jump = 0.0
    if len(means) > 3 + lag:
        sigma = estimate_sigma(means, lag=lag)
        if sigma and (core := core_of(means, lag)).jump:
            sigma, dense_jump = core
    if sigma == 0 and len(means) < 4:
        return Sketch(
            len(values), block, means, 0.0, np.array([0, len(means)]), means.mean(keepdims=True)
        )
    fit = fdrseg(means, alpha=_ALPHA, sigma=shared * sigma or None)
    return Sketch(len(values), block, means, shared * sigma, fit.edges, fit.levels, dense_jump)
