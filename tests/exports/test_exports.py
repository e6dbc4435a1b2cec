import codecs
import csv
import gzip
import io
import json
import re
import runpy
import xml.etree.ElementTree as ElementTree
from dataclasses import replace
from functools import reduce

import matplotlib
import numpy as np
import pandas as pd
import pytest

import fdrseg_core as fs
from fdrseg_core._util.files import atomic_write, safe_name
from fdrseg_core.exports.catalogue import EXPORTS
from fdrseg_core.io.recording import Sweep
from fdrseg_core.workflow.source import SimulatedOrigin
from support.page import Page
from support.paths import ROOT

matplotlib.use("agg")
BLOCKS = fs.sample_path("simulated_blocks.csv")
CHANNEL = fs.sample_path("simulated_channel.csv")
HOSTILE = "=1+1<script>$\\x$"


def source_of(path, **options):
    return fs.Source.recorded(fs.read(path, **options), fs.ReadOptions(**options))


@pytest.fixture
def hostile(tmp_path):
    rows = "".join(f"@group,{value}\n" for value in fs.signals.mix(1).trace.values)
    (path := tmp_path / "=it's $a$ & b.csv").write_text(f"g,{HOSTILE} ({HOSTILE})\n{rows}")
    return source_of(path, group_column="g")


@pytest.mark.parametrize(
    "settings",
    [
        fs.Settings(),
        fs.Settings(method="smuce", alpha=0.3, span=(500, 6000), second="dfdrseg"),
        fs.Settings(method="fdrseg", sigma_method="quiet", quiet=(0, 90), beta=0.02),
    ],
)
def test_the_script_repeats_the_analysis(settings, hostile, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sources = [
        fs.Source.recorded(fs.read(CHANNEL), truth=1),
        fs.Source.simulated(SimulatedOrigin("channel", 0.2, 3)),
    ]
    for source in [*sources, hostile][: 2 if settings.span else 3]:
        analysis, names = fs.analyze(source, settings), {}
        exec(fs.export(analysis, "py", fs.Framing(x_limits=(0.1, 0.2))).decode(), names)
        assert names["analysis"].table().equals(analysis.table())
        assert names["analysis"].figures() == analysis.figures()  # with any true and false counts
        labels = [text.get_text() for text in matplotlib.pyplot.gcf().legends[0].texts]
        assert ("Truth" in labels) == (source.truth is not None)
    matplotlib.pyplot.close("all")


def test_the_record_holds_all_that_is_needed():
    settings = fs.Settings(method="dfdrseg", span=(100, 9000), cutoff=1000, beta=0.2)
    analysis = fs.analyze(source_of(CHANNEL), settings)
    record = fs.Record.parse(fs.export(analysis, "json"))
    assert (record.settings, record.origin) == (settings, analysis.source.origin)
    assert record.differences(fs.analyze(source_of(CHANNEL), record.settings)) is None
    other = fs.Source(replace(analysis.source.trace, values=analysis.source.trace.values + 1))
    assert "data differs" in record.differences(fs.analyze(other, record.settings))


def test_a_version_1_record_still_repeats():
    record = fs.Record.load(ROOT / "tests/fixtures/record_v1.json")
    analysis = fs.analyze(source_of(BLOCKS), record.settings)
    assert record.differences(analysis) is None
    assert (record.settings.beta, len(record.changepoints)) == (0.3, len(analysis.fit.changepoints))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3}, "Upgrade"),
        ({"format": "x"}, "not a record"),
        ({"settings": {"x": 1}}, "damaged. The setting 'x' is unknown"),
        ({"input": 3}, "damaged. The entry input must be"),
        ({"settings": {"method": "magic"}}, "Unknown method"),
    ],
)
def test_a_bad_record_names_its_fault(change, cause):
    document = json.loads((ROOT / "tests/fixtures/record_v1.json").read_text())
    with pytest.raises(fs.InputError, match=cause):
        fs.Record.parse(json.dumps(document | change).encode())


