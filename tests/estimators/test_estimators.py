import dataclasses
import json
import lzma
import subprocess
import sys
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrseg_core as fs
from support import naive
from support.paths import FIXTURES, ROOT

KERNEL = fs.bessel_kernel(0.1)
ESTIMATORS = {
    "fdrseg": fs.fdrseg,
    "smuce": fs.smuce,
    "dfdrseg": lambda y, **options: fs.dfdrseg(y, KERNEL, **options),
}
each_estimator = pytest.mark.parametrize("estimator", ESTIMATORS.values(), ids=ESTIMATORS)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-12, 0), (1, 1e6), (1e150, -1e6)])
def test_the_r_packages_answer_for_each_kind_of_trace(unit, offset):
    lines = lzma.decompress((FIXTURES / "r_segmentations.jsonl.xz").read_bytes()).splitlines()
    assert len(lines) == 15
    assert_answers(lines, unit, offset)


@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1e-12, 0), (1, 1e6), (1e150, -1e6)])
def test_all_answers_of_the_r_package(shared, unit, offset):
    lines = (shared / "reference/segmentations.jsonl").read_text().splitlines()
    assert len(lines) == 60
    assert_answers(lines, unit, offset)


def assert_answers(lines, unit, offset):
    for case in map(json.loads, lines):
        shift, sigma = offset * case["sigma"], case["sigma"] * unit
        options = {key: case[key] for key in ("quantile", "quantiles", "kernel") if case.get(key)}
        fit = getattr(fs, case["method"])(
            (np.array(case["y"]) + shift) * unit, sigma=sigma, **options
        )
        assert fit.changepoints.tolist() == case["changepoints"], case["name"]
        assert fit.levels / unit - shift == pytest.approx(case["levels"], abs=0.002 * case["sigma"])


@given(
    st.lists(st.integers(-6, 6), min_size=1, max_size=14),
    st.integers(1, 4),
    st.lists(st.floats(-1.4, 2), min_size=14, max_size=14),
)
def test_any_small_trace_gets_the_twins_answer(values, taps, quantiles):
    y = np.array(values, dtype=float)
    changepoints, _, error = naive.segment(y, quantiles, blind=taps - 1)
    fit = fs.dfdrseg(y, np.ones(taps), sigma=1, quantiles=quantiles)
    assert len(fit.changepoints) == len(changepoints)
    assert np.sum((y - fit.fitted()) ** 2) == pytest.approx(error, abs=1e-6)


def test_a_long_trace_is_admissible_and_the_same_backwards():
    rng = np.random.default_rng(1)
    y = np.cumsum(rng.random(60_000) < 0.004) % 2 * 1.5 + rng.normal(size=60_000)
    fit, backwards = fs.fdrseg(y, alpha=0.1, sigma=1), fs.fdrseg(y[::-1], alpha=0.1, sigma=1)
    assert fit.changepoints.tolist() == (len(y) - backwards.changepoints[::-1]).tolist()
    assert np.all((fit.windows[:, 0] <= fit.changepoints) & (fit.changepoints <= fit.windows[:, 1]))
    quantiles = fs.local_quantiles(len(y), 0.1)
    for part, level in zip(np.split(y, fit.changepoints), fit.levels, strict=True):
        assert naive.fit_segment(part, quantiles)[0] == pytest.approx(level, abs=1e-7)


@pytest.mark.parametrize(
    ("signal", "options", "mean_count", "fdr"),
    [
        (fs.signals.teeth, {"alpha": 0.1}, 50.6, 0.019),
        (fs.signals.mix, {"alpha": 0.15}, 12.9, 0.046),
        (fs.signals.constant, {"alpha": 0.15}, 0.07, 0.034),
        (fs.signals.copy_number, {"beta": 0.05}, 6.04, 0.005),
        (fs.signals.blocks, {"alpha": 0.05}, 10.6, 0.008),
    ],
)
def test_published_operating_characteristics(signal, options, mean_count, fdr):
    counts, fdps = [], []
    for seed in range(300):
        case = signal(seed=seed)
        found = fs.fdrseg(case.trace, sigma=case.sigma, **options).changepoints
        counts.append(len(found))
        fdps.append(fs.discoveries(found, case.changepoints, len(case.trace)).fdp)
    for values, expected in [(counts, mean_count), (fdps, fdr)]:
        assert np.mean(values) == pytest.approx(expected, abs=4 * np.std(values) / 300**0.5)


def test_beta_sets_alpha_and_alpha_replaces_it():
    y = fs.signals.blocks().trace
    assert fs.fdrseg(y, 0.5).alpha == 0.2
    assert fs.fdrseg(y, 0.5, alpha=0.01).alpha == 0.01


