import codecs
import io
import re
import shutil
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main
from fdrseg_core.exports.catalogue import EXPORTS


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("blocks", "mix", "channel"):
        shutil.copy(fs.sample_path(f"simulated_{name}.csv"), f"{name}.csv")
    (tmp_path / "bad.csv").write_text("no numbers")
    return tmp_path


@pytest.fixture
def fdrseg(capsys):
    def run(*arguments, status=0):
        assert main([str(each) for each in arguments]) == status
        return capsys.readouterr()

    return run


def rows():
    summary = pd.read_csv("out/summary.csv")
    return [(Path(f).as_posix(), s) for f, s in zip(summary.file, summary.status, strict=True)]


def written():
    return {path.name: path.read_bytes() for path in Path("out").iterdir()}


def test_info_describes_a_file(fdrseg):
    assert "Current (pA), 10,000 Hz, filtered at 1,000 Hz" in fdrseg("info", "channel.csv").out
    assert "Cannot read bad.csv" in fdrseg("info", "bad.csv", status=1).err


def test_segment_prints_only_csv(fdrseg):
    out, err = fdrseg("segment", "blocks.csv", "--beta", 0.3, "--sigma", 10, "--truth", "Truth")
    expected = fs.fdrseg(fs.read("blocks.csv").trace(), 0.3, sigma=10).to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected)
    assert "missed" in err


def test_every_setting_has_a_flag(monkeypatch):
    names = set()
    monkeypatch.setattr(
        "fdrseg_core.cli.flags.overridden", lambda base, args: names.update(vars(args)) or base
    )
    for command in ("segment", "idealize"):
        main([command])
    assert {field.name for kind in (fs.Settings, fs.ReadOptions) for field in fields(kind)} <= names


def test_one_bad_file_does_not_stop_the_rest(fdrseg):
    out, err = fdrseg("segment", "mix.csv", "bad.csv", "blocks.csv", status=1)
    assert pd.read_csv(io.StringIO(out)).file.unique().tolist() == ["mix.csv", "blocks.csv"]
    assert "bad.csv: error" in err


def test_sweeps_are_all_analysed(fdrseg, shared):
    fdrseg("segment", shared / "data/formats/wcp-file.wcp", "--out", "out", "--channel", "Vm")
    summary = pd.read_csv("out/summary.csv")
    assert (summary.sweep.tolist(), set(summary.unit)) == (list(range(11)), {"mV"})


def test_nothing_is_overwritten_and_a_batch_resumes(fdrseg, folder):
    command = ["segment", "mix.csv", "blocks.csv", "--out", "out", "--export", "csv,svg"]
    fdrseg(*command)
    whole = {path.name: path.read_bytes() for path in (folder / "out").iterdir()}
    assert len(whole) == 7
    assert "--resume" in fdrseg(*command, status=2).err

    for name in ("summary.csv", "mix.record.json", "mix.svg"):  # as an interruption leaves it
        (folder / "out" / name).unlink()
    assert "1 trace analysed, 1 done before" in fdrseg(*command, "--resume").err
    assert {path.name: path.read_bytes() for path in (folder / "out").iterdir()} == whole

    assert "other data or settings" in fdrseg(*command, "--resume", "--beta", 0.9, status=1).err
    assert (folder / "out/blocks.segments.csv").read_bytes() == whole["blocks.segments.csv"]
    lines = (folder / "out/summary.csv").read_bytes().splitlines(keepends=True)
    assert b"".join(line for line in lines if b",failed," not in line) == whole["summary.csv"]
    assert rows() == [
        (f"{n}.csv", status) for n in ("mix", "blocks") for status in ("ok", "failed")
    ]
    fdrseg(*command, "--resume")
    assert (folder / "out/summary.csv").read_bytes() == whole["summary.csv"]
    fdrseg(*command[:-1], "csv", "--force", "--beta", 0.9)
    assert "blocks.svg exists" in fdrseg(*command, "--resume", "--beta", 0.9, status=1).err  # stale
    assert (folder / "out/blocks.segments.csv").read_bytes() != whole["blocks.segments.csv"]


def test_namesakes_get_their_own_outputs_and_outputs_are_not_inputs(fdrseg, folder):
    for day in "ab":
        (folder / "data" / day).mkdir(parents=True)
        np.save(folder / "data" / day / "=cell.npy", fs.signals.mix(seed=ord(day)).trace.values)
    fdrseg("segment", "data", "--out", "data/out")
    assert len(list((folder / "data/out").glob("cell-*.segments.csv"))) == 2
    assert (
        "0 traces analysed, 2 done before"
        in fdrseg("segment", "data", "--out", "data/out", "--resume").err
    )


