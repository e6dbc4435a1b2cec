"""Simulated recordings with sweeps, of the kinds that go wrong when each is idealized alone."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace
from fdrseg_core.simulate.signals import markov
from fdrseg_core.simulate.sweeps import pulsed

INACTIVATING = [[0, 1500, 0], [50, 0, 80], [0, 1, 0]]  # closed, open, inactivated


class Sweeps(NamedTuple):
    """The recorded current and the channel's own, with a row for each sweep."""

    values: Floats
    truth: Floats

    @property
    def traces(self) -> list[Trace]:
        return [Trace(row, 10_000, "pA") for row in self.values]

    def plus(self, extra: Floats | float) -> "Sweeps":
        return Sweeps(self.values + extra, self.truth)


def steady(
    opening: float, closing: float, seed: int, sweeps: int = 40, snr: float = 8, channels: int = 1
) -> Sweeps:
    """Sweeps of 0.2 s from two-state channels, with no stimulus."""
    rates = [[0, opening], [closing, 0]]
    cases = [
        markov(rates, [0, 1], 1 / snr, (seed, sweep), duration=0.2, channels=channels)
        for sweep in range(sweeps)
    ]
    return Sweeps(*np.array([(case.trace.values, case.truth) for case in cases]).swapaxes(0, 1))


def stepped(
    rates: Any,
    currents: Any,
    seed: int,
    snr: float = 8,
    spike: float = 15,
    leak: float = 0.8,
    **options: Any,
) -> Sweeps:
    """Sweeps with a voltage step. The options are those of `pulsed`."""
    return Sweeps(*pulsed(rates, currents, 1 / snr, seed, spike=spike, leak=leak, **options))


def scattered(case: Sweeps, seed: int, size: float, drift: float = 0.0) -> Sweeps:
    """Give each sweep a random offset of deviation `size`, on a `drift` across the sweeps."""
    offsets = np.random.default_rng(seed).normal(0, size, len(case.values))
    return case.plus((offsets + drift * np.linspace(-0.5, 0.5, len(offsets)))[:, None])


def with_hum(seed: int) -> Sweeps:
    case = steady(20, 60, seed)
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (len(case.values), 1))
    return case.plus(0.3 * np.sin(2 * np.pi * 50 * np.arange(2000) / 10_000 + phases))


def varying_spike(seed: int) -> Sweeps:
    """The capacitive spike is 200 openings high, and varies by 3% from sweep to sweep."""
    spike = stepped([[0]], [0], seed, snr=1e9, spike=200, leak=0, sweeps=1).values
    gains = np.random.default_rng(seed).normal(1, 0.03, (40, 1))
    return stepped(GATING, [0, 1], seed, spike=0).plus(gains * spike)


def growing_leak(seed: int) -> Sweeps:
    leak = stepped([[0]], [0], seed, snr=1e9, spike=0, leak=5, sweeps=1).values
    return stepped(GATING, [0, 1], seed, leak=0).plus(np.linspace(1, 1.2, 40)[:, None] * leak)


def running_down(seed: int) -> Sweeps:
    case = steady(60, 30, seed, snr=10)
    return case.plus(-case.truth * np.linspace(0, 0.4, len(case.truth))[:, None])


GATING = [[0, 30], [100, 0]]
SWEEPS: dict[str, Callable[[int], Sweeps]] = {
    "Mostly open": partial(steady, 15, 3),
    "Mostly open, on a drift of one opening": lambda s: scattered(steady(15, 3, s), s, 0.03, 1),
    "Baselines that scatter by half an opening": lambda s: scattered(steady(30, 100, s), s, 0.5),
    "Three sweeps": partial(steady, 30, 60, sweeps=3),
    "Three channels": partial(steady, 10, 30, channels=3),
    "Hum": with_hum,
    "Run-down": running_down,
    "A voltage step": partial(stepped, GATING, [0, 1]),
    "A step, and inward openings": partial(stepped, GATING, [0, -1]),
    "A step, in six sweeps": partial(stepped, GATING, [0, 1], sweeps=6),
    "A step, at SNR 4": partial(stepped, GATING, [0, 1], snr=4),
    "A step, on a drift": lambda s: scattered(stepped(GATING, [0, 1], s), s, 0.1, 1),
    "A step to Popen 0.9": partial(stepped, [[0, 200], [20, 0]], [0, 1]),
    "A step to Popen 0.8, that shuts all at its end": partial(
        stepped, [[0, 200], [50, 0]], [0, 1], tail=0
    ),
    "A step to Popen 0.96": partial(stepped, [[0, 500], [20, 0]], [0, 1], tail=0, sweeps=30),
    "A leak that grows by a fifth": growing_leak,
    "A step with a huge, varying spike": varying_spike,
    "A step, and inactivation": partial(stepped, INACTIVATING, [0, -1, 0]),
    "An agonist, and inactivation": partial(stepped, INACTIVATING, [0, -1, 0], spike=0, leak=0),
    "An agonist, and Popen 0.95": partial(stepped, [[0, 4000], [200, 0]], [0, 1], spike=0, leak=0),
}