def edited_record(path, value):
    document = json.loads((ROOT / "tests/fixtures/record_v1.json").read_text())
    *parents, key = path.split(".")
    reduce(dict.get, parents, document)[key] = value
    return fs.Record.parse(json.dumps(document).encode())


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("version", True),
        ("warnings", "none"),
        ("exports", "csv"),
        ("figures.sigma", [1]),
        ("settings.smooth_outliers", "false"),
        ("settings.poles", 4.5),
        ("settings.sigma", "wide"),
        ("input.name", 7),
        ("input.file.sweep", 0.5),
        ("input.file.channel", True),
        ("input.file.colour", "red"),
        ("input.file.options.sample_rate", "fast"),
        ("input.file.options.seperator", "tab"),
        ("input.simulation", {"signal": "mix", "sigma": "1", "seed": 0}),
        ("input.simulation", {"signal": "mix", "sigma": 1}),
        ("result.changepoints", [1, "2"]),
        ("result.sigma", None),
    ],
)
def test_a_wrong_entry_of_a_record_is_named(path, value):
    with pytest.raises(fs.InputError, match=re.escape(path.removeprefix("settings."))):
        edited_record(path, value)


def test_a_record_may_give_a_value_with_its_unit():
    document = json.loads(fs.export(fs.analyze(fs.Trace([0, 0, 9, 9], 1e3, "A")), "json"))
    document["settings"] |= {"sigma": "2 pA", "dead_time": "3 samples"}
    settings = fs.Record.parse(json.dumps(document).encode()).settings
    assert (settings.sigma, settings.dead_time) == (2e-12, 0.003)


def test_tables_keep_the_original_rows_and_small_units():
    trace = fs.Trace(1e-12 * np.array([0, 0, 0, np.nan, 7, 7, 7]), 1000.0)
    analysis = fs.analyze(trace, fs.Settings(sigma=1e-13, span=(1, 7)))
    segments = pd.read_csv(io.BytesIO(fs.export(analysis, "csv")))
    assert segments.loc[1, ["start", "end", "start_s", "level"]].tolist() == pytest.approx(
        [4, 7, 0.004, 7e-12], abs=0
    )
    fitted = pd.read_csv(io.BytesIO(fs.export(analysis, "fit")))
    assert fitted["sample"][fitted.value.isna()].tolist() == [3]
    assert np.load(io.BytesIO(fs.export(analysis, "npy"))) == pytest.approx(fitted.fit, abs=1e-24)


def test_users_text_stays_text(hostile):
    analysis = fs.analyze(hostile)
    for kind, separator in [("csv", ","), ("seg", "\t"), ("fit", ",")]:
        rows = csv.reader(fs.export(analysis, kind).decode().splitlines(), delimiter=separator)
        cells = [cell for row in rows for cell in row]
        assert "'@group" in cells
        assert not any(cell.startswith(("=", "@")) for cell in cells)
    assert "<script>" not in fs.export(analysis, "html").decode()
    assert f"{HOSTILE} ({HOSTILE})" in ElementTree.fromstring(fs.export(analysis, "svg")).itertext()


def test_the_figure_shows_the_view_and_the_report_stands_alone():
    analysis = fs.analyze(
        fs.Source.simulated(SimulatedOrigin("blocks", 10, 0)), fs.Settings(second="smuce")
    )
    framing = fs.Framing(x_limits=(1300, 1700), hidden=frozenset({"missed"}))
    texts = set(ElementTree.fromstring(fs.export(analysis, "svg", framing)).itertext())
    assert {"FDRSeg", "SMUCE", "1,350", "Truth"} <= texts
    assert not {"250", "Missed"} & texts
    assert fs.export(analysis, "pdf").startswith(b"%PDF")
    report = fs.export(analysis, "html").decode()
    assert "β = 0.1, α = 0.0476" in report
    assert "http" not in report.replace(report.split("base64,")[1].split('"')[0], "")


@pytest.mark.parametrize(
    ("text", "name"), [("../../a b", "a_b"), ("CON", "_CON"), ("", "trace"), ("-µ:1?", "µ_1")]
)
def test_file_names_are_harmless(text, name):
    assert safe_name(text) == name


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


def test_the_samples_come_from_their_generators():
    for name, text in runpy.run_path(str(ROOT / "sample_data/make.py"))["tables"]().items():
        with (gzip.open if name.endswith(".gz") else open)(fs.sample_path(name), "rt") as file:
            is_same = file.read() == text  # a difference of megabytes is too slow to be shown
        assert is_same, name


