"""β governs an idealization's events, by an estimate of how many are false."""

import pickle
from itertools import pairwise

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.simulate.cases.channels import ERROR_RATE, two_state
from fdrseg_core.studies.scoring import transition_discoveries
from support.findings import codes
from support.page import Page

KERNEL = fs.bessel_kernel(0.1)
pytestmark = pytest.mark.usefixtures("quick_thresholds")


@pytest.mark.parametrize(
    ("name", "power", "fdp"),
    [
        ("200/s, SNR 3", 0.77, 0.05),
        ("Bursts, SNR 4", 0.50, 0.05),
        ("t₃ noise, SNR 5", 0.90, 0.06),
        ("Spikes", 0.93, 0.05),
        ("A handful of openings", 0.90, 0.01),
    ],
)
@pytest.mark.slow
def test_power_and_false_share(name, power, fdp):
    cases = [ERROR_RATE[name](seed) for seed in range(100, 112)]
    ideals = [fs.idealize(case.trace, kernel=KERNEL) for case in cases]
    found = [
        transition_discoveries(ideal.transitions, case)
        for ideal, case in zip(ideals, cases, strict=True)
    ]
    true = sum(len(case.changepoints) for case in cases)
    assert sum(len(each.true) for each in found) >= power * true
    assert np.mean([each.fdp for each in found]) <= fdp
    assert all(ideal.estimated_fdp <= 0.05 for ideal in ideals)
    warned = ["spiky-noise" in codes(ideal) for ideal in ideals]
    assert sum(warned) == (len(cases) if name.startswith(("t₃", "Spikes")) else 0)


@pytest.mark.parametrize("noise", ["white", "pink", "rising", "heavy"])
def test_no_channel_gives_no_events(noise):
    traces = [two_state(1e-9, 1, 1, seed, noise=noise, duration=1).trace for seed in range(5)]
    assert [len(fs.idealize(trace).transitions) for trace in traces] == [0] * 5


@pytest.mark.parametrize("channels", [1, 3])
def test_a_greater_beta_only_adds_events(channels):
    trace, memo = two_state(200, 200, 3.5, 0, channels=channels).trace, {}
    betas = (0.003, 0.008, 0.02, 0.5)
    ideals = [fs.idealize(trace, beta, memo=memo) for beta in betas]
    for fewer, more in pairwise(ideals):
        assert set(fewer.transitions) <= set(more.transitions)
    assert len(ideals[0].transitions) < len(ideals[1].transitions) < len(ideals[2].transitions)
    for beta, ideal in zip(betas, ideals, strict=True):
        assert np.diff(ideal.sequence).all()
        assert ideal.q_values.max() <= ideal.estimated_fdp <= beta
    assert ideals[-1].estimated_fdp < 0.15  # β is no quota


def test_the_estimate_is_of_the_transitions_returned():
    ideal = fs.idealize(ERROR_RATE["200/s, SNR 3"](0).trace, 0.02)
    (row,) = np.flatnonzero(ideal.decoys.found == len(ideal.transitions))
    assert ideal.estimated_fdp == pytest.approx(ideal.decoys.false[row] / len(ideal.transitions))


def test_q_values_reach_the_table_and_the_path_follows_the_transitions():
    analysis = fs.analyze(ERROR_RATE["200/s, SNR 3"](0).trace, fs.Settings("idealize", 0.05))
    table = analysis.table()
    assert table.q_value[table.duration_s > 0.01].max() < 0.001 < table.q_value.max() <= 0.05
    assert analysis.figures()["estimated_fdp"] == analysis.ideal.estimated_fdp
    path = fs.beta_path(analysis)
    assert np.array_equal(path.changepoints[3], analysis.first.jumps)
    assert len(path.changepoints[0]) < len(path.changepoints[3])


def test_with_no_refinement_there_is_no_estimate():
    analysis = fs.analyze(fs.signals.channel(0.1).trace, fs.Settings("idealize", refine=False))
    assert np.isnan(analysis.ideal.estimated_fdp)
    assert "q_value" not in analysis.table()
    assert "estimated_fdp" not in fs.Record.parse(fs.export(analysis, "json")).figures


def test_the_segmentation_is_the_papers_though_it_is_fitted_late():
    ideal = pickle.loads(pickle.dumps(fs.idealize(fs.signals.channel(0.2).trace, 0.2)))
    late = ideal.segmentation
    direct = fs.dfdrseg(ideal.trace, ideal.kernel, 0.2, sigma=late.sigma)
    assert (late.method, late.alpha) == (direct.method, direct.alpha)
    assert late.to_frame().equals(direct.to_frame())


def test_the_page_shows_the_estimate_the_doubtful_events_and_the_decoys():
    page = Page().settled()
    values = ERROR_RATE["200/s, SNR 3"](0).trace.values
    page.upload("faint.txt", "\n".join(map(str, values)).encode())
    page.settled().choose("Method", "Idealize")
    page.settled().open_tab("Model check")
    assert "are estimated to be false. The estimate cannot see" in page.settled().text()
    assert "the decoys" in page.text()
    page.workspace.change(dead_time=0)  # the doubtful ones are brief
    assert "doubtful" in page.settled().workspace.scenes[0].layers
    page.workspace.set_beta(0.01)
    assert "doubtful" not in page.settled().workspace.scenes[0].layers
    page.workspace.frame(hidden=frozenset())
    segments = page.settled().workspace.scenes[0].steps["segments"]
    assert np.array_equal(segments.levels, page.workspace.analysis.fit.levels)
