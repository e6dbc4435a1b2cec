"""Corrections by hand: what they change, what they survive, and where they are marked."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdrseg_core as fs
from fdrseg_core.channels.editing import edit_to, painted
from fdrseg_core.cli import main
from fdrseg_core.exports.catalogue import name_of
from fdrseg_core.kinetics.dwells import Dwells
from support.findings import codes, message
from support.page import sweeps_as_atf

pytestmark = pytest.mark.usefixtures("quick_thresholds")
SOURCE = fs.Source(fs.signals.channel(0.15, 1, opening_rate=30, closing_rate=60).trace)
PLAIN, MEMO = fs.Settings("idealize"), {}


def analysed(source=SOURCE, **settings):
    return fs.analyze(source, replace(PLAIN, **settings), memo=MEMO)


def longest(ideal, level):
    dwells = ideal.dwells
    index = np.argmax((dwells.lengths * (dwells.states == level))[1:-1]) + 1
    return dwells.times[index - 1], dwells.times[index]


def rejection(ideal, sweep=0):
    return edit_to(0, ideal, *longest(ideal, 1), sweep)


@given(
    st.lists(st.integers(0, 2), min_size=2, max_size=30),
    st.lists(st.tuples(st.integers(0, 29), st.integers(1, 30), st.integers(0, 2)), max_size=5),
)
def test_painting_dwells_is_painting_their_samples(states, strokes):
    states = np.array(states)
    dwells = Dwells.of_samples(states, 1, len(states))
    for start, length, level in strokes:
        start = start % len(states)
        stop = min(start + length, len(states))
        dwells, states[start:stop] = painted(dwells, start, stop, level, slack=1), level
    expected = Dwells.of_samples(states, 1, len(states))
    assert dwells.times.tolist() == expected.times.tolist()
    assert dwells.states.tolist() == expected.states.tolist()


def test_a_rejected_event_leaves_no_sliver_when_it_is_timed_anew():
    dwells = Dwells(np.array([9.7, 20.4]), np.array([0, 1, 0]), 50)
    assert painted(dwells, 10, 20, 0, slack=2).states.tolist() == [0]
    assert painted(dwells, 9.7, 10.2, 0, slack=2).times.tolist() == [10.2, 20.4]


def test_a_rejection_takes_its_time_from_popen_and_leaves_the_estimate():
    plain = analysed()
    after = analysed(edits=[edit := rejection(plain.ideal)])
    lost = (edit[2] - edit[1]) / len(SOURCE.trace)
    assert after.events.popen().value == pytest.approx(plain.events.popen().value - lost)
    assert after.ideal.n_transitions == plain.ideal.n_transitions - 2
    assert after.ideal.estimated_fdp == plain.ideal.estimated_fdp
    assert np.isnan(after.events.q_values).tolist() == after.events.edited.tolist()
    assert after.events.edited.sum() == 1


@pytest.mark.parametrize(
    "change",
    [{"beta": 0.005}, {"closed": 1}, {"levels": (0, 0.5, 1)}, {"span": (100, 9900)}],
    ids=str,
)
def test_edits_mean_the_same_under_other_settings(change):
    ideal = analysed().ideal
    shut = longest(ideal, 0)[0]
    edits = [rejection(ideal), edit_to(1, ideal, shut + 40, shut + 70.5, 0)]
    after = analysed(edits=edits, **change).ideal
    fitted = np.pad(after.fitted(), (after.raw.offset, 0))
    assert fitted[round(edits[0][1]) - 3 : round(edits[0][2]) + 3].max() < 0.1
    assert {shut + 40, shut + 70.5} <= set(after.transitions + after.raw.offset)
    assert fitted[round(shut) + 50] > 0.9


def test_an_edit_follows_the_recording_when_its_drift_is_taken_out_or_not():
    drift = 5 + np.linspace(-0.4, 0.4, len(SOURCE.trace))
    source = fs.Source(replace(SOURCE.trace, values=SOURCE.trace.values + drift))
    ideal = analysed(source).ideal
    edit = edit_to(1, ideal, 9000, 9100, 0)
    assert edit[3] == pytest.approx(1 + drift[9050], abs=0.05)
    assert analysed(source, edits=[edit]).ideal.states[9000:9100].all()


def test_an_edit_that_names_no_level_is_left_out_with_a_warning():
    analysis = analysed(edits=[(0, 100, 200, 0.5), (3, 1, 2, 0)])
    assert analysis.table().equals(analysed().table())
    assert codes(analysis)[:2] == ["setting-ignored", "edits-lost"]
    assert "1 edit " in message(analysis, "edits-lost")
    assert "sweep is 0" in message(analysis, "setting-ignored")


@pytest.mark.parametrize("edit", [(0, 5, 5, 1), (0, 1, 2), (0.5, 1, 2, 0), (0, 1, 2, np.nan), "x"])
def test_a_malformed_edit_is_refused(edit):
    with pytest.raises(fs.InputError, match="An edit is"):
        fs.Settings(edits=[edit])


def test_edits_of_any_sweep_are_in_the_pool_and_marked_in_each_export(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate(["cell.atf", "other.atf"]):
        (tmp_path / name).write_bytes(sweeps_as_atf(seed))
    source = fs.Source.recorded(fs.read("cell.atf"))
    plain = analysed(source, pool=True)
    edits = [rejection(plain.pool.sweeps[number], number) for number in (0, 2)]
    analysis = analysed(source, pool=True, edits=edits)

    def table(kind):
        return pd.read_csv(io.BytesIO(fs.export(analysis, kind)))

    assert table("events").query("edited").sweep.tolist() == [0, 2]
    assert table("kinetics").set_index("quantity").value["Dwells edited by hand"] == 2
    assert table("fit").edited.sum() == pytest.approx(edits[0][2] - edits[0][1], abs=1)
    assert name_of(analysis, "dwt") == "cell.pooled.edited.dwt"
    assert b"edited by hand" in fs.export(analysis, "scn")
    record = json.loads(content := fs.export(analysis, "json"))
    assert f"{plain.pool.n_transitions} in 3 sweeps" in record["result"]["summary"]
    assert "of the unedited events" in record["result"]["summary"]
    assert fs.Record.parse(content).settings == analysis.settings
    exec(fs.export(analysis, "py").decode().replace("analysis.plot()", ""), names := {})
    assert names["analysis"].table().equals(analysis.table())

    (tmp_path / "r.json").write_bytes(content)
    for name, is_warned in [("cell.atf", False), ("other.atf", True)]:
        assert main(["idealize", name, "--record", "r.json"]) == 0
        assert ("edits are of another recording" in capsys.readouterr().err) == is_warned
