"""The page's state, without a browser."""

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core._runtime.progress import report
from fdrseg_core.workflow import bounded_memo
from support.page import SteppedSession
from views.persistence.file import File
from views.runtime.runner import Runner
from views.server.shell import Shell


@pytest.fixture
def workspace(quick_thresholds):
    return Shell().analyse.workspace


@pytest.mark.slow
def test_recent_settings_are_remembered_but_not_for_ever(workspace):
    first = workspace.analysis.fit
    workspace.change(beta=0.3)
    workspace.change(beta=0.1)
    assert workspace.analysis.fit is first
    for beta in np.linspace(0.2, 0.9, 70):
        workspace.change(beta=beta)
    workspace.change(beta=0.1)
    assert workspace.analysis.fit is not first


def test_a_new_trace_keeps_beta_and_drops_what_described_the_old_one(workspace):
    workspace.change(beta=0.3, sigma=10.0, span=(100, 2000))
    workspace.open(File(fs.sample_path("simulated_channel.csv"), "channel.csv"))
    assert workspace.settings == fs.Settings(method="dfdrseg", beta=0.3)
    assert workspace.analysis.fit.kernel == pytest.approx(fs.bessel_kernel(0.1))


def test_a_column_of_states_becomes_a_truth_in_the_signals_unit(workspace, tmp_path):
    case = fs.signals.steps(300, [100], [-5, -9], 0.1)
    np.save(path := tmp_path / "y.npy", np.column_stack([case.trace.values, case.truth < -6]))
    workspace.open(File(path, path.name))
    workspace.select(truth=1)
    assert workspace.source.truth == pytest.approx(case.truth, abs=0.05)
    workspace.select(truth=0)
    assert "step function" in workspace.loader.error
    assert workspace.source.origin.truth == 1


def test_a_folder_offers_only_what_is_under_it(tmp_path):
    (root := tmp_path / "data/day 1").mkdir(parents=True)
    for path in (root / "a.csv", root / "notes.docx", tmp_path / "outside.csv"):
        path.write_text("1\n1\n5\n5\n")
    try:
        (root / "link.csv").symlink_to(tmp_path / "outside.csv")
    except OSError:
        pytest.skip("this account cannot make links")
    section = Shell(root.parent).analyse
    assert list(section.catalog.served) == ["day 1/a.csv"]
    assert section.workspace.source.name == "a.csv"


@pytest.mark.parametrize("work_is_done", [False, True])
def test_only_the_latest_job_is_delivered(work_is_done):
    session, outcomes = SteppedSession(), []
    runner = Runner(session)
    runner.submit(lambda: "stale", outcomes.append, lambda: outcomes.append("failed"))
    runner.then(lambda: outcomes.append("then"))
    session.step(work_is_done)  # so that its result is on its way to the loop
    runner.submit(lambda: "latest", outcomes.append)
    session.settle()
    assert outcomes == ["latest", "then"]


def test_a_stopped_job_fails_even_if_its_work_is_done():
    session, outcomes = SteppedSession(), []
    runner = Runner(session, "Stopped.")
    runner.submit(lambda: "done", outcomes.append, lambda: outcomes.append("failed"))
    runner.then(lambda: outcomes.append("then"))
    session.step()
    runner.stop()
    session.settle()
    assert (outcomes, runner.error) == (["failed"], "Stopped.")


def test_a_job_that_is_overtaken_stops_working():
    session, reached = SteppedSession(), []
    runner = Runner(session)

    def overtaken():
        report("Working")
        reached.append("the first half")
        runner.submit(lambda: None, reached.append)
        report("Working")
        reached.append("the second half")

    runner.submit(overtaken, reached.append)
    session.settle()
    assert reached == ["the first half", None]


@pytest.mark.usefixtures("quick_thresholds")
def test_beta_does_not_make_a_trace_that_fills_the_memo_be_learned_again(monkeypatch):
    monkeypatch.setattr(bounded_memo, "_LEAST_BYTES", 0)
    source = fs.Source(fs.signals.channel(0.1).trace)
    memo, settings = bounded_memo.BoundedMemo(source.trace), {"exclude": [(50, 90)]}
    first, *later = (
        fs.analyze(source, fs.Settings("idealize", beta, **settings), memo=memo).fit.trace
        for beta in (0.1, 0.2, 0.3)
    )
    assert all(trace is first for trace in later)
