"""Levels, baseline, closed level and filter come out right with no settings, or with a warning."""

import re

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.simulate.cases import channels as cases
from fdrseg_core.simulate.cases.channels import LEVELS, disturbed, two_state
from fdrseg_core.studies.scoring import idealization_is_right, transition_discoveries
from support.findings import codes, message
from support.page import Page

pytestmark = pytest.mark.usefixtures("quick_thresholds")


@pytest.mark.slow
@pytest.mark.parametrize("name", LEVELS)
def test_each_hard_kind(name):
    drawn = map(LEVELS[name], range(51, 61))
    assert sum(idealization_is_right(fs.idealize(case.trace), case) for case in drawn) >= 9


@pytest.mark.parametrize(
    ("name", "levels", "popen", "code", "named"),
    [
        ("hard/sublevel", 3, 0.493, None, None),
        ("hard/baseline_shift", 2, 0.320, "shifts-removed", "by 0.4"),
        ("hard/fast_gating", 2, 0.494, "sigma-between-events", None),
        ("hard/rising_noise", 2, 0.374, None, None),
        ("hard/wandering_amplitude", 2, 0.698, "wander-removed", None),
        ("awkward/offset_baseline", 2, 0.15, "closed-level-guessed", None),
    ],
)
def test_the_hard_files(shared, name, levels, popen, code, named):
    ideal = fs.idealize(fs.read(shared / f"data/{name}.csv").trace())
    assert len(ideal.amplitudes) == levels
    assert ideal.events().popen().value == pytest.approx(popen, abs=0.01)
    assert codes(ideal)[:1] == ([code] if code else [])
    if named:
        assert named in message(ideal, code)


def test_fast_gating_is_found_at_least_as_well_as_by_a_threshold():
    case = LEVELS["Fast gating"](0)
    ours = transition_discoveries(fs.idealize(case.trace).transitions, case)
    delay = np.argmax(np.cumsum(fs.bessel_kernel(0.1)) > 0.5)
    theirs = transition_discoveries(
        np.flatnonzero(np.diff(case.trace.values > 0.5)) + 1 - delay, case
    )
    assert len(ours.true) > len(theirs.true)
    assert ours.fdp <= 0.05


def test_a_shift_of_one_opening_is_not_taken_for_a_second_channel():
    case = cases.baseline_shift(0, size=1)
    ideal = fs.idealize(case.trace)
    assert idealization_is_right(ideal, case)
    assert {"shifts-removed", "shift-like-opening"} <= {*codes(ideal)}


def test_events_keep_their_amplitudes_as_the_channel_runs_down():
    events = fs.idealize(LEVELS["Run-down to a half"](0).trace).events()
    long = (events.open_channels == 1) & (events.durations > 0.02)
    assert events.amplitudes[long] == pytest.approx(1 - events.starts[long] / 6, abs=0.06)


@pytest.mark.parametrize("seed", [0, 14])
def test_the_magnified_noise_of_a_deep_run_down_is_no_second_channel(seed):
    case = cases.changing_amplitude(seed, runs_down=True, loss=0.7)
    assert idealization_is_right(fs.idealize(case.trace), case)


def test_every_tone_is_named():
    time = np.arange(20_000) / 10_000
    tones = sum(0.2 * np.sin(2 * np.pi * hertz * time) for hertz in (50, 150, 730))
    ideal = fs.idealize(disturbed(two_state(30, 60, 8, 0), tones).trace)
    assert codes(ideal) == ["hum-removed"]
    assert "50 Hz mains hum (also at 150 Hz) and a hum at 730 Hz" in message(ideal, "hum-removed")


@pytest.mark.parametrize("sweep", [0, 2, 7, 13, 17, 18, 30, 33, 40, 56])
@pytest.mark.slow
def test_whole_cell_currents_get_no_popen(shared, sweep):
    trace = fs.read(shared / "data/formats/220315_09.dat").trace(sweep=sweep)
    analysis = fs.analyze(trace, fs.Settings("idealize"))
    assert codes(analysis)[0] == "not-a-channel"
    assert analysis.figures()["popen"] is None
    assert Kinetics(analysis.first.events).headline().startswith("No Popen")


def test_a_smooth_current_gets_no_popen_whatever_its_unit():
    ideal = fs.idealize(cases.whole_cell(0).trace.values)
    events = ideal.events()
    assert "no Popen" in repr(events)
    for figure in (events.popen, events.npo):
        with pytest.warns(UserWarning, match=re.escape(message(ideal, "not-a-channel"))):
            figure()


@pytest.mark.parametrize("options", [{}, {"decay": 0.02}, {"rate": 40, "decay": 0.01}])
def test_synaptic_currents_get_no_popen(options):
    ideal = fs.idealize(cases.synaptic(51, **options))
    assert ideal.objection == message(ideal, "synaptic-currents")


@pytest.mark.slow
def test_faint_synaptic_currents_are_mostly_named():
    found = [fs.idealize(cases.synaptic(seed, size=5)) for seed in range(51, 61)]
    assert sum(bool({"synaptic-currents", "one-way-steps"} & {*codes(each)}) for each in found) >= 8


def test_typed_levels_leave_a_warning_of_synaptic_currents():
    ideal = fs.idealize(cases.synaptic(51), levels=[-8, 0])
    assert ideal.objection is None
    assert "one-way-steps" in codes(ideal)


