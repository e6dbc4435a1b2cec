import numpy as np
import pytest
from scipy.signal import welch
from scipy.stats import kurtosis

import fdrseg_core as fs

markov = fs.signals.markov


def test_a_scheme_has_its_occupancies_and_its_dwell_times():
    case = markov([[0, 100, 0], [200, 0, 100], [0, 50, 0]], [0, -0.4, -1], duration=30)
    levels, counts = np.unique(case.truth, return_counts=True)
    assert levels.tolist() == [-1, -0.4, 0]
    assert counts / counts.sum() == pytest.approx([0.4, 0.2, 0.4], abs=0.04)
    edges = case.changepoints
    assert np.diff(edges)[case.truth[edges[:-1]] == -1].mean() == pytest.approx(200, rel=0.1)


def test_channels_add_up_and_an_open_one_is_noisier():
    case = markov([[0, 5], [5, 0]], [0, 1], 0.05, channels=2, open_noise=2, duration=10)
    residuals = case.trace.values - case.truth
    spreads = [np.median(np.abs(residuals[case.truth == k])) / 0.6745 for k in range(3)]
    assert spreads == pytest.approx(0.05 * np.sqrt([1, 4, 7]), rel=0.08)


@pytest.mark.parametrize(
    ("noise", "slope", "is_heavy"),
    [
        ("white", (0.7, 1), 0),
        ("pink", (0.3, 0.5), 0),
        ("rising", (1.2, 2), 0),
        ("heavy", (0.7, 1), 1),
    ],
)
def test_each_noise_has_its_size_its_spectrum_and_its_tails(noise, slope, is_heavy):
    y = markov([[0]], [0], 2, noise=noise, duration=10).trace.values
    power = welch(y, nperseg=200)[1]
    assert y.std() == pytest.approx(2, rel=0.1)
    assert slope[0] < power[10:14].mean() / power[1:3].mean() < slope[1]
    assert (kurtosis(y) > 1) == is_heavy


@pytest.mark.parametrize(
    ("rates", "options", "cause"),
    [
        ([1, 2], {}, "square"),
        ([[0, 1], [0, 0]], {}, "reachable"),
        ([[0, -1], [1, 0]], {}, "negative"),
        (np.ones((3, 3)), {}, "3 states, but 2 currents"),
        (np.ones((2, 2)), {"noise": "brown"}, "pink"),
    ],
)
def test_a_wrong_scheme_is_refused(rates, options, cause):
    with pytest.raises(fs.InputError, match=cause):
        markov(rates, [0, 1], **options)
