"""Plain twins of the slow parts and of the tracker, which write the whole covariance out."""

from itertools import product

import numpy as np
from scipy.stats import multivariate_normal

from fdrseg_core.channels.decoding.tracker import PLAIN, RESTART, SHIFT, STRAY, Rules, Segments
from fdrseg_core.conditioning.slow import GAIN_SPREAD


def covariances(walks, wanders, restarts, first):
    """Of the baseline and of the gain between all knots. `first` is the baseline's at the start."""
    n = len(walks)
    baseline, gain = np.zeros((n, n)), np.zeros((n, n))
    for i, j in product(range(n), repeat=2):
        earlier = min(i, j)
        baseline[i, j] = first + sum(walks[: earlier + 1])
        if not any(restarts[earlier + 1 : max(i, j) + 1]):
            since = max([0, *np.flatnonzero(restarts[: earlier + 1])])
            gain[i, j] = GAIN_SPREAD**2 + sum(wanders[since + 1 : earlier + 1])
    return baseline, gain


def cost_and_curves(means, variances, heights, baseline, gain):
    """Minus the log density of the means, and the likeliest baseline and gain."""
    total = baseline + gain * np.outer(heights, heights) + np.diag(variances)
    rest = means - heights
    weighted = np.linalg.solve(total, rest)
    cost = -multivariate_normal(cov=total).logpdf(rest)
    return cost, baseline @ weighted, 1 + gain @ (heights * weighted)


def likeliest_path(segments, rules):
    """The levels and events of the best of all paths that have at most one event."""
    n, scored = len(segments.means), []
    choices = [(0, PLAIN), *product(range(1, n), (SHIFT, RESTART, STRAY))]
    for (at, event), levels in product(choices, product(range(len(rules.heights)), repeat=n)):
        events, levels = np.where(np.arange(n) == at, event, PLAIN), np.array(levels)
        if event == STRAY and levels[at] != levels[at - 1]:
            continue
        used = events != STRAY
        walks = segments.walks + (events == SHIFT)
        matrices = covariances(walks, segments.wanders, events == RESTART, 100)
        cost = cost_and_curves(
            (segments.means - segments.means[0])[used],
            segments.variances[used],
            rules.heights[levels[used]],
            *(each[np.ix_(used, used)] for each in matrices),
        )[0]
        cost += rules.fees[levels[used][:-1], levels[used][1:]].sum()
        cost += {PLAIN: 0, STRAY: segments.stray_fees[at]}.get(event, rules.break_fee)
        scored.append((cost, levels.tolist(), events.tolist()))
    return min(scored)[1:]


def tracked_case(means):
    n = len(means)
    steps = np.append(0, np.full(n - 1, 1e-4))
    segments = Segments(np.array(means, float), np.full(n, 4e-4), steps, steps, np.full(n, 9.0))
    return segments, Rules(np.array([0.0, 1]), np.array([[2.0, 0.2], [0.2, 2]]), 6.0)