@pytest.mark.parametrize("snr", [5, 12])
def test_a_channel_that_always_closes_through_a_sub_level_keeps_its_popen(snr):
    case = cases.one_way_cycle(51, snr)
    popen = fs.idealize(case.trace).events().popen().value
    assert popen == pytest.approx(np.mean(case.truth != 0), abs=0.02)


def test_a_guess_at_the_closed_level_has_a_button_to_swap_it():
    page = Page().settled()
    page.upload("offset.txt", "\n".join(map(str, cases.offset_baseline(0).trace.values)).encode())
    page.settled().choose("Method", "Idealize")
    before = page.settled().workspace.analysis.first.events.popen().value
    assert "is a guess" in page.text()
    page.click("Swap open and closed")
    after = page.settled().workspace.analysis.first.events.popen().value
    assert after == pytest.approx(1 - before)
    assert "is a guess" not in page.text()


@pytest.mark.parametrize("typed", [1.1, 1.25])
def test_a_level_typed_too_far_out_adds_no_flicker(typed):
    case = two_state(50, 100, 10, 0)
    ideal = fs.idealize(case.trace, levels=[0, typed])
    assert ideal.amplitudes.tolist() == [0, typed]
    assert np.array_equal(ideal.states, fs.idealize(case.trace).states)
    assert ("levels-moved" in codes(ideal)) == (typed > 1.2)
    if typed > 1.2:
        assert f"{typed} pA" in message(ideal, "levels-moved")


def test_gating_under_the_noise_is_never_a_silent_popen_of_0():
    faint = fs.idealize(two_state(2000, 2000, 4, 0).trace)
    assert np.mean(faint.states) == pytest.approx(0.5, abs=0.05)
    assert codes(faint)[0] == "levels-unresolved"
    crowd = fs.idealize(two_state(50, 100, 4, 0, channels=40).trace)
    assert {"no-levels", "levels-unresolved"} & {*codes(crowd)}


@pytest.mark.parametrize(
    ("open_noise", "seed", "code"),
    [(1.5, 4, "levels-close"), (2.2, 0, "levels-unresolved"), (2.2, 2, "levels-unresolved")],
)
def test_levels_that_hide_in_the_noise_of_openings_are_never_a_silent_popen(open_noise, seed, code):
    case = two_state(80, 30, 3, seed, duration=4, channels=2, open_noise=open_noise)
    ideal = fs.idealize(case.trace)
    assert idealization_is_right(ideal, case) or codes(ideal)[0] == code


def test_a_membrane_potential_is_named():
    trace = fs.Trace(80 * two_state(5, 500, 50, 0).trace.values - 65, 10_000, "mV")
    ideal = fs.idealize(trace)
    assert codes(ideal)[0] == "voltage-trace"
    assert "-65 mV" in message(ideal, "voltage-trace")


def test_closures_that_are_all_under_the_dead_time_flag_the_open_time():
    rates = [[0, 5, 0], [100, 0, 2000], [0, 300, 0]]
    events = fs.idealize(fs.signals.markov(rates, [0, 0, 1], 1 / 3, 0, duration=6).trace).events()
    kinetics = Kinetics(events)
    ((tau, _, flag),) = kinetics.components("Open")
    assert tau.value > 3 / 300
    assert {"missed-events", "fast-flicker"} & {*codes(kinetics.on("dwells/open/1"))}
    assert "lengthened" in flag  # the direction of the bias


def test_a_closed_level_that_is_abandoned_is_named():
    ideal = fs.idealize(cases.baseline_shift(0).trace, remove_drift=False)
    assert "closed-level-unvisited" in codes(ideal)


def test_a_trace_with_next_to_no_noise_still_shows_its_filter():
    ideal = fs.idealize(two_state(20, 40, 5e8, 0).trace, levels=[0, 1])
    assert ideal.cutoff == pytest.approx(1000, rel=0.15)


@pytest.mark.parametrize("sigma", [0.12, 0.3])
def test_flicker_too_fast_to_resolve_is_told_from_a_noisy_open_level(sigma):
    rates, rig = [[0, 30, 0], [50, 0, 10_000], [0, 20_000, 0]], {"sample_rate": 2e4, "cutoff": 2e3}
    blocked = fs.signals.markov(rates, [0, -2, 0], sigma, 1, duration=3, **rig)
    noisy = two_state(30, 50, 2 / sigma, 1, open_noise=2.5)
    assert "unresolved-flicker" in codes(fs.idealize(blocked.trace))
    assert "unresolved-flicker" not in codes(fs.idealize(noisy.trace))


def test_a_trace_of_300_samples_keeps_its_events():
    drawn = [fs.signals.channel(0.125, seed, opening_rate=100, duration=0.03) for seed in range(12)]
    assert (
        sum(fs.idealize(each.trace).n_transitions == len(each.changepoints) for each in drawn) > 9
    )


def test_a_sub_level_is_found_in_the_noise_of_two_faint_levels():
    rates = [[0, 40, 60], [120, 0, 120], [60, 40, 0]]
    case = fs.signals.markov(rates, [0, 0.5, 1], 1 / 3, 1, duration=4)
    ideal = fs.idealize(case.trace)
    assert ideal.amplitudes == pytest.approx([0, 0.5, 1], abs=0.05)
    assert np.mean(ideal.states != 0) == pytest.approx(np.mean(case.truth != 0), abs=0.03)
