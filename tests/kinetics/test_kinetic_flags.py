"""Figures that would be wrong are mended, left empty or flagged."""

import re
from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.kinetics.steadiness import change_in
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.simulate.cases.dwells import TIME_COURSES
from fdrseg_core.studies.coverage import true_events
from support.findings import codes, message

pytestmark = pytest.mark.usefixtures("quick_thresholds")


def table_of(events):
    return Kinetics(events).table().set_index("quantity")


def plain_dead_time(levels, durations, dead_time):
    kept = [[levels[0], durations[0]]]
    for level, duration in zip(levels[1:], durations[1:], strict=True):
        if duration < dead_time or level == kept[-1][0]:
            kept[-1][1] += duration
        else:
            kept.append([level, duration])
    return np.array(kept)


def test_a_pool_has_the_longest_dead_time_imposed_on_the_dwells_as_found():
    first, second = (true_events([[0, 300], [900, 0]], [0, 1], 5, None, seed) for seed in (0, 1))
    pooled = fs.Events.pooled([first.resolved(2e-4), second.resolved(6e-4)])
    plain = np.vstack([plain_dead_time(e.levels, e.durations, 6e-4) for e in (first, second)])
    assert np.column_stack([pooled.levels, pooled.durations]) == pytest.approx(plain)
    assert pooled.two_state_rates() == pytest.approx((300, 900), rel=0.08)
    assert pooled.popen().value == pytest.approx(fs.Events.pooled([first, second]).popen().value)


def test_a_pool_converts_units_and_leaves_out_a_trace_with_no_popen():
    events = replace(true_events([[0, 100], [100, 0]], [0, 1], 2, None, 0), unit="pA")
    in_amperes = replace(events, amplitudes=1e-12 * events.amplitudes, unit="A")
    silent = replace(events, open_channels=0 * events.levels, occupancy=None, objection="No.")
    pooled = fs.Events.pooled([events, in_amperes, silent])
    assert pooled.popen().value == pytest.approx(events.popen().value)
    assert [peak.current.value for peak in pooled.peaks()] == pytest.approx([0, 1])
    assert codes(pooled) == ["pool-incomplete"]
    assert pooled.cautions() == [message(pooled, "pool-incomplete")]


def test_several_channels_give_no_two_state_rates():
    events = fs.idealize(fs.signals.channel(0.1, channels=3, opening_rate=43).trace).events()
    with pytest.raises(fs.InputError, match="Up to 3 channels"):
        events.two_state_rates()
    shut = events.fit(False)
    assert "several-channels" in codes(shut.findings[0])
    assert fs.Finding.of("several-channels").brief in shut.flags[0]


@pytest.mark.parametrize("name", [name for name in TIME_COURSES if "modes" not in name])
def test_a_change_of_gating_is_told_from_bursts_and_clusters(name):
    drawn = (true_events(*TIME_COURSES[name], seed) for seed in range(12))
    called = sum(bool(change_in(events.periods)) for events in drawn)
    assert called <= 2 if name.startswith("Steady") else called >= 9


def test_all_that_a_wash_in_invents_is_flagged():
    events = true_events([[0, 200], [100, 0]], [0, 1], 8, lambda t: 0.03 + 0.97 * (t > 0.5), 0)
    table = table_of(events)
    assert "popen-changes" in table.findings["Popen"].split()
    assert table.severity["Popen"] == "caution"
    for name in ("Shut time constant 2", "Bursts", "Mean openings in a burst"):
        assert "gating-changes" in table.findings[name].split()
        assert table.severity[name] == "unreliable"
    assert codes(Kinetics(events))[0] == "gating-changes"
    with pytest.warns(UserWarning, match=fs.Finding.of("gating-changes").brief):
        events.two_state_rates()


def test_missed_closures_flag_the_bursts_and_the_fit():
    events = true_events([[0, 20, 0], [1250, 0, 5000], [0, 500, 0]], [0, 0, 1], 6, None, 0)
    assert codes(Kinetics(events)) == []
    assert not table_of(events).flag.any()
    row = table_of(resolved := events.resolved(2e-4)).loc["Mean openings in a burst"]
    assert row.high < 4  # of a true 5
    assert "missed-events" in row.findings.split()
    opened = resolved.fit(True)
    assert codes(opened.findings[0])[0] == "missed-events"
    # The code tells neither the direction of the bias nor which dwells were missed.
    assert re.search("lowered.* shut", row.flag)
    assert re.search("lengthened.* shut", opened.flags[0][0])


