"""The plain twin of the kernel that scores events. It weighs every removal afresh."""

import numpy as np

from fdrseg_core.channels.decoding import pruning
from support.naive import to_come


def current(n, gating, times, states):
    heights = gating.amplitudes[states]
    steps = zip(times, np.diff(heights), strict=True)
    rises = [jump * (1 - to_come(gating.remaining, np.arange(n) - time)) for time, jump in steps]
    return heights[0] + sum(rises, np.zeros(n))


def costs(samples, gating, times, states):
    """Of each sample, and of all the transitions."""
    at = np.array(states)[np.searchsorted(times, np.arange(len(samples)) + 0.5, "right")]
    misfits = (samples - current(len(samples), gating, times, states)) ** 2 / (
        2 * gating.variances[at]
    )
    fees = gating.penalties - np.diag(gating.penalties)
    return misfits + gating.penalties[at, at], fees[states[:-1], states[1:]].sum()


def without(gating, times, states, index):
    """The times and the states that are left."""
    before, after = max(index - 1, 0), index + 1
    if index == 0 or after == len(states):
        return times[:before] + times[after:], states[:index] + states[after:]
    if states[before] == states[after]:
        return times[:before] + times[after:], states[:index] + states[after + 1 :]
    old, own, new = gating.amplitudes[states[before : after + 1]]
    moment = np.interp((new - own) / (new - old), [0, 1], times[before:after])
    return [*times[:before], moment, *times[after:]], states[:index] + states[after:]


def evidence(samples, gating, brief, times, states, index):
    rest = without(gating, times, states, index)
    (now, fees), (then, fewer) = (
        costs(samples, gating, times, states),
        costs(samples, gating, *rest),
    )
    running = fewer - fees + np.cumsum(then - now)
    start, stop = [0, *times, len(samples)][index : index + 2]
    sides = [states[each] for each in (index - 1, index + 1) if 0 <= each < len(states)]
    if stop - start > brief.longest and running.max() > pruning.SURE:
        return np.inf
    if sides[0] != sides[-1]:
        return running[-1] if running[-1] >= 0 else -np.inf
    if stop - start > brief.longest:
        return running[-1]
    bump, gains = samples - current(len(samples), gating, *rest), [0]
    for half in range(max(int(2 * start) - 1, 0), int(2 * stop) + 1):
        ages = np.arange(len(samples)) - half / 2
        spike = to_come(gating.remaining, ages - 1) - to_come(gating.remaining, ages)
        gains.append((spike @ bump) ** 2 / (spike @ spike or 1) / 2)
    over_spike = (then - now).sum() - max(gains) / gating.variances[states[index]]
    cap = max(over_spike + pruning._SPIKE_FEE, pruning._LEAST_CAP)
    odds = min(running[-1], cap) + brief.odds[sides[0], brief.crowded[int(start)]]
    return -np.inf if odds < 0 and stop - start < pruning._FLEETING else odds


def scores(samples, gating, brief, times, states):
    """One for each transition that goes, ascending."""
    found = [-np.inf]
    while times:
        each = [evidence(samples, gating, brief, times, states, i) for i in range(len(states))]
        if min(each) == np.inf:
            break
        left, states = without(gating, times, states, int(np.argmin(each)))
        found += [max(found[-1], min(each))] * (len(times) - len(left))
        times = left
    return found[1:] + [np.inf] * len(times)
