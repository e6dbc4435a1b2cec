"""The kernel that scores events, against a twin that weighs every removal afresh."""

import numpy as np
import pytest

from fdrseg_core.channels.decoding import pruning
from fdrseg_core.channels.decoding.decoder import Gating
from support import naive_pruning

N = 160


@pytest.mark.parametrize("seed", range(12))
def test_the_scores_agree_with_the_twins(seed):
    rng, count = np.random.default_rng(seed), 2 + seed % 2
    penalties = rng.uniform(1, 5, (count, count)) * (1 - np.eye(count)) + 0.05
    remaining = np.array([0.7, 0.2, 0.0] if seed % 3 else [0.0])
    gating = Gating(np.arange(count) * 1.0, rng.uniform(0.05, 0.2, count), penalties, remaining)
    times = np.cumsum(rng.uniform(5, 12, 30) if seed % 3 else rng.integers(1, 12, 30) * 1.0)
    times = times[times < N - 5]
    states = np.cumsum(rng.integers(1, count, len(times) + 1)) % count
    fit = naive_pruning.current(N, gating, times, states)
    samples = np.where(np.arange(N) < N / 2, fit, 0.4 * fit) + 0.3 * rng.normal(size=N)
    brief = pruning.Brief(8.0, rng.integers(2, size=N), rng.normal(size=(count, 2)))

    scores = pruning.scored(samples - fit, times, states, gating, brief)
    expected = naive_pruning.scores(samples, gating, brief, times.tolist(), states.tolist())
    assert np.sort(scores.transitions) == pytest.approx(expected)