@pytest.mark.parametrize(
    ("rates", "opened", "dead_time"),
    [
        ([[0, 2000], [2000, 0]], [0, 1], 2e-4),
        ([[0, 4000], [4000, 0]], [0, 1], 1e-3),
        ([[0, 20, 0], [100, 0, 4000], [0, 16000, 0]], [0, 1, 0], 2e-4),
    ],
)
def test_the_share_of_dwells_lost(rates, opened, dead_time):
    events = true_events(rates, opened, 1, None, 0)
    resolved = events.resolved(dead_time)
    assert resolved.missed.lost == pytest.approx(1 - len(resolved) / len(events), abs=0.04)


def test_flicker_too_fast_to_see_is_told_by_its_noise():
    rates = [[0, 20, 0], [100, 0, 10_000], [0, 20_000, 0]]
    table = table_of(fs.idealize(fs.signals.markov(rates, [0, 1, 0], 0.1).trace).events())
    for name in ("Popen", "Unitary current", "Open time constant 1"):
        assert "fast-flicker" in table.findings[name].split()
    assert "too high" in table.flag["Popen"]  # the direction of each bias
    assert "too small" in table.flag["Unitary current"]


@pytest.mark.slow
def test_milder_flicker_is_mostly_told_by_its_noise_and_its_longest_closures():
    rates, told = [[0, 10, 0], [50, 0, 3000], [0, 20_000, 0]], 0
    for seed in range(8):
        # With only a few openings, none of the closures may be found.
        case = fs.signals.markov(rates, [0, 1, 0], 0.12, seed=seed, duration=5)
        table = table_of(fs.idealize(case.trace).events())
        assert table.high["Unitary current"] < 0.97  # of a true 1
        names = ("Popen", "Unitary current", "Open time constant 1")
        told += all("fast-flicker" in table.findings[name].split() for name in names)
    assert told >= 7


@pytest.mark.parametrize("rate", [50, 500])
def test_a_noisy_open_level_whose_closures_are_resolved_is_no_flicker(rate):
    case = fs.signals.markov([[0, rate], [rate, 0]], [0, 1], 0.1, open_noise=1.4, duration=4)
    events = fs.idealize(case.trace).events()
    assert events.open_noise > 0.06
    assert "fast-flicker" not in codes(Kinetics(events))


def test_gating_that_cannot_be_resolved_has_no_popen():
    trace = fs.signals.markov([[0, 20_000], [20_000, 0]], [0, 1], 0.1, duration=2).trace
    analysis = fs.analyze(trace, fs.Settings("idealize"))
    row = analysis.kinetics.table().iloc[0]
    assert np.isnan(row.value)
    assert (row.findings, row.severity) == ("no-levels", "unreliable")
    assert row.flag == fs.Finding.of("no-levels").brief
    assert analysis.figures()["popen"] is None


def test_a_time_constant_that_the_data_only_limit_is_empty(shared):
    kinetics = Kinetics(fs.idealize(fs.read(shared / "data/real/cluster.abf").trace()).events())
    slowest = [*kinetics.components("Shut")][-1].tau
    assert np.isnan([slowest.value, slowest.high]).all()
    assert 0.05 < slowest.low < 0.232  # the last shut time, which is cut off
    assert kinetics.spoken_tau(slowest).startswith("over")


def test_latencies_count_from_a_step_that_no_channel_records(shared):
    source = fs.Source.recorded(fs.read(shared / "data/hard/voltage_steps.atf"))
    whole = fs.analyze(source, fs.Settings("idealize")).by_sweep()
    assert whole.counted_from_s.tolist() == pytest.approx([0.02] * 40, abs=6e-5)
    assert whole.first_latency_s[2] == pytest.approx(0.0835 - 0.02, abs=2e-4)


def test_a_gaussians_area_is_a_share_of_the_time():
    table = table_of(true_events([[0, 50], [450, 0]], [0, 1], 5, None, 0).resolved(5e-4))
    assert table.area["Open level 1, Gaussian mean"] == pytest.approx(table.value["Popen"])
