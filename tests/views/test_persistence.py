"""Work outlives a reload, and under `fdrseg app` a run; it is private, and it is bounded."""

import json
import os
import shutil
import time

import pytest

import fdrseg_core as fs
from support.page import Page, sweeps_as_atf
from support.paths import FIXTURES
from views.persistence.saved_session import SavedSession
from views.persistence.store import Bounds, Store

pytestmark = pytest.mark.usefixtures("quick_thresholds")
STEPS = "\n".join(map(str, fs.signals.steps(300, [100], [0, 5], 0.5).trace.values)).encode()


def new_run(tmp_path, root=None):
    return Page(root, Store(tmp_path / "work", Bounds(1e6), persistent=True)).settled()


@pytest.mark.slow
def test_a_reload_returns_to_the_work_and_no_other_visitor_can(tmp_path):
    page = Page(store=(store := Store(tmp_path, Bounds(1e6)))).settled()
    page.upload("cell.atf", sweeps_as_atf(0))
    page.settled().click("Idealize this recording")
    page.settled().press("PageDown", "ArrowRight", "Delete", "c").workspace.zoom_to(100, 400)
    again = page.settled().reloaded().settled()
    again.open_tab("Events")
    assert again.settled().contents() == page.settled().contents()
    assert again.press("Ctrl+z").workspace.settings.edits == () != page.workspace.settings.edits

    record = fs.export(page.workspace.analysis, "json")
    folder = store.folder_of(page.workspace.saved.secret)
    for secret in ("", folder.name, f"../tabs/{folder.name}"):
        other = Page(store=store, secret=secret).settled()
        assert ("no longer kept" in other.text()) == bool(secret)
        other.upload("stolen.json", record)
        assert other.settled().workspace.source.name == "simulated_teeth.csv"
    assert page.workspace.saved.secret not in page.session.address.search


@pytest.mark.slow
def test_the_app_keeps_work_as_records_and_leaves_the_recording_alone(tmp_path):
    (data := tmp_path / "data").mkdir()
    (path := data / "cell.txt").write_bytes(STEPS)
    before = path.stat().st_mtime_ns
    page = new_run(tmp_path, data)
    stale = page.reloaded().settled()
    page.workspace.change(beta=0.3, exclude=[(5, 9)])
    stale.workspace.zoom_to(10, 50)
    page.workspace.saved.store.flush()
    (kept,) = tmp_path.glob("work/records/*.json")
    assert fs.Record.load(kept).settings == page.workspace.settings
    assert (list(data.iterdir()), path.stat().st_mtime_ns) == ([path], before)

    page.workspace.zoom_to(100, 200)
    page.workspace.saved.store.flush()
    assert new_run(tmp_path).workspace.framing == page.workspace.framing
    path.rename(moved := tmp_path / "renamed.txt")
    assert "cell.txt is no longer where it was" in new_run(tmp_path).text()
    assert new_run(tmp_path, moved).workspace.settings == page.workspace.settings
    moved.write_bytes(STEPS + b"\n1")
    assert new_run(tmp_path, moved).workspace.settings.exclude == ()


@pytest.mark.slow
def test_an_old_tab_does_not_cost_a_newer_one_its_edits(tmp_path):
    (path := tmp_path / "cell.txt").write_bytes(STEPS)
    page, edits = new_run(tmp_path, path), ((0, 5, 9, 5.0),)
    old = page.reloaded().settled()
    page.workspace.change(edits=edits)
    old.workspace.zoom_to(10, 50)
    page.workspace.saved.store.flush()
    later = new_run(tmp_path, path)
    assert later.workspace.settings.edits == edits
    later.click("Close")
    later.settled().workspace.saved.store.flush()
    assert new_run(tmp_path, path).workspace.settings.edits == edits

    old.workspace.set_beta(0.2)
    assert "Another tab had other edits" in old.settled().text()
    old.workspace.saved.store.flush()
    (aside,) = tmp_path.glob("work/records/*.replaced-*")
    assert fs.Record.load(aside).settings.edits == edits


@pytest.mark.parametrize("damage", [b"", b"{}", b'{"open": 3}'])
@pytest.mark.slow
def test_damage_to_what_was_kept_does_not_stop_the_page(tmp_path, damage):
    new_run(tmp_path).workspace.saved.store.flush()
    for path in tmp_path.glob("work/tabs/*/*.json"):
        path.write_bytes(damage)
    page = new_run(tmp_path)
    assert page.workspace.analysis and "could not be read back" in page.text()


@pytest.fixture
def released(tmp_path):
    """The folder of a tab in which an example and then an upload were worked on."""
    return shutil.copytree(FIXTURES / "kept_0.3.0", tmp_path / "work") / "tabs/0"


def restored(tab, secret=""):
    saved = SavedSession(Store(tab.parents[1], Bounds(1e9), persistent=True), lambda error: None)
    notice = saved.restore(secret)
    saved.store.flush()
    return saved, notice


def cut_short(path, size=300):
    path.write_bytes(path.read_bytes()[:size])


