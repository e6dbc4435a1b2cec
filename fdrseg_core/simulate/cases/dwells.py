"""Simulated dwell times, with no noise and no filter, and the schemes that make them."""

from collections.abc import Callable

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints

Rates = list[list[float]]  # per second, from a state (row) to another
TimeCourse = Callable[[float], float]  # a factor from 0 to 1, as a function of time from 0 to 1

# Time constants, areas and the number of dwells.
MIXTURES: dict[str, tuple[list[float], list[float], int]] = {
    "One component, 15 dwells": ([5], [1], 15),
    "τ = 1 and 20, 100 dwells": ([1, 20], [0.7, 0.3], 100),
    "τ = 1 and 4, 500 dwells": ([1, 4], [0.5, 0.5], 500),
    "τ = 0.4, 5 and 100, 1,000 dwells": ([0.4, 5, 100], [0.6, 0.3, 0.1], 1000),
}
# Rates, currents and the duration.
SCHEMES: dict[str, tuple[Rates, list[float], float]] = {
    "Two states, 20 openings": ([[0, 12], [60, 0]], [0, 1], 2),
    "Bursts, 30 of them": ([[0, 10, 0], [300, 0, 900], [0, 200, 0]], [0, 0, 1], 5),
}
# Rates, which states are open, the duration, and how the first state's rate changes with time.
TWO_STATES: tuple[Rates, list[int]] = ([[0, 50], [100, 0]], [0, 1])
TIME_COURSES: dict[str, tuple[Rates, list[int], float, TimeCourse | None]] = {
    "Steady: two states, 100 openings": (*TWO_STATES, 3, None),
    "Steady: 60 bursts": ([[0, 10, 0], [300, 0, 900], [0, 200, 0]], [0, 0, 1], 10, None),
    "Steady: 10 clusters": ([[0, 1, 0], [20, 0, 1000], [0, 300, 0]], [0, 0, 1], 12, None),
    "Steady: two modes that each last some 20 openings": (
        [[0, 5, 100, 0], [5, 0, 0, 300], [1000, 0, 0, 0], [0, 100, 0, 0]],
        [0, 0, 1, 1],
        15,
        None,
    ),
    "The opening rate rises tenfold, 75 openings": (
        *TWO_STATES,
        4,
        lambda t: 0.1 + 0.9 * (t > 0.5),
    ),
    "It doubles, 270 openings": (*TWO_STATES, 10, lambda t: 0.5 + 0.5 * (t > 0.5)),
    "It runs down fiftyfold, 50 openings": (*TWO_STATES, 5, lambda t: np.exp(-4 * t)),
}


def markov_dwells(
    rates: Rates, opened: list[int], duration: float, course: TimeCourse | None, seed: int
) -> tuple[Floats, Floats, Ints]:
    """The start, the length and the level of each stay in a state of the scheme.

    `course` scales the rate at which the first state is left. Neighbours may share a level.
    """
    rng, matrix, states, ends = np.random.default_rng(seed), np.array(rates), [0], [0.0]
    while ends[-1] < duration:
        exits = matrix[state := states[-1]]
        ends.append(ends[-1] + rng.exponential(1 / exits.sum()))
        stays = course and state == 0 and rng.random() > course(ends[-1] / duration)
        states.append(state if stays else rng.choice(len(matrix), p=exits / exits.sum()))
    return np.array(ends[:-1]), np.diff(np.minimum(ends, duration)), np.array(opened)[states[:-1]]


def ladder_scheme(
    channels: int, opening: float, closing: float, coupling: float = 1.0
) -> tuple[Rates, list[int]]:
    """Equal two-state channels, each of which opens `coupling` times as fast for each that is."""
    rungs = np.arange(channels + 1)
    ups, downs = (channels - rungs) * opening * coupling**rungs, rungs * closing
    return (np.diag(ups[:-1], 1) + np.diag(downs[1:], -1)).tolist(), rungs.tolist()


def censored_dwells(
    taus: list[float], areas: list[float], count: int, seed: int
) -> tuple[Floats, Bools]:
    """Dwells from a mixture of exponentials, and which of them are censored.

    Each is cut off at a random time, as by the end of a sweep.
    """
    rng = np.random.default_rng(seed)
    dwells = rng.exponential(rng.choice(taus, count, p=areas))
    ends = rng.uniform(0, 6 * max(taus), count)
    return np.minimum(dwells, ends), dwells > ends
