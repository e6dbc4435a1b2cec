"""Checks of the raw values: saturation, stuck runs, and noise that takes only a few values."""

import math
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, runs_of, subsample

# The rates that these give are in docs/model-check.md.
_FEWEST_VALUES = 12  # with fewer distinct values, ties are too common to mean anything
# An extreme value is a saturation limit if it occurs at least _FEWEST_PILED times, and _PILE times
# as often as any of the _BESIDE values next to it.
_PILE, _FEWEST_PILED, _BESIDE = 4, 6, 3
_SHORTEST_RUN, _CHANCE = 4, 1e-5
_REPEATED, _FINE = 0.3, 8  # the share of repeats; the usual move, in digitizer steps
_COARSE = 1.5  # values are coarse if their spacing exceeds so many deviations of the noise
_FEW_COUNTS = 12  # below this mean, counts are too skewed to pass for Gaussian
_LEAST_SCATTER = 0.5  # their variance over their mean; Poisson's is 1
_JOINED = 20  # flat runs up to so many samples apart are excluded as one range


class Flat(NamedTuple):
    samples: int
    limits: tuple[float, ...]  # at which it saturates; none if it is merely stuck
    ranges: Ints  # of the samples that are present


def flat_samples(values: Floats) -> Flat | None:
    """The samples at a saturation limit, or in a run of equal values too long for noise."""
    distinct, counts = np.unique(subsample(values, 1_000_000), return_counts=True)
    if len(distinct) < _FEWEST_VALUES or not _is_noisy(values):
        return None
    limits = tuple(
        float(distinct[end])
        for end, beside in [(0, counts[1:][:_BESIDE]), (-1, counts[:-1][-_BESIDE:])]
        if counts[end] >= max(_FEWEST_PILED, _PILE * beside.max() + 2)
    )
    flat = np.isin(values, limits) | _in_long_runs(values)
    if not flat.any():
        return None
    runs = runs_of(flat)
    apart = np.append(True, runs[1:, 0] - runs[:-1, 1] > _JOINED)
    ranges = np.column_stack([runs[apart, 0], runs[np.roll(apart, -1), 1]])
    return Flat(int(flat.sum()), limits, ranges)


def repeated_share(values: Floats) -> float:
    """The share of samples that repeat the one before; 0 if a coarse digitizer explains it."""
    moves = np.abs(np.diff(values[:100_000]))
    share, distinct = float(np.mean(moves == 0)), np.unique(values[:100_000])
    if share < _REPEATED or len(distinct) < _FEWEST_VALUES or not _is_noisy(values):
        return 0.0
    return share if np.median(moves[moves > 0]) > _FINE * np.median(np.diff(distinct)) else 0.0


def are_counts(values: Floats, levels: Floats) -> bool:
    """Whether the values are small counts. `levels` are the fit's, for each sample."""
    if values.min() < 0 or np.any(values != np.rint(values)):
        return False
    few = levels < _FEW_COUNTS
    if few.mean() < 0.1 or not (mean := float(values[few].mean())):
        return False
    variance = np.mean(np.diff(values[few]) ** 2) / 2
    return bool(variance > _LEAST_SCATTER * mean)


def coarse_step(values: Floats, spread: float) -> float:
    """The distance between the values that occur, if the noise is small beside it; else 0."""
    distinct = np.unique(subsample(values))
    step = float(np.diff(distinct).min()) if len(distinct) > 1 else 0.0
    return step if step > _COARSE * spread > 0 else 0.0


def _is_noisy(values: Floats) -> bool:
    """Whether the values change often or reverse often, which noiseless steps do not."""
    moves = np.diff(values)
    return bool(
        np.count_nonzero(moves) > max(len(values) / 20, _FEWEST_VALUES)
        or np.count_nonzero(moves[1:] * moves[:-1] < 0) > _FEWEST_VALUES
    )


def _in_long_runs(values: Floats) -> Bools:
    lengths = np.diff(np.flatnonzero(np.diff(values, prepend=np.nan, append=np.nan) != 0))
    # Estimate the chance of a repeat from the counts of runs of 1, 2 and 3. A filter makes repeats
    # cluster, so the square root of that chance is used.
    ones, twos, threes = (int(np.sum(lengths == each)) for each in (1, 2, 3))
    chance = max((twos + 1) / (ones + 1), threes / (twos + 100))
    chance = math.sqrt(chance) if twos > _FEWEST_VALUES else 10 * chance
    least = max(_SHORTEST_RUN, math.log(_CHANCE / len(values)) / math.log(min(chance, 0.99)))
    return np.repeat(lengths >= least, lengths)