def test_the_work_that_an_earlier_release_kept_opens_whole(released, tmp_path):
    workspace = new_run(tmp_path).workspace
    assert (workspace.settings.beta, workspace.analysis.settings.exclude) == (0.3, ((5, 9),))
    assert workspace.framing.x_limits and workspace.marks.cursors and workspace.history.done
    assert [state.settings.beta for state in workspace.others()] == [0.2]
    assert "damaged" not in workspace.notice


@pytest.mark.parametrize("size", [0, 300])
def test_a_record_that_is_cut_short_gives_way_to_its_copy(released, size):
    cut_short(next(released.glob("73*.json")), size)
    saved, notice = restored(released)
    assert "work on cell.txt was damaged" in notice
    assert saved.latest.settings.exclude == ((5, 9),) and saved.latest.file.path.exists()
    again, notice = restored(released, saved.secret)
    assert (notice, again.latest.settings) == ("", saved.latest.settings)


def test_a_record_with_no_copy_is_named_and_the_others_open(released):
    cut_short(next(released.glob("f0*.json")))
    saved, notice = restored(released)
    assert "simulated_teeth.csv could not be read back" in notice
    assert [state.origin.name for state in saved.states.values()] == ["cell.txt"]


def test_a_damaged_lasting_record_is_set_aside_and_a_tabs_copy_serves(released):
    cut_short(path := next(released.parents[1].glob("records/*")))
    saved = SavedSession(
        Store(released.parents[1], Bounds(1e9), persistent=True), lambda error: None
    )
    state = saved.find("73*")
    assert "work on cell.txt was damaged" in saved.put(state)
    saved.store.flush()
    assert fs.Record.load(path).settings.exclude == ((5, 9),)
    assert [each.stat().st_size for each in path.parent.glob("*.damaged-*")] == [300]


@pytest.mark.parametrize("damage", [None, b'{"open": ["f0', b'{"open": [3], "recent": [[]]}'])
def test_a_damaged_index_is_rebuilt_with_a_word(released, damage):
    (index := released / "tab.json").unlink()
    if damage:
        index.write_bytes(damage)
    saved, notice = restored(released)
    assert len(saved.states) == 2 and "made anew from 2 kept records" in notice


def test_a_store_that_cannot_be_written_says_so(tmp_path):
    (tmp_path / "work").touch()
    page = new_run(tmp_path)
    page.workspace.saved.store.flush()
    assert page.settled().workspace.analysis and "is not being kept" in page.text()


def test_closed_tabs_go_by_age_and_by_size_and_open_ones_stay(tmp_path):
    store = Store(tmp_path, Bounds(seconds=100, bytes=250, bytes_of_one=150))

    def tab(size, closed_for=None):
        saved = SavedSession(store, print)
        saved.restore("")
        store.flush()
        (path := saved.place_for_upload(size)).write_bytes(bytes(size))
        if closed_for is not None:
            saved.close()
            os.utime(path.parent, (then := time.time() - closed_for, then))
        return saved, path

    paths = [tab(50, age)[1] for age in (50, 10, 101)]
    saved, path = tab(100)
    assert [each.exists() for each in paths] == [True, True, False]
    with pytest.raises(fs.ReadError, match="Close one first"):
        saved.place_for_upload(100)
    tab(100)
    assert [each.exists() for each in (*paths, path)] == [False, True, False, True]
    with pytest.raises(fs.ReadError, match="no room"):
        tab(100)


@pytest.mark.slow
def test_a_link_holds_an_examples_settings():
    page = Page().settled()
    assert page.session.address.search == ""
    page.choose("Trace", "Simulate a")
    page.settled().type("Seed", "7")
    page.settled().workspace.change(beta=0.35, second="smuce", exclude=[(5, 90)], sigma=9.5)
    query = dict(each.split("=") for each in page.session.address.search.split("&"))
    assert (query["beta"], query["second"]) == ("0.35", "smuce")
    page.workspace.saved.secret = ""  # as for another person
    assert json.loads(
        fs.export(page.reloaded().settled().workspace.analysis, "json")
    ) == json.loads(fs.export(page.settled().workspace.analysis, "json"))


@pytest.mark.parametrize(
    "query",
    [
        {"example": "../x"},
        {"simulation": "blocks,-1,0"},
        {"example": "mix", "sweep": "9"},
        {"example": "mix", "beta": "NaN"},
        {"example": "mix", "span": '{"a": 1}'},
        {"example": "mix", "method": "[]"},
        {"example": "mix", "exclude": "3"},
    ],
    ids=str,
)
@pytest.mark.slow
def test_a_wrong_link_says_so_and_opens_the_first_example(query):
    page = Page(**query).settled()
    assert "The link could not be" in page.text()
    assert page.workspace.analysis.source.name == "simulated_teeth.csv"


@pytest.mark.slow
def test_a_link_holds_a_study():
    page = Page(section="studies", study="constant", repetitions="3", seed="4").settled()
    assert fs.run_study("constant", 3, seed=4).conclusion in page.text()
    assert page.session.address.search == "section=studies&study=constant&seed=4&repetitions=3"
