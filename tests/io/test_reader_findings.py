"""The readers' findings: their codes, their figures, and the plain strings made from them."""

import re

import h5py
import numpy as np
import pytest
from warning_codes import codes

import fdrseg_core as fs
from fdrseg_core.data.findings import CATALOGUE, concerning
from support.paths import ROOT

Y = np.random.default_rng(0).normal(size=50)


def test_the_readers_use_every_file_code_and_no_unknown_one():
    sources = (path.read_text("utf-8") for path in (ROOT / "fdrseg_core/io").rglob("*.py"))
    used = set(re.findall(r'"(file-[a-z-]+)"', "".join(sources)))
    assert used == {code for code, kind in CATALOGUE.items() if kind.group == "file"}


def test_notes_and_warnings_are_the_findings_messages_by_severity(tmp_path):
    (path := tmp_path / "a.csv").write_text("Time (ms),y\n0,1.5\n1,NaN\n2,0.5\n3,2.5\n")
    recording = fs.read(path, scale=2)
    assert [(each.code, each.severity) for each in recording.findings] == [
        ("file-text-layout", "note"),
        ("file-layout", "note"),
        ("setting-ignored", "caution"),
        ("file-missing-values", "caution"),
    ]
    messages = tuple(each.message for each in recording.findings)
    assert (recording.notes, recording.warnings) == (messages[:2], messages[2:])


def test_the_signal_is_a_guess_only_until_a_channel_is_chosen():
    recording = fs.read(fs.sample_path("simulated_channel.csv"))
    *others, guess = recording.findings_for(None)
    assert (guess.code, [guess.message]) == ("file-column-guessed", recording.doubts(None))
    assert tuple(others) == recording.findings_for(0) == recording.findings


def test_setting_the_rate_settles_a_doubt_about_it(tmp_path):
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["y"] = Y
        file["y"].attrs["rate"] = "fast"
    doubted, settled = fs.read(path), fs.read(path, sample_rate=1e4)
    assert [each.code for each in concerning(doubted.findings, "dwells")] == ["file-rate-doubtful"]
    assert concerning(doubted.findings, "current") == codes(settled) == []
    assert settled.warnings == doubted.warnings


@pytest.mark.parametrize(
    ("order", "scale", "severities"),
    [
        ("big", 1, {"current": [], "popen": []}),
        ("big", None, {"current": ["caution"], "popen": []}),
        ("little", 1, {"current": ["unreliable"], "popen": ["unreliable"]}),
    ],
)
def test_wrong_values_put_the_right_figures_in_doubt(tmp_path, order, scale, severities):
    (path := tmp_path / "a.bin").write_bytes((5 * Y).astype(">i2").tobytes())
    findings = fs.read(path, dtype="int16", byte_order=order, scale=scale).findings
    for figure, expected in severities.items():
        assert [each.severity for each in concerning(findings, figure)] == expected
