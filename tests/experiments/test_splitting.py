"""From files, tags and manifests to parts. Nothing here is analysed."""

from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.experiments.conditions import Concentration, Conditions, nominal_voltages
from fdrseg_core.io.recording import Tag
from fdrseg_core.simulate.cases.experiments import Patch, clamped, step_family
from support.experiments import CHANNEL, as_csv, steady, written

rng = np.random.default_rng


@pytest.mark.parametrize("text", ["10 uM", "10µM", "10 μM", "0,01 mM", "1e-5 M", "10 umol/l"])
def test_a_concentration_is_the_same_however_it_is_spelt(text):
    assert str(Concentration.parse(text)) == "10 µM"


@pytest.mark.parametrize(("text", "cause"), [("10", "unit"), ("-1 mM", "negative"), ("x", "no c")])
def test_a_bad_concentration_is_refused(text, cause):
    with pytest.raises(fs.InputError, match=cause):
        Concentration.parse(text)


@pytest.mark.parametrize(
    ("tag", "after"),
    [
        ("10 uM ACh", "−60 mV, 10 µM, ACh"),
        ("wash", "−60 mV, wash"),
        ("Vh = +40 mV", "+40 mV, 1 µM"),
        ("1 mM Mg + 5 mM Ca", "−60 mV, 1 mM Mg + 5 mM Ca"),
    ],
)
def test_a_tag_changes_the_solution_or_the_voltage(tag, after):
    assert str(Conditions(-60, Concentration.parse("1 uM")).after_tag(tag)) == after


def test_voltages_within_their_error_are_one_condition():
    nominal = nominal_voltages([-60.2, -59.8, -58, None])
    assert nominal == {-60.2: -60, -59.8: -60, -58: -58, None: None}


def test_a_family_of_steps_has_a_part_for_each_pulse():
    traces = step_family(rng(0), CHANNEL, Patch(), (-80, -20, 40), 3, 0.1)
    recording = fs.Recording.of(traces)
    parts = fs.Experiment.from_recording(recording).parts
    assert [each.sweeps_in(each.source()) for each in parts] == [[0, 3, 6], [1, 4, 7], [2, 5, 8]]
    for each in parts:  # even at the holding potential, where no step shows
        assert each.settings.span == pytest.approx((100, 1100), abs=3)


def test_a_continuous_recording_is_split_where_its_voltage_changes():
    trace = clamped(rng(0), CHANNEL, Patch(), [(-60, 0.3), (40, 0.3), (-60, 0.3)])
    parts = fs.Experiment.from_recording(fs.Recording.of([trace])).parts
    assert [set(trace.voltage[slice(*each.settings.span)]) for each in parts] == [
        {-60},
        {40},
        {-60},
    ]


def test_tags_begin_conditions_after_a_control():
    tags = (Tag(0.3, 0, "10 uM ACh"), Tag(0.5, 0, "wash"))
    recording = replace(fs.Recording.of([steady(-60)]), tags=tags)
    parts = fs.Experiment.from_recording(recording).parts
    assert [(p.settings.span, str(p.concentration), *dict(p.labels).values()) for p in parts] == [
        ((0, 3000), "None", "control"),
        ((3000, 5000), "10 µM", "ACh"),
        ((5000, 8000), "None", "wash"),
    ]
    assert len(fs.Experiment.from_recording(recording, tags=False).parts) == 1


def test_a_bad_row_is_named_and_the_others_are_kept(tmp_path):
    rows = {
        "at-60.csv;p1;-0,06 V;1,5;WT;;": None,
        "gone.csv;p1;-60;1;WT;;": "gone.csv",
        "at50.csv;p1;high;1;WT;;": "Voltage",
        "at50.csv;p1;50;-1;WT;;": "negative",
        "at50.csv;p1;50;1;WT;0,5;0,2": "stop is not after",
        ";p1;50;1;WT;;": "names no file",
        "at50.csv;p1;50;1;WT;;;more": "more cells",
        "at50.csv;p2;50;0;KO;0,1;0,5": None,
        "at50.csv;p2;50;0;KO;0,1;500 ms": "repeats",
    }
    manifest = written(tmp_path)
    titles = "File;Cell;Vm;Conc (mM);genotype;start;stop"
    manifest.write_text("\r\n".join([titles, *rows]), encoding="utf-8-sig")
    experiment = fs.Experiment.from_files(manifest)
    assert [
        (p.patch, p.settings.voltage, str(p.concentration), p.labels, p.settings.span)
        for p in experiment.parts
    ] == [
        ("p1", -60, "1.5 mM", (("genotype", "WT"),), None),
        ("p2", 50, "0", (("genotype", "KO"),), (1000, 5000)),
    ]
    bad = [(number, cause) for number, cause in enumerate(rows.values(), 2) if cause]
    for (number, cause), finding in zip(bad, experiment.left_out, strict=True):
        assert f"Row {number} " in finding.message
        assert cause in finding.message


def test_files_of_one_name_are_not_one_patch(tmp_path):
    paths = [tmp_path / day / "cell.csv" for day in ("monday", "tuesday")]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        path.write_bytes(as_csv(steady(-60, seed, duration=0.1)))
    experiment = fs.Experiment.from_files([*paths, tmp_path / "gone.csv"])
    assert [each.patch for each in experiment.parts] == ["cell", "cell (2)"]
    assert "gone.csv" in experiment.left_out[0].message
    with pytest.raises(fs.InputError, match="nothing to analyse"):
        fs.Experiment.from_files(tmp_path / "gone.csv")
