"""The kernels of the refinement, against their plain twins."""

import itertools

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core._util import arrays
from fdrseg_core.channels.decoding import decoder, timing
from fdrseg_core.channels.decoding.timing import refined_times
from fdrseg_core.filters.response import filtered, remaining_after, rendered, whitener
from support import naive

KERNEL = fs.bessel_kernel(0.1)


def gating(rng, count, remaining):
    penalties = rng.uniform(1, 5, (count, count)) * (1 - np.eye(count)) + 0.05
    return decoder.Gating(
        np.arange(count) * 1.0, rng.uniform(0.05, 0.3, count), penalties, np.array(remaining)
    )


@pytest.mark.parametrize("seed", range(10))
def test_for_white_noise_it_finds_the_best_of_all_paths(seed):
    rng = np.random.default_rng(seed)
    model, samples = gating(rng, 3, [0.0]), rng.uniform(-0.5, 2.5, 7)

    def cost(path):
        path = np.array(path)
        misfit = (samples - model.amplitudes[path]) ** 2 / (2 * model.variances[path])
        return misfit.sum() + model.penalties[np.append(path[0], path[:-1]), path].sum()

    assert tuple(decoder.decode(samples, model)) == min(
        itertools.product(range(3), repeat=7), key=cost
    )


@pytest.mark.parametrize("seed", range(10))
def test_for_filtered_noise_it_agrees_with_its_twin(seed):
    rng = np.random.default_rng(seed)
    model = gating(rng, 2 + seed % 2, [0.8, 0.45, 0.15, -0.02, 0.0])
    states = np.cumsum(rng.random(150) < 0.12) % len(model.amplitudes)
    samples = filtered(states * 1.0, np.diff(1 - model.remaining, prepend=0)) + 0.3 * rng.normal(
        size=150
    )
    assert decoder.decode(samples, model).tolist() == naive.decode(
        samples, model, decoder.REMEMBERED, decoder.TIMING_VARIANCE
    )


def test_chunks_join_seamlessly(monkeypatch):
    rng = np.random.default_rng(0)
    model, samples = gating(rng, 2, [0.5, 0.0]), fs.signals.channel(opening_rate=300).trace.values
    whole = decoder.decode(samples, model)
    monkeypatch.setattr(decoder, "_CHUNK", 1500)
    assert np.array_equal(decoder.decode(samples, model), whole)


def test_filtering_and_rendering():
    y = np.random.default_rng(0).normal(size=5000)
    assert filtered(y, KERNEL)[11:] == pytest.approx(np.convolve(y, KERNEL, "valid"))
    times, levels = np.array([5.3, 5.9, 20.0, 38.6]), np.array([1.0, 3, 0, 2, -1])
    assert rendered(times, levels, KERNEL, 40) == pytest.approx(
        naive.rendered(times, levels, KERNEL, 40), abs=0.02
    )


def test_timing_finds_the_least_squares_times():
    true, levels = np.array([30.3, 31.1, 70.8]), np.array([0.0, 1, 0, 1])
    y = naive.rendered(true, levels, KERNEL, 100) + 0.002 * np.random.default_rng(0).normal(
        size=100
    )
    found = refined_times(y, np.array([30.0, 32, 70]), levels, KERNEL, 0.5)
    assert found == pytest.approx(true, abs=0.1)

    def error(times):
        return np.sum(
            filtered(y - naive.rendered(times, levels, KERNEL, 100), whitener(KERNEL)[0]) ** 2
        )

    assert all(
        error(found) < error(found + sign * move) for move in 0.1 * np.eye(3) for sign in (1, -1)
    )


@pytest.mark.parametrize("seed", range(8))
def test_timing_agrees_with_its_twin(seed):
    rng = np.random.default_rng(seed)
    true = 3 + np.cumsum(rng.choice([0.7, 1.5, 3, 20], 8) * rng.uniform(1, 1.4, 8))
    levels, n = np.cumsum(rng.integers(1, 3, 9)) % 3 / 2, int(true[-1]) + 2 + seed
    y = rendered(true, levels, KERNEL, n) + rng.normal(0, 0.1, n)
    start, steps = true + rng.uniform(-0.3, 0.3, 8), 0.5 ** np.arange(1, 6)
    expected = naive.fitted_times(y, start, levels, remaining_after(KERNEL), steps, timing.SHORTEST)
    assert np.abs(expected - start).max() > 0.1
    found = timing.fitted_times(y, start, levels, KERNEL, steps[0], steps[-1])
    assert found == pytest.approx(expected, abs=1e-9)


def test_timing_reaches_the_same_optimum_from_any_near_start():
    true, levels = np.array([30.3, 31.1, 60.2, 62.9, 64.4]), np.array([0.0, 1, 0, 0.6, 1, 0])
    y = rendered(true, levels, KERNEL, 100)
    for shifts in np.random.default_rng(0).integers(-1, 2, size=(20, 5)):
        start = np.array([29.0, 32, 59, 62, 65]) + shifts
        assert refined_times(y, start, levels, KERNEL, 0.5) == pytest.approx(true, abs=0.02)


@pytest.mark.usefixtures("quick_thresholds")
@pytest.mark.parametrize("seed", range(3))
def test_rounding_does_not_move_the_times(seed):
    """Another BLAS changes the last bits of the whitening filter, as these kernels do."""
    rng = np.random.default_rng(seed)
    y = fs.signals.channel(0.1, seed, opening_rate=600).trace.values
    kernels = [KERNEL * (1 + 1e-15 * rng.normal(size=len(KERNEL))) for _ in range(4)]
    first, *others = (fs.idealize(y, kernel=each, levels=[0, 1]).transitions for each in kernels)
    assert len(first) > 300
    for other in others:
        assert other == pytest.approx(first, abs=0.002)


def test_work_in_pieces_agrees_with_work_on_the_whole(monkeypatch):
    monkeypatch.setattr(arrays, "_PIECE", 7)
    rng = np.random.default_rng(0)
    y = rng.normal(size=60)
    padded = np.append(np.full(len(KERNEL) - 1, y[0]), y)
    assert filtered(y, KERNEL, np.abs) == pytest.approx(np.convolve(abs(padded), KERNEL, "valid"))
    assert arrays.deviation(y, 3) == pytest.approx(y.std() / 3)
    assert arrays.prefix_length(y > 0, 20) == np.flatnonzero(y > 0)[19] + 1
    starts, rows = np.sort(rng.integers(-9, 65, 8)), np.arange(60)[:, None]
    inside = np.any((rows >= starts) & (rows < starts + 6), axis=1)
    assert np.array_equal(arrays.covered(starts, starts + 6, 60), inside)


def test_timing_on_two_threads_agrees_with_timing_on_one(monkeypatch):
    true, levels = np.array([20.3, 23.1, 50.8, 300.2, 330.6, 332.9]), np.arange(7.0) % 2
    y = rendered(true, levels, KERNEL, 400) + np.random.default_rng(0).normal(0, 0.05, 400)
    whole = refined_times(y, true.round(), levels, KERNEL, 0.5)
    monkeypatch.setattr(timing, "_MANY", 6)
    assert len(timing._halves(true, 400, len(KERNEL))) == 2
    assert refined_times(y, true.round(), levels, KERNEL, 0.5) == pytest.approx(whole, abs=1e-9)
