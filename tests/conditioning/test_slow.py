import numpy as np
import pytest

from fdrseg_core.channels.decoding.tracker import PLAIN, RESTART, SHIFT, STRAY, track
from fdrseg_core.conditioning.slow import SPEEDS, Summary, slow_parts, step_variances
from support import naive_slow

FASTEST, HELD, FREE = (0.1, 0.05), np.zeros(2, bool), np.ones(2, bool)


def summary_of(means, states, times, shifts=(), restarts=()):
    knots = np.arange(len(means))
    breaks = np.isin(knots, shifts), np.isin(knots, restarts)
    return Summary(means, np.full(len(means), 400.0), states, knots, times, *breaks)


@pytest.mark.parametrize("seed", range(5))
def test_the_banded_solution_is_that_of_the_whole_covariance(seed):
    rng = np.random.default_rng(seed)
    states, times = rng.integers(2, size=30), np.cumsum(rng.uniform(0.1, 2, 30))
    summary = summary_of(states + rng.normal(0, 0.1, 30), states, times, [7], [20])
    costs = []
    for paces in [(0, 0), (3, 1)]:
        found = slow_parts(summary, np.array([0.0, 1]), FASTEST, paces, HELD)
        walks, wanders = (
            np.append(0, step_variances(times, *each)) for each in zip(FASTEST, paces, strict=True)
        )
        walks[7] = 1
        matrices = naive_slow.covariances(walks, wanders, summary.restarts, 1e4)
        cost, baseline, gain = naive_slow.cost_and_curves(
            summary.means, 1 / summary.weights, states, *matrices
        )
        assert found.baseline == pytest.approx(baseline, abs=1e-5)
        assert found.gain * found.heights[1] == pytest.approx(gain, abs=1e-5)
        costs.append(found.cost - cost)
    assert costs[0] == pytest.approx(costs[1], abs=1e-3)  # the baseline's start adds a constant


def test_a_run_down_is_put_in_the_gain_and_a_misplaced_level_is_moved():
    rng, times = np.random.default_rng(0), np.linspace(0, 1, 300)
    states, gain = rng.integers(3, size=300), 1.15 - 0.3 * times
    means = 2 + gain * np.array([0, 0.6, 1])[states] + rng.normal(0, 0.05, 300)
    found = slow_parts(
        summary_of(means, states, times), np.array([0, 0.5, 1]), FASTEST, (2, 2), FREE
    )
    assert found.heights == pytest.approx([0, 0.6, 1], abs=0.02)
    assert found.gain == pytest.approx(gain, abs=0.05)
    assert found.baseline == pytest.approx(2, abs=0.02)
    assert found.paces[1] < SPEEDS // 2 < found.paces[0]


@pytest.mark.parametrize(
    ("means", "event"),
    [
        ([0, 1, 0.02, 1.03, 0.03, 1], PLAIN),
        ([0, 1, 0, 1.6, 0.6, 1.6], SHIFT),
        ([1, 0, 1, 0, 0.7, 0, 0.7], RESTART),
        ([0, 1, 0, 3.3, 1, 0], STRAY),
    ],
)
def test_the_tracker_finds_the_best_of_all_paths(means, event):
    case = naive_slow.tracked_case(means)
    levels, events = track(*case)
    assert levels.tolist() == naive_slow.likeliest_path(*case)[0]
    assert events.max() == max(naive_slow.likeliest_path(*case)[1]) == event
