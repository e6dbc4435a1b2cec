"""A report and a record say what was done, and to which samples."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.exports.methods_text import methods_of
from fdrseg_core.exports.report import report_of
from fdrseg_core.io.recording import Sweep

pytestmark = pytest.mark.usefixtures("quick_thresholds")
IDEALIZE = fs.Settings("idealize", 0.05)
CHANNEL = fs.read(fs.sample_path("simulated_channel.csv")).trace().crop(0, 3000)
MEMO = {}


def text_of(analysis):
    return html.unescape(report_of(analysis, b"<svg/>", b"<svg/>").decode())


@pytest.fixture(scope="module")
def humming():
    traces = [fs.signals.channel(0.1, seed, duration=0.3).trace for seed in range(4)]
    phases = 2 * np.pi * 50 * np.arange(3000) / 1e4
    hums = [0.2 * np.sin(phases + 1.7 * number) for number in range(4)]
    sweeps = [Sweep((replace(t, values=t.values + h),)) for t, h in zip(traces, hums, strict=True)]
    return fs.Recording("cell", "", "", tuple(sweeps))


def pooled(recording, sweep, **changes):
    settings = replace(IDEALIZE, pool=True, reject=[0], exclude_in=[(2, 100, 300)], **changes)
    return fs.analyze(fs.Source.recorded(recording, sweep=sweep), settings, memo=MEMO)


def test_a_pool_is_described_alike_from_any_sweep(humming):
    left_out, inside = pooled(humming, 0), pooled(humming, 2)
    count = sum(len(sweep.transitions) for sweep in inside.pool.sweeps)
    assert left_out.summaries() == inside.summaries()
    assert f"{count} in 3 sweeps" in inside.summaries()[0]
    assert methods_of(left_out) == methods_of(inside)
    for part in ("9,000 samples in all", "200 were excluded", f"{count} transitions in 3 sweeps"):
        assert part in methods_of(inside)[0]
    assert "only sweep 0, which is left out of the pool of 3" in text_of(left_out)
    assert "only sweep 2, which is in the pool of 3" in text_of(inside)

    first, second = (json.loads(fs.export(each, "json")) for each in (left_out, inside))
    for name in ("transitions", "popen", "estimated_fdp", "dead_time", "sweeps"):
        assert first["figures"][name] == second["figures"][name]
    assert (first["pool"].pop("samples"), first["figures"]["transitions"]) == (9000, count)
    assert first["pool"] == {"sweeps": [1, 2, 3], "left_out": {"0": "rejected"}, "shown": 0}


def test_a_second_method_beside_a_pool_is_said_to_be_of_one_sweep(humming):
    analysis = pooled(humming, 2, second="bs")
    record = json.loads(fs.export(analysis, "json"))
    assert record["second_result"]["summary"].startswith("In sweep 2 alone")
    assert "sweep 2 (3,000 samples" in methods_of(analysis)[-1]
    assert "excluded" not in methods_of(analysis)[-1]  # only an idealization heeds exclude_in


def test_the_methods_follow_the_work_and_do_not_contradict_themselves(humming):
    text = methods_of(pooled(humming, 2))[0]
    steps = ["left out", "50 Hz mains hum", "Bessel", "cutoff", "levels were found", "Viterbi"]
    places = [text.index(step) for step in (*steps, "decoys", "This gave", "dead time")]
    assert places == sorted(places)
    assert not re.search(r"no hum|missing|D-FDRSeg|\w: ", text)


@pytest.mark.parametrize("method", ["idealize", "fdrseg"])
def test_excluded_samples_are_told_from_missing_ones(method):
    values = CHANNEL.values.copy()
    values[[50, 200, 1005]] = np.nan
    settings = fs.Settings(method, span=(100, 2000), exclude=[(1000, 1100), (1950, 2500)])
    text = methods_of(fs.analyze(replace(CHANNEL, values=values), settings))[0]
    assert "from 10 ms to 200 ms" in text
    assert "150 were excluded by hand and 1 was missing" in text


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({}, "filter was 1 kHz, as the file's header"),
        ({"cutoff": 1200, "poles": 8}, "an 8-pole Bessel filter at 1.2 kHz"),
        ({"kernel": "taps", "taps": (0.5, 0.5)}, "filter was 2.5 kHz"),  # a quarter of the rate
        ({"cutoff": 1000, "lowpass": 1000}, r"low-pass at 1 kHz.* together was 7\d\d Hz"),
        ({"method": "dfdrseg", "lowpass": 2000}, "low-pass at 2 kHz.* Bessel filter at 1 kHz"),
        ({"refine": False}, "at each level.* segmented by D-FDRSeg.* no error rate"),
    ],
)
def test_the_methods_name_the_cutoff_and_the_method(changes, said):
    assert re.search(said, methods_of(fs.analyze(CHANNEL, replace(IDEALIZE, **changes)))[0])


def test_a_report_writes_numbers_out():
    trace = fs.Trace([0, 0, 3e7, 3e7], positions=119_360_490 + np.arange(4.0))
    text = text_of(fs.analyze(trace))
    assert "<td>119,360,490</td>" in text and "<td>30,000,000</td>" in text
    fast = fs.Trace(3e4 * CHANNEL.values, 1e7)
    assert not re.search(r"\de\+\d", text_of(fs.analyze(fast, IDEALIZE)).split("<pre>")[0])
