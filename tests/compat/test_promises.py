"""What was released keeps working: names, import paths, arguments, flags, columns and records."""

import inspect
import json
import pickle
import re
import subprocess
import sys
from dataclasses import astuple
from functools import reduce
from importlib import import_module

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main
from support.paths import FIXTURES, ROOT

RELEASED = {
    commit: json.loads((FIXTURES / f"interface_{version}.json").read_bytes())
    for commit, version in {"dc4bee6": "0.1.0", "efc07be": "0.3.0"}.items()
}
PATHS = sorted({entry["module"] for entry in RELEASED["dc4bee6"]["names"].values()} - {None})


def promised(part):
    return [
        pytest.param(name, entry, id=f"{commit}-{name}")
        for commit, interface in RELEASED.items()
        for name, entry in interface[part].items()
    ]


def repeated(shared, record):
    origin = record.origin
    paths = [shared / "data" / folder / origin.name for folder in ("real", "hard")]
    path = next((each for each in paths if each.exists()), None) or fs.sample_path(origin.name)
    recording = fs.read(path, **vars(origin.options))
    source = fs.Source.recorded(
        recording, origin.options, origin.channel, origin.sweep, origin.truth
    )
    return fs.analyze(source, record.settings)


def reached(dotted):
    return reduce(getattr, dotted.split("."), fs)


@pytest.mark.parametrize(("name", "entry"), promised("names"))
def test_a_name_has_its_path_its_arguments_and_its_members(name, entry):
    thing, last = reached(name), name.rpartition(".")[2]
    if module := entry["module"]:
        assert getattr(import_module(module), last) is thing
        assert reached(f"{module}.{last}".removeprefix("fdrseg_core.")) is thing
        assert pickle.loads(f"c{module}\n{last}\n.".encode()) is thing
    for member in entry.get("members", []):
        assert hasattr(thing, member) or member in thing.__dataclass_fields__
    if not entry["parameters"]:
        return
    now = inspect.signature(thing).parameters
    by_position = [each for each in entry["parameters"] if each[0] != "*"]
    released = {each.lstrip("*") for each in entry["parameters"]}
    assert list(now)[: len(by_position)] == by_position
    assert all(now[each].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD for each in by_position)
    assert released <= set(now)
    assert all(now[each].default is not inspect.Parameter.empty for each in set(now) - released)


def test_settings_can_be_rebuilt_from_their_values_in_order():
    settings = fs.Settings("wbs", 0.2, dead_time=1.0, seed=3)
    assert astuple(settings)[:2] == ("wbs", 0.2)
    assert fs.Settings(*astuple(settings)) == pickle.loads(pickle.dumps(settings)) == settings


@pytest.mark.parametrize("commit", RELEASED)
def test_the_fixture_is_the_released_interface(shared, commit):
    path = shared / "released" / commit / "interface.json"
    assert json.loads(path.read_bytes()) == RELEASED[commit]


@pytest.mark.parametrize("path", ["noise.kernels", "channels.events"])
def test_an_old_path_may_be_a_programs_first_import(path):
    assert f"fdrseg_core.{path}" in PATHS
    program = f"import fdrseg_core.{path} as module; print(module.__name__)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT).startswith(b"fdrseg")


@pytest.mark.parametrize(("command", "flags"), promised("flags"))
def test_a_command_has_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", capsys.readouterr().out))


@pytest.mark.usefixtures("quick_thresholds")
def test_the_tables_have_their_columns():
    analysis = fs.analyze(fs.signals.channel(0.1).trace, fs.Settings("idealize"))
    kinds = ("csv", "events", "kinetics", "fit", "seg")
    assert [fs.export(analysis, kind).decode().splitlines()[0] for kind in kinds] == [
        "start,end,length,level,start_s,end_s,duration_s,start_earliest,start_latest",
        "start_s,duration_s,level,open_channels,amplitude,censored,q_value",
        "quantity,value,unit,low,high,area,area_low,area_high,flag",
        "sample,time_s,value,fit,idealized",
        "ID\tchrom\tloc.start\tloc.end\tnum.mark\tseg.mean",
    ]


