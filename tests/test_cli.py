import io
import multiprocessing
import re
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import fdrseg_core as fs
from fdrseg_core.cli import main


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


def test_a_record_repeats_and_notices_other_data(fdrseg, folder):
    fdrseg("segment", "blocks.csv", "--method", "smuce", "--range", "0:500", "--out", "out")
    out, err = fdrseg("segment", "--record", "out/blocks.record.json")
    assert (out, "differs" in err) == ((folder / "out/blocks.segments.csv").read_text(), False)
    assert "data differs" in fdrseg("segment", "mix.csv", "--record", "out/blocks.record.json").err


def test_any_executor_serves():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        outcomes = fs.run_batch(["mix.csv", "bad.csv"], executor=pool)
    assert outcomes[0].table.equals(fs.fdrseg(fs.read("mix.csv").trace()).to_frame())
    assert fs.summary_table(outcomes).status.tolist() == ["ok", "failed"]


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
    assert re.findall(r"The setting (\w+) = .* was ignored", warnings) == ignored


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
    assert "Check its unit" in fdrseg("idealize", "channel.csv", "--dead-time", 0.5).err
    assert "Check its unit" not in fdrseg("idealize", "channel.csv", "--dead-time", 0.0005).err