def test_the_summary_keeps_the_rows_of_earlier_runs(fdrseg, folder):
    shutil.copy("mix.csv", "=µ.csv")
    fdrseg("segment", "mix.csv", "=µ.csv", "bad.csv", "blocks.csv", "--out", "out", status=1)
    before = written()
    assert before["summary.csv"].startswith(codecs.BOM_UTF8)
    for name in ("mix.csv", "=µ.csv"):
        assert "1 done before" in fdrseg("segment", name, "--out", "out", "--resume").err
        assert written() == before

    shutil.copy("mix.csv", "bad.csv")
    (folder / "moved").mkdir()
    shutil.move("blocks.csv", "moved")
    fdrseg("segment", "bad.csv", "moved/blocks.csv", "--out", "out", "--resume")
    fdrseg("segment", folder / "mix.csv", "--out", "out", "--force", "--beta", 0.5)
    names = [(folder / "mix.csv").as_posix(), "'=µ.csv", "bad.csv", "moved/blocks.csv"]
    assert rows() == [(name, "ok") for name in names]

    (folder / "out/summary.csv").write_text("file;sweep\nmy own;0\n")
    assert "cannot be kept" in fdrseg("segment", "mix.csv", "-o", "out", "--resume", status=2).err
    assert "my own" in (folder / "out/summary.csv").read_text()


def test_a_namesake_that_joins_a_batch_costs_no_result(fdrseg, folder):
    (folder / "b").mkdir()
    shutil.copy("blocks.csv", "b/mix.csv")
    fdrseg("segment", "mix.csv", "--out", "out")
    first = written()
    assert "1 trace analysed" in fdrseg("segment", "b/mix.csv", "--out", "out", "--resume").err
    assert rows() == [("mix.csv", "ok"), ("b/mix.csv", "ok")]
    both = written()
    assert (len(both), both["mix.segments.csv"]) == (5, first["mix.segments.csv"])
    for files in (["b/mix.csv"], ["mix.csv"], ["b/mix.csv", "mix.csv"]):
        assert "0 traces analysed" in fdrseg("segment", *files, "--out", "out", "--resume").err
        assert written() == both

    shutil.move("mix.csv", "gone.csv")  # then nothing tells a third from the first, changed
    np.save("mix.npy", np.arange(9) > 4.0)
    assert "1 failed" in fdrseg("segment", "mix.npy", "--out", "out", "--resume", status=1).err
    assert rows() == [("mix.csv", "ok"), ("b/mix.csv", "ok"), ("mix.npy", "failed")]


@pytest.mark.usefixtures("quick_thresholds")
def test_an_export_that_cannot_be_made_costs_nothing_else(fdrseg):
    command = ["idealize", "channel.csv", "--range", "0:2000", "-o", "out", "--export"]
    said = "channel.bursts.csv was not written. The shut times suggest no bursts."
    err = fdrseg(*command, "bursts,events", status=1).err
    assert re.search(rf"{re.escape(said)}.*\[export-incomplete\]", err)
    before = written()
    assert set(before) == {"channel.events.csv", "channel.record.json", "summary.csv"}
    (row,) = pd.read_csv("out/summary.csv").itertuples()
    assert (row.status, said in row.message, 0 < row.popen < 1) == ("ok", True, True)
    again = fdrseg(*command, "bursts,events", "--resume", status=1).err
    assert said in again and "1 done before, 0 failed; 1 export not written" in again
    assert written() == before
    assert said not in fdrseg(*command, "events", "--resume").err


def test_an_export_that_failed_by_accident_is_tried_again(fdrseg, folder, monkeypatch):
    command = ["segment", "mix.csv", "--out", "out", "--export", "npy,py,seg"]
    (blocked := folder / "out/mix.repeat.py").mkdir(parents=True)
    with monkeypatch.context() as patch:
        patch.setitem(EXPORTS, "npy", replace(EXPORTS["npy"], make=lambda *_: 1 / 0))
        said = fdrseg(*command, "--force", status=1).err
    assert re.findall(r"(\S+) was not written", said) == ["mix.fit.npy", "mix.repeat.py"]
    assert fs.Record.load("out/mix.record.json").exports == ("seg",)
    blocked.rmdir()
    for _ in range(2):
        err = fdrseg(*command, "--resume").err
        assert re.search(r"row numbers from 1.*\[export-incomplete\]", err)
    assert fs.Record.load("out/mix.record.json").exports == ("npy", "py", "seg")


