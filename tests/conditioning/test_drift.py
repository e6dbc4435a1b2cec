"""Removing a drift leaves the steps as they are, and makes none."""

from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.conditioning.trend import _least_squares
from fdrseg_core.simulate.cases import drift as cases
from fdrseg_core.studies.scoring import drift_fdp_and_power, drift_is_invented
from fdrseg_core.workflow.headline import headlines

LEVELLED = fs.Settings("fdrseg", remove_drift=True)
DRIFTS = {"line": lambda t: t, "decay": lambda t: np.exp(-3 * t), "wave": lambda t: np.sin(9 * t)}


@pytest.mark.parametrize("drift", [lambda t: 3 * t, lambda t: 2 * np.exp(-3 * t)])
def test_removing_a_steep_drift_leaves_a_few_steps_their_size(drift):
    steps = np.repeat([0.0, 1, 0, 1, 0, 1], [2000, 1500, 2500, 2000, 1000, 1000])
    for seed in range(3):
        noise = np.random.default_rng(seed).normal(0, 0.2, 10_000)
        fitted = fs.analyze(steps + drift(np.arange(10_000) / 1e4) + noise, LEVELLED).fit.fitted()
        assert fitted[steps == 1].mean() - fitted[steps == 0].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("size", [3, -14, 200])
@pytest.mark.parametrize("shape", DRIFTS)
@pytest.mark.slow
def test_levels_that_never_recur_keep_their_jumps(shape, size):
    case = fs.signals.steps(5000, [1000, 2200, 3500, 4200], [0, 3, 8, 5, 12], 1, seed=7)
    drifting = case.trace.values + size * DRIFTS[shape](np.linspace(0, 1, 5000))
    fit = fs.analyze(drifting, LEVELLED).fit
    assert fit.changepoints == pytest.approx(case.changepoints, abs=3)
    assert np.diff(fit.levels) == pytest.approx([3, 5, -3, 7], abs=0.5)


@pytest.mark.parametrize(
    "drift", [lambda t: 15 * np.exp(-20 * t), lambda t: 5 * np.exp(-((20 * t - 10) ** 2))]
)
def test_a_quick_settling_or_a_bump_leaves_few_false_jumps(drift):
    shares = []
    for seed in range(5):
        case = fs.signals.steps(3000, [500, 1100, 1900, 2500], [0, 4, 9, 5, 1], 1, seed)
        fit = fs.analyze(case.trace.values + drift(np.linspace(0, 1, 3000)), LEVELLED).fit
        shares.append(fs.discoveries(fit.changepoints, case.changepoints, 3000).fdp)
    assert np.mean(shares) < 0.1


@pytest.mark.parametrize("method", ["fdrseg", "smuce"])
def test_no_bound_is_claimed_over_an_estimated_baseline(method):
    analysis = fs.analyze(fs.signals.blocks().trace, replace(LEVELLED, method=method))
    for said in (analysis.summaries()[0], headlines(analysis)[0][-1].text):
        assert "proven" in said
        assert "at most" not in said


def test_the_drift_goes_on_through_a_gap():
    y = fs.signals.steps(4000, [3000], [0, 5], 1).trace.values + np.linspace(0, 40, 4000)
    fit = fs.analyze(y, replace(LEVELLED, exclude=((1000, 1500),))).fit
    assert fit.jumps == pytest.approx([3000], abs=2)


@pytest.mark.parametrize("signal", [fs.signals.teeth, fs.signals.blocks])
def test_a_level_trace_is_left_alone(signal):
    for seed in range(5):
        trace = signal(seed=seed).trace
        assert np.array_equal(fs.analyze(trace, LEVELLED).fit.trace.values, trace.values)


@pytest.mark.parametrize(("n", "is_filtered"), [(300, False), (1000, True)])
def test_a_parabola_of_100_sigma_leaves_the_steps_alone(n, is_filtered):
    parabola = cases.DRIFTS["A parabola of 100 σ"]
    fdr, power = np.mean(
        [drift_fdp_and_power(parabola, n, is_filtered, 50 + i) for i in range(5)], 0
    )
    assert fdr <= 0.1
    assert power >= 0.9


def test_bends_do_not_stand_in_for_faint_steps():
    assert sum(drift_is_invented("mix", seed) for seed in range(10, 30)) <= 1


def test_the_joint_fit_is_plain_least_squares():
    from scipy.interpolate import BSpline

    y, edges = np.random.default_rng(0).normal(size=200), np.array([0, 30, 90, 170, 200])
    basis = BSpline.design_matrix(np.arange(200.0), np.pad([0.0, 100, 199], 3, "edge"), 3)

    def plain(jumps):
        design = np.column_stack([basis.toarray(), *(np.arange(200) >= at for at in jumps)])
        weights = np.linalg.lstsq(design, y, rcond=None)[0]
        return basis @ weights[:5], np.sum((y - design @ weights) ** 2)

    weights, gains = _least_squares(basis, y, edges)
    curve, squares = plain(edges[1:-1])
    assert np.diff(basis @ weights) == pytest.approx(np.diff(curve))
    assert gains == pytest.approx([plain(np.delete(edges[1:-1], i))[1] - squares for i in range(3)])
