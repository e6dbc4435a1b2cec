"""Slow, plain twins of the fast kernels, written straight from the definitions."""

import numpy as np

TOLERANCE = 1e-9


def interval_sums(z):
    """The length and the sum of every interval."""
    sums = np.concatenate([[0.0], np.cumsum(z)])
    starts, stops = np.triu_indices(len(sums), 1)
    return stops - starts, sums[stops] - sums[starts]


def penalty(m, lengths):
    return np.sqrt(2 * np.log(np.e * m / lengths))


def admitted_range(z, quantile, m):
    """The lowest and highest level that all intervals of `z`, with unit noise, admit."""
    lengths, sums = interval_sums(z)
    margins = (quantile + TOLERANCE + penalty(m, lengths)) / np.sqrt(lengths)
    return np.max(sums / lengths - margins), np.min(sums / lengths + margins)


def fit_segment(z, quantiles, blind=0, fixed_length=0):
    """A segment's level and squared error, or None if it admits no level."""
    tested, level = z[blind:], z.mean()
    if m := len(tested):
        lower, upper = admitted_range(tested, quantiles[m - 1], fixed_length or m)
        if lower > upper:
            return None
        level = min(max(level, lower), upper)
    return level, np.sum((z - level) ** 2)


def segment(z, quantiles, blind=0, fixed_length=0):
    """The paper's dynamic program: the change-points, levels and squared error."""
    best = [(0, 0.0, [], [])]
    for stop in range(1, len(z) + 1):
        options = []
        for start, (count, error, starts, levels) in enumerate(best):
            if fit := fit_segment(z[start:stop], quantiles, blind, fixed_length):
                options.append((count + 1, error + fit[1], [*starts, start], [*levels, fit[0]]))
        best.append(min(options))
    _, error, starts, levels = best[-1]
    return starts[1:], levels, error


def null_statistic(noise, centred):
    lengths, sums = interval_sums(noise - noise.mean() if centred else noise)
    return np.max(np.abs(sums) / np.sqrt(lengths) - penalty(len(noise), lengths))