@pytest.mark.parametrize(
    "name", ["cluster", "170404_015.sweep3", "coriell_GM05296", "simulated_teeth"]
)
def test_released_records_repeat(shared, name):
    record = fs.Record.load(shared / f"released/dc4bee6/{name}.record.json")
    analysis = repeated(shared, record)
    source = analysis.source
    saved = json.loads((shared / f"released/dc4bee6/{name}.record.json").read_bytes())
    assert json.loads(fs.export(analysis, "json"))["settings"] == saved["settings"]
    figures = record.figures
    if analysis.ideal:  # the release had the noise's cutoff for the filter's, and no ceiling
        assert "transitions differ from the record's" in record.differences(analysis)
        figures = {name: figures[name] for name in ("method", "samples", "unit", "levels")}
        by_charge = np.interp(source.trace.values.mean(), analysis.ideal.amplitudes, [0, 1])
        assert by_charge < analysis.figures()["popen"] < record.figures["popen"]  # fewer are missed
    else:
        assert record.differences(analysis) is None
        said = record.warnings
        if name == "coriell_GM05296":  # the release missed that X is noisier
            assert "greater in group '23'" in analysis.warnings[len(said)]
            assert analysis.warnings[: len(said)] == said
        elif name == "170404_015.sweep3":  # the two σ are now in pA, and of the outermost levels
            (misfit,) = analysis.misfits
            assert said[0].startswith("The noise differs by level, from 2.31e-13 to 4.25e-13 A")
            assert misfit.kind == "unequal noise"
            assert misfit.changes["sigma"] == pytest.approx(4.25e-13, rel=0.15, abs=0)
        else:
            assert analysis.warnings == said
    for figure, saved in figures.items():
        expected = pytest.approx(saved, rel=2e-3, abs=0) if isinstance(saved, float) else saved
        assert analysis.figures()[figure] == expected


@pytest.mark.parametrize(
    "name", ["coriell_GM05296", "simulated_mix", "simulated_channel", "voltage_steps.pooled"]
)
def test_the_records_of_0_3_0_repeat(shared, name, request):
    content = (shared / f"released/efc07be/{name}.record.json").read_bytes()
    record, saved = fs.Record.parse(content), json.loads(content)
    if record.settings.idealizes:  # only its change-points depend on the slow thresholds
        request.getfixturevalue("quick_thresholds")
    analysis = repeated(shared, record)
    again = json.loads(fs.export(analysis, "json"))
    assert saved.keys() <= again.keys()
    assert [again[key] for key in ("version", "input", "settings")] == [
        saved[key] for key in ("version", "input", "settings")
    ]
    figures, found = dict(record.figures), analysis.figures()
    if analysis.pool:  # the locked current is now a smoother curve, which moves marginal events
        assert "The record has" in record.differences(analysis)
        assert found["transitions"] == pytest.approx(figures["transitions"], rel=0.02)
        figures = {name: figures[name] for name in ("method", "samples", "levels", "popen")}
    elif analysis.ideal:
        (repeat,) = fs.Record.parse(json.dumps(again).encode()).results
        assert set(record.results[0].differences(repeat)) <= {"the change-points"}
        del figures["changepoints"]
    else:
        assert record.differences(analysis) is None
    for figure, value in figures.items():
        expected = pytest.approx(value, rel=2e-3, abs=0) if isinstance(value, float) else value
        assert found[figure] == expected


def test_a_pickle_from_before_the_findings_keeps_its_warnings():
    ideal = fs.idealize(fs.signals.channel(0.1).trace)
    state = {name: value for name, value in vars(ideal).items() if name != "findings"}
    state["warnings"] = (pickle.loads(b"cfdrseg_core.wording\nMended\n(VHum was removed.\ntR."),)
    old = object.__new__(fs.Idealization)
    old.__setstate__(state)
    assert [(each.code, each.message) for each in old.findings] == [
        ("record-warning", "Hum was removed.")
    ]
