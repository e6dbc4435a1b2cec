"""Several channels, sub-levels and blockades, on true dwells wherever the idealizer is no part."""

from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.simulate.cases.dwells import ladder_scheme
from fdrseg_core.studies.coverage import covers, true_events
from support.findings import codes


def patch(channels, seed=0, opening=40, closing=100, coupling=1.0, duration=10):
    return true_events(*ladder_scheme(channels, opening, closing, coupling), duration, None, seed)


def test_the_ladder_gives_one_channels_rates_whatever_the_dead_time():
    events = patch(3, duration=60)
    for dead_time in (0, 1e-3):  # which loses a quarter of the dwells
        ladder = events.resolved(dead_time).ladder()
        assert ladder.channels == 3
        assert ladder.po.value == pytest.approx(40 / 140, rel=0.04)
        assert ladder.opening_rate.value == pytest.approx(40, rel=0.05)
        assert ladder.closing_rate.value == pytest.approx(100, rel=0.05)
        assert ladder.mean_open.value == pytest.approx(0.01, rel=0.05)
    assert ladder.occupancy == pytest.approx(ladder.expected, abs=0.02)


def test_the_binomial_test_allows_for_correlated_samples():
    ladders = [patch(3, seed, duration=2).ladder(3) for seed in range(50)]
    p_values = np.array([each.p_binomial for each in ladders])
    assert np.mean(p_values < 0.05) < 0.15
    assert 0.3 < np.mean(p_values < 0.5) < 0.7  # nor is it blind
    assert np.mean([covers(each.po, 40 / 140) for each in ladders]) > 0.85


def test_channels_that_open_together_are_not_binomial():
    assert "not-binomial" in codes(Kinetics(patch(3, coupling=1.6)))
    assert "not-binomial" not in codes(Kinetics(patch(3)))


def test_a_further_channel_is_ruled_out_only_by_enough_openings():
    assert patch(1).ladder().p_further < 0.01
    rare = patch(1, opening=2, closing=1000)
    assert rare.ladder().p_further > 0.5
    assert rare.ladder(4).po.value == pytest.approx(rare.npo().value / 4)
    with pytest.raises(fs.InputError, match="cannot hold 2 channels"):
        patch(3).ladder(2)


@pytest.mark.parametrize("sign", [1, -1])
def test_sublevels_count_from_closed_whatever_the_sign(sign):
    rates = [[0, 30, 0], [100, 0, 100], [0, 50, 0]]  # C ⇄ S ⇄ O
    trace = fs.signals.markov(rates, [0, 0.6 * sign, 2.0 * sign], 0.1, 1, duration=8).trace
    events = fs.idealize(trace).events()
    levels, moves = events.sublevels(), events.transitions().set_index(["from_level", "to_level"])
    assert levels.current.tolist() == pytest.approx([0, 0.6 * sign, 2.0 * sign], abs=0.03)
    assert levels.occupancy.tolist() == pytest.approx(np.array([10, 3, 6]) / 19, abs=0.08)
    assert levels.mean_dwell_s.tolist() == pytest.approx([1 / 30, 1 / 200, 1 / 50], rel=0.25)
    assert moves.rate_per_s[1, 2] == pytest.approx(100, rel=0.2)
    assert moves["count"][0, 2] < 0.15 * moves["count"][0, 1]


@pytest.mark.parametrize("open_pore", [100, -100])
def test_a_blockades_depth_is_relative_to_the_open_pore(open_pore):
    events = patch(1, opening=10, closing=500, duration=2)
    events = replace(events, amplitudes=open_pore * (1 - 0.7 * events.levels))
    blockades = events.blockades()
    assert blockades.depth.tolist() == pytest.approx([0.7] * np.count_nonzero(events.levels))
    assert blockades.duration_s.tolist() == pytest.approx(events.observed[events.levels == 1])
