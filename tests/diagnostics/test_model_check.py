import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.simulate.cases.model_check import CLEAN, FAULTY, bleaching, steps
from fdrseg_core.studies.scoring import misfit_kinds
from fdrseg_core.workflow.summary import summary
from support.findings import codes

UNCLEAR = [
    "two levels 1 σ apart, dwells of 50",
    "even jumps of 1 σ, every 50",
    "random levels, dwells of 8",
]
LONG = ["random steps, 10⁵ samples", "channel"]


@pytest.mark.parametrize("name", [name for name in CLEAN if name not in LONG + UNCLEAR])
def test_a_clean_trace_gets_no_warning(name):
    assert misfit_kinds(CLEAN[name], 0) == []


@pytest.mark.parametrize("name", FAULTY)
def test_each_fault_is_named(name):
    right, make = FAULTY[name]
    assert set(right) & set(misfit_kinds(make, 1) or misfit_kinds(make, 2))  # none is certain


@pytest.mark.slow
def test_at_most_one_clean_trace_in_twenty_is_warned():
    for name in CLEAN.keys() - UNCLEAR:  # whose rates docs/model-check.md gives
        make = CLEAN[name]
        runs = 2 if name in LONG else 20
        assert (
            sum(bool(misfit_kinds(make, seed)) for seed in range(100, 100 + runs)) <= runs / 20
        ), name


@pytest.mark.parametrize(
    "name", ["stuck for 60 samples", "five outliers", "a tenth twice as noisy", "hum of 4 σ"]
)
def test_a_remedy_mends_what_it_is_offered_for(name):
    y = FAULTY[name][1](np.random.default_rng(2))
    before = fs.analyze(y)
    after = fs.analyze(y, fs.Settings(**before.misfits[0].changes))
    assert list(after.misfits) == []
    assert after.figures()["changepoints"] < before.figures()["changepoints"]
    assert "at most 10%" in after.summaries()[0]


def test_a_misfit_ends_the_promise_wherever_it_is_printed():
    rng = np.random.default_rng(0)
    analysis = fs.analyze((steps(rng, 1000, 3) + rng.normal(size=1000)).clip(max=0.5))
    for text in (
        analysis.summaries()[0],
        *(fs.export(analysis, k).decode() for k in ("html", "json")),
    ):
        assert "no error rate holds" in text
        assert "at most 10%" not in text


def test_smuce_is_not_blamed_for_the_jumps_that_it_misses():
    for name in ("two levels 6 σ apart, dwells of 8", "even jumps of 6 σ, every 8"):
        assert misfit_kinds(CLEAN[name], 0, "smuce") == []


def test_a_saturated_level_is_not_offered_for_exclusion():
    y = np.repeat([0, 3, 0, 3, 0], 300) + np.random.default_rng(0).normal(size=1500)
    (misfit,) = fs.analyze(y.clip(max=2.2)).misfits
    assert (misfit.kind, misfit.changes) == ("saturation", {})


def test_a_short_trace_says_that_it_is_unchecked():
    analysis = fs.analyze(np.random.default_rng(0).normal(size=40))
    (misfit,) = analysis.misfits
    assert codes(analysis) == [misfit.finding.code] == ["too-short-to-check"]
    assert not misfit.voids


def test_the_noisy_chromosome_is_named():
    profile = fs.read(fs.sample_path("coriell_GM05296.csv"), group_column="chromosome")
    found = fs.check_model(fs.fdrseg(profile.trace(profile.suggested_channel)))
    assert found[0].finding.code == "uneven-noise"
    assert "greater in group '23'" in found[0].finding.message


@pytest.mark.parametrize(
    ("name", "qualification"),
    [
        ("twenty groups", "at most 10%, in each group"),
        ("channel", "no bound is proven for filtered noise"),
    ],
)
def test_a_promise_that_stands_keeps_its_qualification(name, qualification):
    analysis = fs.analyze(CLEAN[name](np.random.default_rng(0)), fs.Settings())
    assert qualification in summary(analysis.first, analysis.misfits)


def test_photobleaching_steps_are_counted_rightly_or_warned_of():
    silent = mended = 0
    for seed in range(1000, 1030):
        y = bleaching(np.random.default_rng(seed), 600, 5, step=7, gain=1)
        analysis = fs.analyze(y)
        silent += len(analysis.fit.jumps) > 5 and not analysis.misfits
        if analysis.misfits:
            analysis = fs.analyze(y, fs.Settings(**analysis.misfits[0].changes))
        mended += 4 <= len(analysis.fit.jumps) <= 5
    assert silent <= 2
    assert mended >= 25
