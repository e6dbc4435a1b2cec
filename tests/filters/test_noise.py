from functools import partial

import numpy as np
import pytest
import scipy.signal

import fdrseg_core as fs
from fdrseg_core.filters.kernels import as_taps, correlation_time, sum_variance

RNG = np.random.default_rng(0)
NOISE = RNG.normal(size=100_000)


@pytest.mark.parametrize("method", ["iqr", "mad", "sd", "quiet"])
@pytest.mark.parametrize("scale", [2.0, 1e-200])
def test_every_estimator_is_consistent(method, scale):
    assert fs.estimate_sigma(scale * (7 + NOISE), method) / scale == pytest.approx(1, rel=0.015)


def test_the_iqr_is_divided_by_the_normal_constant():
    low, high = np.percentile(np.diff(NOISE[:500]), [25, 75])
    assert fs.estimate_sigma(NOISE[:500]) == pytest.approx((high - low) / 1.349 / 2**0.5, rel=1e-4)


def test_robust_estimators_and_a_quiet_stretch_ignore_jumps():
    y = NOISE + 50 * (np.arange(len(NOISE)) // 2000 % 2)
    assert fs.estimate_sigma(y, "iqr") == pytest.approx(1, rel=0.02)
    assert fs.estimate_sigma(y, "mad") == pytest.approx(1, rel=0.02)
    assert fs.estimate_sigma(y, "quiet", stretch=(2000, 4000)) == pytest.approx(1, rel=0.05)
    assert fs.estimate_sigma(y, "sd") > 1.2


def test_the_lag_follows_the_kernel():
    taps = fs.bessel_kernel(0.1)
    y = np.convolve(NOISE, taps / np.linalg.norm(taps), "valid")
    assert fs.estimate_sigma(y) < 0.5
    assert fs.dfdrseg(y, taps).sigma == fs.estimate_sigma(y, lag=12) == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize("method", ["iqr", "mad"])
@pytest.mark.parametrize("sigma", [0.3, 0.5, 0.8, 1.3, 3])
def test_quantization_neither_zeroes_nor_steps_the_estimate(method, sigma):
    y = np.round(sigma * NOISE) * 0.244141
    assert fs.estimate_sigma(y, method) == pytest.approx(np.std(y), rel=0.08)


def test_both_bessel_kernels_have_their_known_taps():
    short, paper = fs.bessel_kernel(0.1), fs.bessel_kernel(0.1, whole_steps=True)
    assert (len(short), len(paper), len(fs.bessel_kernel(0.1, length=20))) == (12, 30, 20)
    assert short[:5] == pytest.approx([0.0117, 0.1400, 0.2653, 0.2711, 0.1900], abs=1e-4)
    assert paper[:5] == pytest.approx([0, 0.0627, 0.2140, 0.2827, 0.2358], abs=1e-4)


@pytest.mark.parametrize("poles", [1, 2, 4, 8, 10])
def test_the_bessel_kernel_is_scipys_impulse_response(poles):
    system = scipy.signal.bessel(poles, 2 * np.pi * 0.05, analog=True, norm="mag")
    response = scipy.signal.impulse(system, T=np.arange(120) / 2)[1][1::2]
    assert fs.bessel_kernel(0.05, poles, length=60) == pytest.approx(
        response / response.sum(), abs=1e-7
    )


@pytest.mark.parametrize("poles", [None, *range(1, 11)])
def test_every_kernel_holds_its_response_and_has_half_power_at_its_cutoff(poles):
    make = fs.gaussian_kernel if poles is None else partial(fs.bessel_kernel, poles=poles)
    for cutoff in np.geomspace(0.003, 0.48, 25):
        taps = make(cutoff)
        whole = make(cutoff, length=len(taps) + 2 * int(2 / cutoff))
        assert np.sort(np.abs(whole))[: -len(taps)].sum() < 0.01
        assert taps.max() == pytest.approx(whole.max(), rel=0.01)
        gains = scipy.signal.freqz(taps, worN=cutoff * np.array([0.97, 1.03]), fs=1)[1]
        assert abs(gains[0]) ** 2 > 0.5 > abs(gains[1]) ** 2


@pytest.mark.parametrize("poles", range(2, 11))
def test_a_filter_at_half_the_sample_rate_or_more_leaves_the_noise_nearly_white(poles):
    for cutoff in np.linspace(0.5, 1, 21):
        assert correlation_time(fs.bessel_kernel(cutoff, poles)) < 1.15


def test_the_gaussian_kernel_has_half_power_at_its_cutoff():
    response = np.abs(np.fft.rfft(fs.gaussian_kernel(0.05), 1000))
    assert response[[0, 50]] ** 2 == pytest.approx([1, 0.5], abs=0.002)


def test_the_variance_of_a_sum_of_filtered_noise():
    taps = fs.moving_average_kernel(4)
    expected = [np.sum(np.convolve(np.ones(n), taps) ** 2) / np.sum(taps**2) for n in (1, 3, 50)]
    assert sum_variance(taps, np.array([1.0, 3, 50])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: fs.bessel_kernel(1000), "times the sample rate"),
        (lambda: fs.bessel_kernel(0), "positive"),
        (lambda: fs.bessel_kernel(0.1, 2.5), "poles"),
        (lambda: fs.moving_average_kernel(0), "length"),
        (lambda: as_taps([1, -1]), "sum to zero"),
        (lambda: as_taps([0, 0]), "sum to zero"),
        (lambda: as_taps([]), "empty"),
        (lambda: fs.estimate_sigma(NOISE, "guess"), "iqr"),
        (lambda: fs.estimate_sigma(NOISE, lag=0), "lag"),
        (lambda: fs.estimate_sigma(NOISE, "quiet", stretch=(5, 6)), "longer"),
    ],
)
def test_bad_settings_name_their_cause(call, cause):
    with pytest.raises(fs.InputError, match=cause):
        call()