@pytest.mark.parametrize(
    ("part", "key", "change", "named"),
    [
        ("result", "closed", lambda closed: 1 - closed, "idealization's levels"),
        ("result", "amplitudes", lambda levels: [levels[0], 1.01 * levels[1]], "'s levels"),
        ("result", "transitions", lambda times: [times[0] + 0.1, *times[1:]], "transitions"),
        ("result", "sequence", lambda sequence: sequence[:-2], "transitions"),
        ("second_result", "changepoints", lambda places: places[1:], "change-points"),
        ("second_result", "levels", lambda levels: [9, *levels[1:]], "segments' levels"),
    ],
)
def test_a_repeat_is_compared_in_every_part(part, key, change, named):
    analysis = fs.analyze(source_of(CHANNEL), fs.Settings("idealize", second="jsmurf"))
    document = json.loads(fs.export(analysis, "json"))
    assert fs.Record.parse(json.dumps(document).encode()).differences(analysis) is None
    entry = document[part]["idealization"] or document[part]
    entry[key] = change(entry[key])
    assert named in fs.Record.parse(json.dumps(document).encode()).differences(analysis)


@pytest.mark.parametrize(
    ("title", "size"),
    [
        ("Position (kb)", 1e3),
        ("pos_Mbp", 1e6),
        ("startKb", 1e3),
        ("Kilobases", 1e3),
        ("Position (bp)", 1),
        ("Number", 1),
    ],
)
def test_seg_is_in_base_pairs(title, size):
    trace = fs.Trace([0, 0, 9, 9], positions=np.array([1, 2.001, 3, 4]), position_label=title)
    table = pd.read_csv(io.BytesIO(fs.export(fs.analyze(trace), "seg")), sep="\t")
    assert table[["loc.start", "loc.end"]].to_numpy().ravel() == pytest.approx(
        size * np.array([1, 2.001, 3, 4])
    )


def exported(analysis, kind, **options):
    return pd.read_csv(io.BytesIO(fs.export(analysis, kind)), **options)


def test_the_seg_of_bins_covers_them_and_the_fit_names_their_chromosomes(shared):
    bins = pd.read_csv(path := shared / "data/awkward/bins.cnr", sep="\t")
    analysis = fs.analyze(source_of(path))
    table, edges = exported(analysis, "seg", sep="\t"), analysis.fit.edges
    assert table["loc.start"].tolist() == (bins.start[edges[:-1]] + 1).tolist()
    assert table["loc.end"].tolist() == bins.end[edges[1:] - 1].tolist()
    fitted = exported(analysis, "fit")
    assert list(fitted) == ["sample", "position", "value", "fit", "group"]
    assert fitted.group.tolist() == bins.chromosome.tolist()
    assert EXPORTS["seg"].caveat(analysis.source.trace) == ""


@pytest.mark.parametrize(("first", "size", "title"), [(0, 1, "bp"), (1, 1, "bp"), (0, 1e3, "kb")])
def test_the_seg_of_bins_counts_from_one(first, size, title):
    starts = 100 * np.arange(4)
    places = {"positions": (starts + first) / size, "position_ends": (starts + 100) / size}
    analysis = fs.analyze(fs.Trace([0, 0, 9, 9], position_label=title, **places))
    table = exported(analysis, "seg", sep="\t")
    assert table[["loc.start", "loc.end"]].to_numpy().tolist() == [[1, 200], [201, 400]]


def test_the_page_says_that_a_seg_has_row_numbers():
    page = Page().settled()
    page.open_tab("Export")
    assert "row numbers from 1 in place of base pairs" in page.settled().text()


def test_only_a_csv_that_needs_it_is_marked_as_utf8():
    for label, mark in [("a", b""), ("µ", codecs.BOM_UTF8)]:
        analysis = fs.analyze(fs.Trace([0, 0, 9, 9], groups=[label] * 4))
        assert fs.export(analysis, "csv").startswith(mark + b"group,")
        assert fs.export(analysis, "fit").startswith(mark + b"sample,")
        assert fs.export(analysis, "seg").startswith(b"ID\t")
        assert set(exported(analysis, "fit").group) == {label}


