"""Disturbances that could pass for levels, alone and together."""

import numpy as np
import pytest

import fdrseg_core as fs

pytestmark = pytest.mark.usefixtures("quick_thresholds")


@pytest.mark.parametrize("artefact", [-0.75, 0.5])
def test_an_excluded_artefact_is_no_level_though_a_drift_passes_through_it(artefact):
    case = fs.signals.channel(0.2, 3, opening_rate=15, closing_rate=40, duration=3)
    values = case.trace.values + np.linspace(0, 0.9, 30_000)
    is_shut = np.convolve(case.truth, np.ones(260), "same") == 0
    start = 15_000 + int(is_shut[15_000:].argmax()) - 100
    values[start : start + 200] += artefact
    exclude = ((start, start + 200),)
    by_settings = fs.analyze(values, fs.Settings("idealize", exclude=exclude)).ideal
    for ideal in (fs.idealize(values, exclude=exclude), by_settings):
        assert np.diff(ideal.amplitudes) == pytest.approx([1], abs=0.05)


def test_hum_does_not_split_the_levels_of_short_sweeps():
    for seed in (5, 6):
        rng, phases = np.random.default_rng(seed), 2 * np.pi * 50 * np.arange(2000) / 1e4
        options = {"opening_rate": 30, "closing_rate": 80, "duration": 0.2, "cutoff": 2000}
        sweeps = [
            fs.signals.channel(0.225, rng, **options).trace.values
            + 0.25 * np.sin(phases + rng.uniform(0, 2 * np.pi))
            for _ in range(12)
        ]
        assert np.diff(fs.idealize_sweeps(sweeps).amplitudes) == pytest.approx([1], abs=0.05)


def test_a_popen_of_0_from_one_level_says_what_it_rests_on():
    trace = fs.signals.markov([[0, 40_000], [90_000, 0]], [0, 0.3], 0.1, duration=0.5).trace
    row = fs.analyze(trace, fs.Settings("idealize")).kinetics.table().iloc[0]
    assert (row.value, row.findings) == (0, "one-level")


def test_a_spike_at_the_start_of_each_sweep_is_no_rest():
    spike = 1.5 * np.exp(-np.arange(5000) / 20)
    for seed in range(3):
        rng, options = np.random.default_rng(seed), {"closing_rate": 100, "duration": 0.5}
        cases = [fs.signals.channel(0.1, rng, opening_rate=33, **options) for _ in range(8)]
        found = fs.idealize_sweeps([case.trace.values + spike for case in cases]).events().popen()
        assert found.value == pytest.approx(np.mean([case.truth for case in cases]), abs=0.02)
