import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrseg_core as fs

N = 40
changepoints = st.sets(st.integers(1, N - 1)).map(sorted)


@given(changepoints, changepoints)
def test_discoveries_follow_the_definition(estimated, true):
    edges, hits, matched, intervals = [0, *estimated, N], [], set(), []
    for before, point, after in zip(edges, edges[1:], edges[2:], strict=False):
        intervals.append([math.ceil((before + point) / 2), math.ceil((point + after) / 2)])
        if inside := [t for t in true if t in range(*intervals[-1])]:
            hits.append(point)
            matched.add(min((abs(t - point), t) for t in inside)[1])
    found = fs.discoveries(estimated, true, N)
    assert (found.true.tolist(), found.intervals.tolist()) == (hits, intervals)
    assert found.false.tolist() == sorted(set(estimated) - set(hits))
    assert found.missed.tolist() == sorted(set(true) - matched)
    assert found.fdp == (len(estimated) - len(hits)) / (len(estimated) + 1)


@given(changepoints.filter(len), changepoints.filter(len))
def test_the_v_measure_follows_the_definition(estimated, true):
    joint = np.zeros((len(estimated) + 1, len(true) + 1))
    for sample in range(N):
        joint[
            np.searchsorted(estimated, sample, "right"), np.searchsorted(true, sample, "right")
        ] += 1 / N

    def entropy(shares):
        return -np.sum(shares[shares > 0] * np.log(shares[shares > 0]))

    clusters, classes = entropy(joint.sum(axis=1)), entropy(joint.sum(axis=0))
    homogeneity = 1 - (entropy(joint) - clusters) / classes
    completeness = 1 - (entropy(joint) - classes) / clusters
    expected = 2 * homogeneity * completeness / (homogeneity + completeness)
    assert fs.v_measure(estimated, true, N) == pytest.approx(expected)


def test_errors_of_fit_and_location():
    assert (fs.v_measure([], [], 9), fs.v_measure([], [4], 9)) == (1, 0)
    assert fs.mise([0, 0, 1, 1], [0, 0, 0, 3]) == 5 / 4
    assert fs.location_error([12, 50], [10, 70, 95], 100) == 0.2
    with pytest.raises(fs.InputError, match="from 1 to 99"):
        fs.discoveries([100], [], 100)


@pytest.mark.parametrize("name", fs.signals.SIGNALS)
def test_signals_are_seeded(name):
    first, again, other = (fs.signals.SIGNALS[name](seed=seed).trace.values for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_channel_has_its_rates_and_its_noise():
    case = fs.signals.channel(0.1, opening_rate=10, closing_rate=30, open_noise=3, duration=60)
    assert np.mean(case.truth) == pytest.approx(0.25, abs=0.03)
    assert len(case.changepoints) == pytest.approx(60 * 15, rel=0.1)
    settled = np.convolve(case.truth, np.ones(15))[: len(case.truth)]
    assert np.std(case.trace.values[settled == 0]) == pytest.approx(0.1, rel=0.05)
    assert np.std(case.trace.values[settled == 15]) == pytest.approx(0.3, rel=0.05)