def test_standard_output_has_no_byte_order_mark(fdrseg):
    shutil.copy("mix.csv", "µ.csv")
    out = fdrseg("segment", "mix.csv", "µ.csv").out
    assert out.startswith("file,") and "µ.csv" in out


@pytest.mark.usefixtures("quick_thresholds")
@pytest.mark.parametrize(
    ("command", "of_the_pool", "of_each"),
    [
        ("idealize", ["events.csv", "kinetics.csv"], []),
        ("segment --method idealize", ["events.csv", "kinetics.csv"], []),
        ("idealize --export dwt,npy", ["dwt"], ["fit.npy"]),
        ("idealize --export dwt --each-sweep", ["dwt"], ["dwt", "record.json"]),
    ],
)
def test_a_pool_writes_its_own_files(fdrseg, command, of_the_pool, of_each):
    sweeps = [fs.signals.steps(600, [at, at + 90], [0, 1, 0], 0.05, at) for at in (50, 250, 450)]
    with pd.ExcelWriter("cell.xlsx") as book:
        for number, sweep in enumerate(sweeps):
            frame = pd.DataFrame({"Current (pA)": sweep.trace.values})
            frame.to_excel(book, sheet_name=str(number), index=False)
    fdrseg(*command.split(), "cell.xlsx", "--rate", "1000", "--pool", "--out", "out")
    assert set(written()) == {
        "summary.csv",
        "pooled.kinetics.csv",
        *(f"cell.pooled.{ending}" for ending in (*of_the_pool, "record.json")),
        *(f"cell.sweep{number}.{ending}" for number in range(3) for ending in of_each),
    }
    assert rows() == [("cell.xlsx", "ok")] * 3


def test_a_record_repeats_and_notices_other_data(fdrseg, folder):
    fdrseg("segment", "blocks.csv", "--method", "smuce", "--range", "0:500", "--out", "out")
    out, err = fdrseg("segment", "--record", "out/blocks.record.json")
    assert out == (folder / "out/blocks.segments.csv").read_text()
    assert "[record-differs]" not in err
    err = fdrseg("segment", "mix.csv", "--record", "out/blocks.record.json").err
    assert re.search(r"\bdata\b.*\[record-differs\]", err)


@pytest.mark.parametrize(
    ("flags", "ignored"),
    [
        ("--method smuce --beta 0.3", ["beta"]),
        ("--method smuce --beta 0.1", ["beta"]),
        ("--method smuce --beta 0.3 --compare fdrseg", []),
        ("--alpha 0.2 --beta 0.3", ["beta"]),
        ("--method bs --alpha 0.2 --compare-alpha 0.3", ["alpha", "second_alpha"]),
        ("--poles 8 --sigma 4 --sigma-method mad", ["sigma_method", "poles"]),
        ("--exclude 9000:9100 --truth Truth", ["exclude"]),
    ],
)
def test_a_flag_with_no_effect_is_named(fdrseg, flags, ignored):
    warnings = fdrseg("segment", "mix.csv", *flags.split()).err
    assert re.findall(r"(\w+) = .*\[setting-ignored\]", warnings) == ignored


def test_a_flag_wins_over_what_a_record_holds(fdrseg):
    fdrseg("segment", "blocks.csv", "--alpha", 0.001, "--sigma", 30, "--out", "out")
    flags = ["--beta", 0.5, "--sigma-method", "mad"]
    assert fdrseg("segment", "--record", "out/blocks.record.json", *flags) == fdrseg(
        "segment", "blocks.csv", "--channel", 0, *flags
    )
    assert (
        "at most 10%"
        in fdrseg("segment", "--record", "out/blocks.record.json", "--method", "smuce").err
    )


def test_every_export_flag_counts(fdrseg, folder):
    fdrseg("segment", "mix.csv", "--out", "out", "--export", "npy,py", "--export", "seg,npy")
    suffixes = sorted(path.suffix for path in (folder / "out").glob("mix.*"))
    assert suffixes == [".json", ".npy", ".py", ".seg"]


def test_slips_of_the_hand_are_named(fdrseg):
    out, err = fdrseg(
        "segment", "mix.csv", "--range", "0:99", "--range", "9:200", "--rate", "20,000"
    )
    assert "--range was given more than once" in err
    assert pd.read_csv(io.StringIO(out)).end_s.max() == 0.01
    for dead_time, is_too_long in [(0.5, True), (0.0005, False)]:
        err = fdrseg("idealize", "channel.csv", "--dead-time", dead_time).err
        assert ("[dead-time-too-long]" in err) == is_too_long