def test_the_result_is_frozen_and_tabulates_itself():
    fit = fs.fdrseg(fs.Trace([0, 0, 0, 5, 5], 10.0).crop(1, 5), sigma=0.1)
    assert fit.to_frame().iloc[1].to_dict() == pytest.approx(
        {"start": 3, "end": 5, "length": 2, "level": 5, "start_s": 0.3, "end_s": 0.5}
        | {"duration_s": 0.2, "start_earliest": 3, "start_latest": 3}
    )
    assert "1 change-point in 4 samples" in repr(fit)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.sigma = 1
    with pytest.raises(ValueError, match="read-only"):
        fit.levels[0] = 1


@each_estimator
@pytest.mark.parametrize("y", [[3.0], np.full(100, -2e-12), np.zeros(2)])
def test_a_constant_trace_is_one_segment(estimator, y):
    assert estimator(y).fitted().tolist() == list(y)


@each_estimator
def test_noiseless_steps_are_recovered(estimator):
    y = np.repeat([0.1, 1e6, 0.3, 0.31], [40, 50, 60, 70])
    fit = estimator(y)
    assert (fit.changepoints.tolist(), fit.sigma) == ([40, 90, 150], 0)
    assert fit.fitted() == pytest.approx(y, abs=1e-6)


@pytest.mark.parametrize("sigma", [0.2, 0.3, 0.5, 1.0])
def test_coarse_quantization_is_not_taken_for_jumps(sigma):
    y = np.round(fs.signals.steps(3000, [1000, 2000], [0, 5, 0], sigma).trace.values)
    found = fs.fdrseg(y).changepoints.tolist()
    assert {1000, 2000} <= set(found)
    assert len(found) <= 6


def test_missing_samples_are_skipped_and_keep_their_rows():
    y = np.array([np.nan, 0, 0, np.nan, np.nan, 0, np.nan, 9, 9, np.nan])
    fit = fs.fdrseg(fs.Trace(y), sigma=0.1)
    assert fit.changepoints.tolist() == [7]
    assert fit.fitted() == pytest.approx([0] * 7 + [9] * 3)


def test_a_trace_shorter_than_its_kernel():
    assert fs.dfdrseg([1, 2, 6], KERNEL, sigma=1).levels == pytest.approx([3])
    with pytest.raises(fs.InputError, match="kernel"):
        fs.dfdrseg([1, 2, 6], KERNEL)


@each_estimator
@pytest.mark.parametrize(
    ("y", "options", "cause"),
    [
        ([], {}, "empty"),
        ([1, np.nan, 2], {}, "non-finite.*index 1"),
        ([1, np.inf], {}, "non-finite"),
        (np.ones((3, 3)), {}, "one-dimensional"),
        (["a"], {}, "real numbers"),
        ([1j], {}, "complex"),
        (fs.Trace([np.nan]), {}, "missing"),
        ([0, 1] * 20, {"sigma": 0}, "positive"),
        ([0, 1] * 20, {"sigma": np.nan}, "finite"),
        ([0, 1] * 20, {"alpha": 1}, "0.999"),
        ([0, 1] * 20, {"alpha": "a"}, "number"),
        ([0, 1] * 20 + [9.9e37], {"sigma": 1}, "outliers"),
    ],
)
def test_bad_input_names_its_cause(estimator, y, options, cause):
    with pytest.raises(fs.InputError, match=cause):
        estimator(y, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"beta": 0}, "beta"), ({"beta": 1}, "beta"), ({"quantiles": [0]}, "entries"),
     ({"quantiles": [-2, 0, 0]}, "−√2")],
)  # fmt: skip
def test_bad_thresholds_name_their_cause(options, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.fdrseg([0, 1, 2], sigma=1, **options)


def test_a_running_fit_reports_progress_and_can_be_stopped():
    class Impatient(fs.Progress):
        def update(self, stage, fraction):
            if fraction:
                self.cancel()

    with Impatient().watching(), pytest.raises(fs.Cancelled):
        fs.fdrseg(np.linspace(0, 2, 10**6), sigma=1)
    for thread in threading.enumerate():
        if thread.name.startswith("fdrseg-kernel"):
            thread.join()  # never returns if the kernels ignore the order


def test_another_process_loads_the_compiled_cache_and_no_plotting_library():
    count = len(fs.fdrseg(fs.signals.blocks(2).trace).changepoints)
    program = """
import sys, fdrseg_core as fs
from fdrseg_core.solver.reach import _advance
print(len(fs.fdrseg(fs.signals.blocks(2).trace).changepoints), len(_advance.stats.cache_misses))
print(sorted({"panel", "bokeh", "holoviews", "matplotlib", "pandas"} & set(sys.modules)))
"""
    result = subprocess.run(
        [sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True
    )
    assert result.stdout.split() == [str(count), "0", "[]"], result.stderr
