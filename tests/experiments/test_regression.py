"""The curves' intervals, on points that are drawn about a known curve."""

import numpy as np
import pytest

from fdrseg_core.experiments import models
from fdrseg_core.experiments.regression import Fit
from fdrseg_core.studies.coverage import covers

VOLTAGES = np.array([-80.0, -50, -20, 20, 50, 80])


def test_a_lines_fit_is_weighted_least_squares():
    errors = np.array([0.1, 0.2, 0.1, 0.3, 0.1, 0.2])
    currents = 0.04 * (VOLTAGES - 5) + errors * [0.5, -1, 0, 1, -0.5, 0.2]
    (slope, intercept), covariance = np.polyfit(VOLTAGES, currents, 1, w=1 / errors, cov="unscaled")
    fit = Fit.of(models.LINE, VOLTAGES, currents, errors)
    assert fit.parameters == pytest.approx([1000 * slope, -intercept / slope])
    assert fit.covariance[0, 0] == pytest.approx(1e6 * covariance[0, 0], rel=1e-4)


@pytest.mark.parametrize(
    ("patches", "method"),
    [([0] * 6, "pooled"), (np.repeat(range(4), 6), "each patch"), (np.arange(12) % 6, "jackknife")],
)
def test_the_interval_allows_for_patches_that_differ_and_for_understated_errors(patches, method):
    rng, held, patches = np.random.default_rng(0), [], np.array(patches)
    x = np.resize(VOLTAGES, len(patches)) * np.where(np.arange(len(patches)) < 6, 1, -0.8)
    for _ in range(80):
        conductances = 40 + (method != "pooled") * rng.normal(0, 3, 6)
        y = conductances[patches] * (x - 5) / 1000 + rng.normal(0, 0.03, len(x))
        fit = Fit.across(models.LINE, x, y, np.full(len(x), 0.01), patches)
        held.append(covers(fit.estimate(0), 40))
    assert fit.method == method
    assert 0.87 <= np.mean(held) < 1


@pytest.mark.parametrize(
    ("model", "places", "truth"),
    [
        (models.BOLTZMANN, VOLTAGES, [10, 15, 0.8]),
        (models.BOLTZMANN, VOLTAGES, [-30, -20, 0.3]),
        (models.hill(False), [0, 1, 3, 10, 30, 100], [np.log(8), 1.7, 0.9]),
        (models.hill(True), [0, 1e2, 1e3, 3e3, 1e4, 1e6], [np.log(2000), -1, 0.6, 0.1]),
    ],
)
def test_a_sigmoid_is_found_either_way_up(model, places, truth):
    x = np.array(places, dtype=float)
    fit = Fit.of(model, x, model.predict(np.array(truth), x), np.full(6, 0.01))
    assert fit.parameters == pytest.approx(truth, rel=1e-3)
    assert model.is_determined(fit, x)


def test_the_foot_of_a_sigmoid_does_not_determine_it():
    y = models.BOLTZMANN.predict(np.array([150, 25, 0.9]), VOLTAGES)
    fit = Fit.of(models.BOLTZMANN, VOLTAGES, y, np.full(6, 0.01))
    assert not models.BOLTZMANN.is_determined(fit, VOLTAGES)
