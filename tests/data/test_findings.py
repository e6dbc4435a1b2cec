"""Findings come from one catalogue, and travel with the figures that they concern."""

import io
import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main
from fdrseg_core.data.__main__ import MARK, listing
from fdrseg_core.data.findings import CATALOGUE, FIGURES, SEVERITIES, concerning
from support.paths import ROOT

pytestmark = pytest.mark.usefixtures("quick_thresholds")


def saved(path, values):
    pd.DataFrame({"Time (s)": np.arange(len(values)) / 1e4, "Current (pA)": values}).to_csv(
        path, index=False
    )
    return str(path)


@pytest.fixture(scope="module")
def wash_in(tmp_path_factory):
    parts = [
        fs.signals.channel(0.1, 1, opening_rate=rate, closing_rate=100, duration=2).trace.values
        for rate in (6, 200)
    ]
    return saved(tmp_path_factory.mktemp("findings") / "wash_in.csv", np.concatenate(parts))


def test_the_docs_list_the_catalogue():
    page = (ROOT / "docs/findings.md").read_text(encoding="utf-8")
    assert page[page.index(MARK) :] == listing(), "run `python -m fdrseg_core.data`"


def test_each_kind_is_well_formed_and_is_given_somewhere():
    source = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("fdrseg_core/**/*.py"))
    named = {each.replace(" ", "-") for each in re.findall(r'"([a-z -]+)"', source)}
    assert CATALOGUE.keys() <= named
    assert set(re.findall(r'Finding\.of\(\s*"([^"]+)"', source)) <= CATALOGUE.keys()
    for kind in CATALOGUE.values():
        assert kind.severity in SEVERITIES
        assert {figure.partition("/")[0] for figure in kind.figures} <= FIGURES.keys()
        assert kind.figures or kind.severity != "unreliable"
        assert not (kind.figures and kind.severity == "note")


def test_a_finding_on_a_figure_concerns_its_parts_and_no_sibling():
    whole, part = (fs.Finding("a", "caution", "", (name,)) for name in ("dwells", "dwells/open/1"))
    assert concerning([whole, part], "dwells/open/1") == [whole, part]
    assert concerning([whole, part], "dwells") == [whole, part]
    assert concerning([whole, part], "dwells/open/12") == [whole]
    assert concerning([whole, part], "popen") == []


def test_what_was_allowed_for_is_only_a_note_and_stays_among_the_warnings():
    trace = fs.signals.channel(0.1, 1, opening_rate=40, duration=2).trace
    hum = 0.2 * np.sin(2 * np.pi * 50 * np.arange(len(trace)) / 1e4)
    ideal = fs.idealize(fs.Trace(trace.values + hum, sample_rate=1e4))
    assert [(each.code, each.severity) for each in ideal.findings] == [("hum-removed", "note")]
    assert ideal.warnings == (ideal.findings[0].message,)
    assert type(ideal.warnings[0]) is str
    assert pickle.loads(pickle.dumps(ideal.findings)) == ideal.findings


def test_a_finding_is_in_each_table_of_its_figure_and_in_no_other(wash_in):
    analysis = fs.analyze(
        fs.Source.recorded(fs.read(wash_in)), fs.Settings("idealize", t_crit=0.05)
    )
    assert (analysis.findings[0].code, analysis.findings[0].severity) == (
        "gating-changes",
        "unreliable",
    )
    kinetics, bursts, course, events = (
        pd.read_csv(io.BytesIO(fs.export(analysis, kind)), keep_default_na=False)
        for kind in ("kinetics", "bursts", "course", "events")
    )
    severities = kinetics.set_index("quantity").severity
    assert severities[["Shut time constant 1", "Popen", "Dead time"]].tolist() == [
        "unreliable",
        "caution",
        "",
    ]
    assert "gating-changes" in bursts.findings[0].split()
    assert set(course.findings) == {"popen-changes"}
    assert "findings" not in events
    assert "gating-changes" in fs.export(analysis, "html").decode()
    assert fs.Record.parse(fs.export(analysis, "json")).findings == analysis.findings


def test_a_record_from_before_the_codes_keeps_its_warnings():
    analysis = fs.analyze(fs.signals.channel(0.1).trace, fs.Settings("fdrseg"))
    document = json.loads(fs.export(analysis, "json"))
    del document["findings"]
    (finding,) = fs.Record.parse(json.dumps(document).encode()).findings
    assert (finding.code, finding.message) == ("record-warning", analysis.warnings[0])


def test_strict_fails_on_an_unreliable_figure_also_when_resumed(wash_in, tmp_path):
    clean = saved(tmp_path / "clean.csv", fs.signals.channel(0.1, 1).trace.values)
    out = ["--out", str(tmp_path / "out")]
    assert main(["idealize", clean, "--strict"]) == 0
    assert main(["idealize", clean, wash_in, *out]) == 0
    assert main(["idealize", clean, wash_in, *out, "--resume", "--strict"]) == 3
    summary = pd.read_csv(tmp_path / "out/summary.csv", keep_default_na=False)
    assert summary.severity.tolist() == ["", "unreliable"]
    assert summary.findings[1].split()[0] == "gating-changes"


def test_the_pooled_table_has_what_the_terminal_warns_of(tmp_path, capsys):
    case = fs.signals.channel(0.1, 1, opening_rate=40, duration=3)
    small, large = (saved(tmp_path / f"{n}.csv", n * case.trace.values) for n in (1, 2))
    assert main(["idealize", small, large, "--pool", "--dead-time", "0.035", "--strict"]) == 3
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out), keep_default_na=False)
    warned = set(re.findall(r"^(?:\S+: w|W)arning.*\[(.*)\]$", printed.err, re.MULTILINE))
    assert {"openings-unlike", "dead-time-too-long"} <= warned
    assert warned <= set(" ".join(table.findings).split())


def test_every_warning_has_a_remedy():
    lacking = [
        code for code, kind in CATALOGUE.items() if kind.severity != "note" and not kind.remedy
    ]
    assert lacking == []