@pytest.mark.usefixtures("quick_thresholds")
@pytest.mark.parametrize(("unit", "seconds"), [("min", 60), ("h", 3600)])
def test_times_are_also_in_the_files_own_unit(unit, seconds, tmp_path):
    values = fs.signals.steps(400, [100, 300], [0, 1, 0], 0.05).trace.values
    frame = pd.DataFrame({f"Time ({unit})": 10 + np.arange(400) / 2, "y": values})
    frame.to_csv(path := tmp_path / "slow.csv", index=False)
    analysis = fs.analyze(source_of(path), fs.Settings("idealize", t_crit=seconds))
    events = exported(analysis, "events")
    assert events[f"start_{unit}"].tolist() == pytest.approx([10, 60, 160], abs=0.3)
    for kind in ("csv", "events", "bursts", "course", "fit"):
        table = exported(analysis, kind)
        names = [name.removesuffix("_s") for name in table if name.endswith("_s")]
        assert list(table)[-len(names) :] == [f"{name}_{unit}" for name in names]
        for name in names:
            assert table[f"{name}_s"].tolist() == pytest.approx(seconds * table[f"{name}_{unit}"])


@pytest.mark.usefixtures("quick_thresholds")
@pytest.mark.parametrize(
    ("starts", "expected"), [([7.0, 9.0, 12.5], [7010, 9010, 12510]), ([None] * 3, [10, 210, 410])]
)
def test_a_dwt_segment_starts_where_it_does_in_the_recording(starts, expected):
    traces = [fs.signals.channel(0.1, seed, duration=0.2).trace for seed in range(3)]
    sweeps = tuple(Sweep((each,), start=start) for each, start in zip(traces, starts, strict=True))
    recording, memo = fs.Recording("cell", "", "", sweeps), {}

    def written(**changes):
        settings = fs.Settings("idealize", span=(100, 2000), reject=[1], **changes)
        analysis = fs.analyze(fs.Source.recorded(recording, sweep=2), settings, memo=memo)
        return list(map(float, re.findall(rb"Start\(ms\): (\S+)", fs.export(analysis, "dwt"))))

    assert written(pool=True) == expected[::2]
    assert written() == expected[2:]


def test_the_seg_of_an_example_spans_a_human_chromosome():
    path = fs.sample_path("coriell_GM05296.csv")
    source = source_of(path, position_column="Position", group_column="Chromosome")
    lines = fs.export(fs.analyze(source), "seg").decode().splitlines()
    rows = [line.split("\t") for line in lines[1:]]
    assert int(rows[0][2]) == 468_000
    assert 2e8 < max(int(row[3]) for row in rows if row[1] == "1") < 2.6e8


def test_an_excluded_range_is_empty_in_the_tables_and_costs_no_jump():
    case = fs.signals.steps(3000, [300, 600, 900, 1500, 2100, 2400], np.arange(7) % 2, 0.05)
    values = case.trace.values.copy()
    values[998:1000] -= 1  # so that the closing in the gap is found just before it
    settings = fs.Settings("idealize", span=(100, 2900), exclude=[(1000, 2000)])
    analysis = fs.analyze(fs.Source(fs.Trace(values, 1e3), case.truth), settings)
    assert (analysis.figures()["false"], analysis.figures()["missed"]) == (0, 0)

    fitted, events = (pd.read_csv(io.BytesIO(fs.export(analysis, k))) for k in ("fit", "events"))
    for curve in (fitted.fit, fitted.idealized, np.load(io.BytesIO(fs.export(analysis, "npy")))):
        assert fitted["sample"][np.isnan(curve)].tolist() == list(range(1000, 2000))
    assert events.observed_s.sum() == pytest.approx(1.8)
    popen = np.average(events.open_channels, weights=events.observed_s)
    assert popen == pytest.approx(analysis.figures()["popen"])


def test_a_source_knows_the_options_that_its_recording_was_read_with():
    analysis = fs.analyze(fs.Source.recorded(fs.read(BLOCKS, sample_rate=2e4)))
    assert "sample_rate=20000.0" in fs.export(analysis, "py").decode()
    assert fs.Record.parse(fs.export(analysis, "json")).origin.options.sample_rate == 2e4
