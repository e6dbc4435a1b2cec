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


def dyadic_scores(z, filter_length, n):
    """J-SMURF's intervals in `z`: their tested lengths, sums and penalties."""
    rows = [
        (size - filter_length, z[start + filter_length : start + size].sum())
        for size in 2 ** np.arange(30)
        for start in range(len(z) - size + 1 if size > filter_length else 0)
    ]
    lengths, sums = np.reshape(rows, (-1, 2)).T
    return lengths, sums, penalty(n, lengths)


def jsmurf_errors(z, filter_length, quantile):
    """The least squared error of each segment, as `cubic.optimum` takes them."""
    errors = np.full((len(z) + 1, len(z) + 1), np.inf)
    for a, b in zip(*np.triu_indices(len(z) + 1, 1), strict=True):
        lengths, sums, penalties = dyadic_scores(z[a:b], filter_length, len(z))
        margins = (quantile + TOLERANCE + penalties) / np.sqrt(lengths)
        lower = np.max(sums / lengths - margins, initial=-np.inf)
        upper = np.min(sums / lengths + margins, initial=np.inf)
        if lower <= upper:
            errors[a, b] = np.sum((z[a:b] - np.clip(z[a:b].mean(), lower, upper)) ** 2)
    return errors


def optimal_partition(z, cost):
    """The change-points with the least total of `cost(segment)`."""
    best = [(0.0, [])]
    for stop in range(1, len(z) + 1):
        best.append(
            min((total + cost(z[a:stop]), [*starts, a]) for a, (total, starts) in enumerate(best))
        )
    return best[-1][1][1:]


def wild_splits(z, start, stop, intervals, threshold):
    """Wild binary segmentation; with no intervals, the plain kind."""
    inside = [(a, b) for a, b in [(start, stop), *intervals] if start <= a and b <= stop]
    cusums = [
        (abs(z[a:t].mean() - z[t:b].mean()) * np.sqrt((t - a) * (b - t) / (b - a)), t)
        for a, b in inside
        for t in range(a + 1, b)
    ]
    cusum, t = max(cusums, default=(0, 0))
    if cusum <= threshold:
        return []
    return [
        *wild_splits(z, start, t, intervals, threshold),
        t,
        *wild_splits(z, t, stop, intervals, threshold),
    ]


def greatest_arc(z, narrowest):
    lengths, sums = interval_sums(z - z.mean())
    wide = (lengths >= narrowest) & (lengths <= len(z) - narrowest)
    return np.max(np.abs(sums[wide]) / np.sqrt(lengths[wide] * (1 - lengths[wide] / len(z))))


def decode(samples, gating, remembered, timing_variance):
    """The decoder with whole paths and no beam. A path is (cost, levels so far, transitions)."""
    count, memory = len(gating.amplitudes), len(gating.remaining) - 1
    remaining = np.concatenate([[1.0], gating.remaining])
    paths = [(0.0, [level], []) for level in range(count)]
    for now, sample in enumerate(samples):
        moves = [
            (cost, level, past, [*past, past[-1]], events)
            for cost, past, events in paths
            for level in [past[-1]]
        ]
        grown = [
            (cost + gating.penalties[level, level], levels, events)
            for cost, level, _, levels, events in moves
        ]
        for level in range(count if now else 0):
            others = [
                (cost + gating.penalties[old, level], past, events)
                for cost, old, past, _, events in moves
                if old != level
            ]
            cost, past, events = min(others, key=lambda path: path[0])
            jump = gating.amplitudes[level] - gating.amplitudes[past[-1]]
            grown.append((cost, [*past, level], [*events, (now, jump)][-remembered:]))
        settled, paths = {}, []
        for cost, levels, events in grown:
            expected, variance = gating.amplitudes[levels[-1]], gating.variances[levels[-1]]
            for age, jump in [(now - time, jump) for time, jump in events if now - time < memory]:
                expected -= jump * remaining[age + 1]
                variance += (
                    timing_variance * (jump * (remaining[age] - remaining[age + 2]) / 2) ** 2
                )
            path = (cost + (sample - expected) ** 2 / (2 * variance), levels, events)
            if events and now - events[-1][0] < memory - 1:
                paths.append(path)
            else:
                settled[levels[-1]] = min(
                    path, settled.get(levels[-1], path), key=lambda path: path[0]
                )
        paths += settled.values()
    return min(paths, key=lambda path: path[0])[1][1:]


def rendered(times, levels, taps, n):
    """Steps through a filter. A sample that a step falls in gets its share of each level."""
    grid = np.arange(-len(taps) + 1, n)
    shares = np.clip(grid[:, None] + 1 - times, 0, 1)
    return np.convolve(levels[0] + shares @ np.diff(levels), taps, "valid")


def to_come(remaining, ages):
    """The share of a jump that the filter has yet to pass, interpolated between samples."""
    return np.interp(ages, np.arange(-1, len(remaining)), [1, *remaining])


def interpolated_steps(times, levels, remaining, n):
    ages = np.arange(n)[:, None] - times
    return levels[0] + (1 - to_come(remaining, ages)) @ np.diff(levels)


def fitted_times(samples, times, levels, remaining, steps, shortest):
    """Timing with no bookkeeping: every move is tried again, and judged on the whole trace."""
    n, jumps = len(samples), np.diff(levels)

    def error(times):
        if np.any(np.diff([0, *times]) < shortest) or times[-1] > n - 1:
            return np.inf
        return np.sum((samples - interpolated_steps(times, levels, remaining, n)) ** 2)

    def one_pass(times, step):
        unit = np.eye(len(times))
        for i in range(len(times)):
            directions = [unit[i]]
            if i + 1 < len(times) and times[i + 1] - times[i] < len(remaining) / 2:
                # Both ends of a brief event move together first, so as to keep its area.
                directions.insert(0, unit[i] - unit[i + 1] * jumps[i] / jumps[i + 1])
            for direction in directions:
                trials = [times + move * direction for move in (step, -step)]
                times = next((each for each in trials if error(each) < error(times) - 1e-12), times)
        return times

    while True:
        before = times
        for step in steps:
            while (moved := one_pass(times, step)) is not times:
                times = moved
        if times is before:
            return times


def filtered(y, taps):
    """Causal filtering, as if the trace had always had its first value."""
    return [sum(tap * y[max(i - lag, 0)] for lag, tap in enumerate(taps)) for i in range(len(y))]


def standardized(y, sigma):
    """The prefix sums about the upper median in units of σ, and the σ that stands in for 0."""
    centred = y - np.sort(y)[len(y) // 2]
    sigma = sigma or np.abs(centred).sum() / 2**41
    return np.append(0, np.cumsum(centred / sigma)), sigma
