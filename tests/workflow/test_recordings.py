"""A recording with sweeps gives one result, by every route."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import panel_material_ui as mui
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main
from fdrseg_core.exports.catalogue import EXPORTS
from fdrseg_core.sweeps.settings import SweepSettings
from support.findings import codes, message
from support.page import Page

pytestmark = pytest.mark.usefixtures("quick_thresholds")
PATH = fs.sample_path("simulated_sweeps.atf")
POOLED = fs.Settings("idealize", 0.05, pool=True)
KINDS = ("events", "kinetics", "bursts", "course", "sweeps", "dwt", "scn")


@pytest.fixture(scope="module")
def recording():
    return fs.read(PATH)


@pytest.fixture(scope="module")
def few(recording):
    return replace(recording, sweeps=recording.sweeps[:8])


def numbers(content, kind):
    return content[200:] if kind == "scn" else content  # its header has the date


@pytest.mark.slow
def test_the_page_the_command_the_script_and_the_record_agree(tmp_path, capsys):
    page = Page().settled()
    page.choose("Trace", "voltage steps")
    page.settled().choose("Method", "Idealize")
    page.settled().click("Stimulus only", first_of=2)  # beside the warning, and in the sidebar
    page.type("Rejected sweeps", "3, 12-39")
    page.type("Shut components", "2")
    page.choose("Sweep", "5")
    page.settled().workspace.frame(x_limits=(0.05, 0.07))
    page.workspace.exclude(*page.workspace.visible_span())  # as a drag with Exclude does
    page.settled().open_tab("Bursts")
    page.settled().type("t_crit (ms)", "3")
    page.settled().open_tab("Export")
    shown = {kind: page.settled().download(EXPORTS[kind].label) for kind in (*KINDS, "py", "json")}
    assert shown["events"][0] == "simulated_sweeps.pooled.events.csv"
    expected = {kind: numbers(shown[kind][1], kind) for kind in KINDS}
    assert pd.read_csv(io.BytesIO(expected["sweeps"])).sweep.tolist() == [0, 1, 2, *range(4, 12)]

    def written(*arguments):
        out = tmp_path / str(len(list(tmp_path.iterdir())))
        assert (
            main(["idealize", str(PATH), *arguments, "-o", str(out), "--export", ",".join(KINDS)])
            == 0
        )
        paths = {kind: out / f"simulated_sweeps.pooled{EXPORTS[kind].suffix}" for kind in KINDS}
        return {kind: numbers(path.read_bytes(), kind) for kind, path in paths.items()}

    (own,) = page.workspace.settings.exclude_in
    flags = ["--pool", "--range", "100:1400", "--exclude-in", "{}:{}:{}".format(*own)]
    flags += ["--shut-components", "2", "--t-crit", "0.003"]
    assert written(*flags, *(f"--sweep={n}" for n in range(12) if n != 3)) == expected
    (tmp_path / "saved.json").write_bytes(shown["json"][1])
    assert written("--record", str(tmp_path / "saved.json")) == expected
    assert "[record-differs]" not in capsys.readouterr().err
    assert main(["idealize", str(PATH), *flags, "--reject", "3,12-39"]) == 0
    assert capsys.readouterr().out.encode() == expected["kinetics"]

    script = {}
    exec(shown["py"][1].decode().replace("analysis.plot", "dict"), script)
    assert {k: numbers(fs.export(script["analysis"], k), k) for k in KINDS} == expected
    alone = fs.analyze(script["source"], replace(script["settings"], pool=False))
    pooled = fs.pooled_events(alone, script["recording"])
    assert pooled.to_frame().equals(script["analysis"].table())

    again = Page().settled()
    again.upload("saved.json", shown["json"][1])
    again.settled().open_tab("Export")
    assert again.settled().workspace.notice == ""
    assert {k: numbers(again.download(EXPORTS[k].label)[1], k) for k in KINDS} == expected


@pytest.mark.slow
def test_each_setting_of_sweeps_changes_the_result_or_is_warned_of(few):
    marked = replace(few, sweeps=(*few.sweeps[:7], replace(few.sweeps[7], mark="leak")))
    changes = {"together": False, "subtract_locked": False, "reject": (2,), "heed_marks": False}
    changes |= {"exclude_in": ((4, 300, 600),), "pool": False}
    assert changes.keys() == SweepSettings.declared().keys()
    source, memo = fs.Source.recorded(marked), {}
    usual = fs.analyze(source, POOLED, memo=memo)
    assert usual.pool.numbers == tuple(range(7))
    for name, value in changes.items():
        other = fs.analyze(source, replace(POOLED, **{name: value}), memo=memo)
        assert other.figures()["popen"] != usual.figures()["popen"], name
    single = fs.analyze(fs.signals.channel(0.1).trace, replace(POOLED, reject=(2,)))
    ignored = [each.message for each in single.findings if each.code == "setting-ignored"]
    assert sorted(re.findall(r"(\w+) = ", " ".join(ignored))) == ["pool", "reject"]


def test_a_rejected_sweep_is_shown_with_the_pools_levels_and_changes_nothing(few):
    settings, memo = replace(POOLED, reject=(1,)), {}
    kept, rejected = (
        fs.analyze(fs.Source.recorded(few, sweep=sweep), settings, memo=memo) for sweep in (0, 1)
    )
    assert rejected.table().equals(kept.table())
    assert np.array_equal(rejected.ideal.amplitudes, kept.ideal.amplitudes)
    assert codes(rejected.first)[0] == "sweep-left-out"
    assert re.search(r"Sweep 1\b.*rejected", message(rejected, "sweep-left-out"))
    with pytest.raises(fs.InputError, match="No sweep is left"):
        fs.analyze(kept.source, replace(POOLED, reject=tuple(range(8))))


def test_a_files_marks_and_its_stimulus_are_read(shared):
    series = fs.read(shared / "data/awkward/rejected.wcp").repeats_of()
    assert series.marks == {0: "rejected leak", 1: "leak"}
    assert fs.read(shared / "data/real/170404 015.axgd").repeats_of().pulse == (652, 4652)
    assert fs.read(shared / "data/formats/18702001-step.abf").repeats_of().pulse[0] == 312


def test_sweeps_at_other_voltages_are_another_series(few):
    def at_another_voltage(sweep):
        current, voltage = sweep.traces
        return replace(
            sweep, traces=(current, replace(voltage, values=voltage.values.clip(None, 20)))
        )

    sweeps = [at_another_voltage(each) if n % 2 else each for n, each in enumerate(few.sweeps)]
    assert list(replace(few, sweeps=tuple(sweeps)).repeats_of(0, 3).traces) == [1, 3, 5, 7]


def test_the_time_course_and_the_latencies(recording):
    analysis = fs.analyze(fs.Source.recorded(recording), POOLED)
    course, sweeps = analysis.time_course(), analysis.by_sweep()
    popen = analysis.figures()["popen"]
    assert (course.popen.mean(), sweeps.popen.mean()) == pytest.approx((popen, popen), abs=1e-3)
    assert "from 10 ms to 140 ms" in message(analysis, "rest-included")
    assert course.popen[:99].max() == 0
    firsts = [np.append(each.transitions, np.nan)[0] / 1e4 - 0.01 for each in analysis.pool.sweeps]
    assert sweeps.first_latency_s.tolist() == pytest.approx(np.maximum(firsts, 0), nan_ok=True)
    assert sweeps.first_latency_s.mean() == pytest.approx(0.028, rel=0.25)  # the scheme's


def test_the_report_leads_with_the_kinetics(few):
    html = fs.export(fs.analyze(fs.Source.recorded(few), POOLED), "html").decode()
    places = [html.index(each) for each in ("Popen", "Unitary", "Open times", "<img", "The trace<")]
    assert places == sorted(places)
    assert "The events of 8 sweeps were pooled" in html


def test_a_record_says_what_has_changed(few):
    source = fs.Source.recorded(few)
    analysis = fs.analyze(source, POOLED)
    document = json.loads(fs.export(analysis, "json"))
    assert document["version"] == 2
    document["result"]["sweeps"][5]["transitions"][0] += 1
    assert "the events of sweep 5" in fs.Record.parse(json.dumps(document)).differences(analysis)
    fewer = fs.Source.recorded(replace(few, sweeps=few.sweeps[:7]))
    assert "data differs" in fs.Record.parse(json.dumps(document)).data_difference(fewer)


@pytest.mark.slow
def test_a_version_1_record_of_one_sweep_opens_and_the_page_says_what_differs(recording):
    settings = fs.Settings("idealize", span=(400, 1400), together=False)
    alone = fs.analyze(fs.Source.recorded(recording), settings)
    document = json.loads(fs.export(alone, "json")) | {"version": 1}
    del document["settings"]["together"]
    page = Page().settled()
    page.upload("old.json", json.dumps(document).encode())
    assert "of this sweep alone, and now all" in page.settled().text()
    assert f"Popen {alone.figures()['popen']:.5g}, now" in page.text()
    page.find(mui.Checkbox, "Learn from all sweeps")[0].value = False
    assert page.settled().workspace.analysis.figures() == alone.figures()


def test_a_range_beyond_the_sweeps_is_named_and_bursts_carry_their_t_crit(few):
    settings = replace(POOLED, span=(100, 50_000), t_crit=0.003)
    analysis = fs.analyze(fs.Source.recorded(few), settings)
    assert f"sample {len(few.trace()):,}" in message(analysis, "setting-ignored")
    assert set(pd.read_csv(io.BytesIO(fs.export(analysis, "bursts"))).t_crit_s) == {0.003}
