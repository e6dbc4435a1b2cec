"""Sweeps are idealized together: levels, baselines, and what is locked to the stimulus."""

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.simulate.cases.sweeps import (
    GATING,
    INACTIVATING,
    SWEEPS,
    Sweeps,
    scattered,
    steady,
    stepped,
)
from fdrseg_core.studies.scoring import sweeps_are_right
from fdrseg_core.sweeps.joining import Joined
from support.findings import codes, message

pytestmark = pytest.mark.usefixtures("quick_thresholds")
OWNERS_LEVELS = np.array([-2.2, -1.8, -1.2, -0.7, 0]) * 1e-12


def traces_of(path):
    recording = fs.read(path)
    return [recording.trace(0, sweep) for sweep in range(recording.n_sweeps)]


@pytest.mark.parametrize("name", SWEEPS)
@pytest.mark.slow
def test_each_hard_kind(name):
    case = SWEEPS[name](50)
    assert sweeps_are_right(fs.idealize_sweeps(case.traces), case)


def test_the_voltage_steps(shared):
    result = fs.idealize_sweeps(traces_of(shared / "data/hard/voltage_steps.atf"), beta=0.01)
    assert result.events().popen().value == pytest.approx(0.128, abs=0.005)
    assert result.n_transitions == pytest.approx(161, abs=2)
    assert result.locked[[100, 2500]] == pytest.approx([0, 0.8], abs=0.03)


@pytest.mark.slow
def test_an_agonists_current_is_not_subtracted(shared):
    traces, memo = traces_of(shared / "data/real/170404 015.axgd"), {}
    found = fs.idealize_sweeps(traces, memo=memo)
    assert found.locked is None
    assert found.closed == len(found.amplitudes) - 1 >= 2
    assert all(len(found.sweeps[number].transitions) >= 6 for number in (33, 39))
    assert codes(found)[-1] == "lowpass-added"

    typed = fs.idealize_sweeps(traces, levels=OWNERS_LEVELS, window=(652, 4652), memo=memo)
    assert np.array_equal(typed.amplitudes, OWNERS_LEVELS)
    times = sum(sweep.dwells.occupancy(5) for sweep in typed.sweeps)
    assert times.min() > 0.01 * times.sum()
    currents = [peak.current.value for peak in typed.events(0).peaks()]
    assert currents == pytest.approx(OWNERS_LEVELS[::-1], abs=0.25e-12)
    assert typed.events().popen().value == pytest.approx(2 * found.events().popen().value, abs=0.03)


def test_the_subtraction_can_be_switched_off():
    case = stepped(GATING, [0, 1], 0, spike=0, leak=1, sweeps=12)
    on, off = (fs.idealize_sweeps(case.traces, subtract_locked=each) for each in (True, False))
    assert sweeps_are_right(on, case)
    assert off.locked is None
    assert "steps-in-unison" in codes(off)


def test_a_sweep_that_never_closes_is_open():
    case = steady(15, 3, 0, sweeps=12)
    (always,) = np.nonzero(case.truth.all(axis=1))
    sweeps = fs.idealize_sweeps(case.traces).sweeps
    assert len(always) > 0
    assert all(sweeps[number].events().popen().value == 1 for number in always)


def test_joints_add_no_transitions_and_are_not_counted():
    case = steady(5, 5, 1, sweeps=20, snr=12)
    result = fs.idealize_sweeps(case.traces)
    true = np.count_nonzero(np.diff(case.truth), axis=1)
    assert [len(sweep.transitions) for sweep in result.sweeps] == true.tolist()
    assert result.sweeps[0].decoys.found[result.sweeps[0].decoys.scores > 5].max() == true.sum()


def test_joined_sweeps_are_parted_again_with_their_gaps():
    sweeps = [np.array([1, np.nan, 2.0]), np.array([5.0]), np.arange(30.0)]
    joined = Joined.of(sweeps, fs.Trace([0]), fs.bessel_kernel(0.1), 4)
    for part, sweep in zip(joined.parted(joined.trace.values), sweeps, strict=True):
        assert np.array_equal(part, sweep, equal_nan=True)
    assert joined.place_of(joined.rows[2].start + 7) == (2, 7)


@pytest.mark.parametrize("levels", [[0, 1], [-3, -2]])
def test_typed_levels_may_count_from_the_baseline(levels):
    case = scattered(steady(15, 5, 0, sweeps=10), 0, 0.02).plus(-3)
    result = fs.idealize_sweeps(case.traces, levels=levels, closed=0)
    assert result.amplitudes.tolist() == levels
    assert sweeps_are_right(result, case)


def test_sweeps_keep_their_numbers_lengths_and_gaps():
    case = stepped(GATING, [0, 1], 2, sweeps=8)
    values = dict(zip(range(10, 90, 10), case.values.copy(), strict=True))
    values[20] = values[20][:900]
    values[30][500:700] = np.nan
    traces = {number: fs.Trace(each, 1e4) for number, each in values.items()}
    result = fs.idealize_sweeps(traces, exclude=[(1000, 1100)], window=(200, 1700))
    events = result.events()
    assert np.unique(events.sweeps).tolist() == list(values)
    assert events.observed.sum() == pytest.approx((7 * 1400 + 700 - 200) / 1e4, abs=1e-3)
    assert np.mean(result.sweeps[0].states[:800] != case.truth[0, 200:1000]) < 0.01


def test_a_noisy_sweep_is_named():
    case = steady(40, 80, 0, sweeps=20)
    case.values[7] += np.random.default_rng(0).normal(0, 0.3, 2000)
    assert "sweep 7." in message(fs.idealize_sweeps(case.traces), "sweeps-misfit")


@pytest.mark.parametrize("sweep", [0, 15, 30])
def test_whole_cell_series_get_no_popen(shared, sweep):
    source = fs.Source.recorded(fs.read(shared / "data/formats/220315_09.dat"), sweep=sweep)
    assert fs.analyze(source, fs.Settings("idealize", pool=True)).figures()["popen"] is None


def test_one_sweep_is_idealized_as_a_trace_is():
    trace = fs.signals.channel(0.1).trace
    (only,) = fs.idealize_sweeps([trace]).sweeps
    assert np.array_equal(only.transitions, fs.idealize(trace).transitions)


@pytest.mark.parametrize(
    ("traces", "cause"),
    [
        ([], "at least one sweep"),
        (fs.Trace(np.ones(9)), "list of sweeps"),
        ([np.ones(9), [1, np.inf]], "Sweep 1"),
        ([fs.Trace(np.ones(9), 10), fs.Trace(np.ones(9), 20)], "another sample rate"),
        ([np.ones(9), fs.Trace(np.full(9, np.nan))], "sweep 1 is missing"),
    ],
)
def test_bad_sweeps_name_their_fault(traces, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.idealize_sweeps(traces)


def test_sweeps_with_no_noise():
    truth = steady(30, 60, 0, sweeps=6).truth
    result = fs.idealize_sweeps(0.3 * truth + 0.1)
    assert np.array_equal([sweep.states for sweep in result.sweeps], truth)


def test_the_leak_is_found_though_both_spikes_are_excluded():
    case = stepped(GATING, [0, 1], 0, leak=1, sweeps=15)
    assert sweeps_are_right(
        fs.idealize_sweeps(case.traces, exclude=[(195, 260), (1695, 1760)]), case
    )


def test_levels_typed_with_the_wrong_sign_do_not_invert_popen():
    case = steady(50, 100, 0, sweeps=8)
    result = fs.idealize_sweeps(list(-case.values), levels=[0, 1])
    assert sweeps_are_right(result, case)
    assert codes(result)[-1] == "levels-moved"
    assert "sign" in result.findings[-1].message  # and not just a level that is a little off


def test_two_sweeps_with_a_step_get_no_popen():
    result = fs.idealize_sweeps(stepped(GATING, [0, 1], 0, sweeps=2).traces)
    assert result.events().objection == message(result, "two-sweeps")


def test_a_dead_sweep_is_named():
    sweeps = [*steady(50, 100, 0, sweeps=5).values, np.zeros(2000)]
    assert "sweep 5." in message(fs.idealize_sweeps(sweeps), "sweeps-misfit")


def test_a_channel_that_hardly_ever_closes_is_not_taken_for_shut():
    values = 1 + fs.signals.channel(0.1, opening_rate=1e-9, closing_rate=1, duration=4).trace.values
    values[[*range(9000, 9012), *range(30_000, 30_012)]] -= 1
    ideal = fs.idealize(values)
    assert ideal.events().popen().value > 0.99
    assert ideal.closed_rival == 1


def test_a_window_with_no_subtraction_finds_its_own_closed_level():
    case = stepped(GATING, [0, -1], 0, spike=0, leak=1.4, sweeps=10)
    result = fs.idealize_sweeps(case.traces, window=[300, 1600], subtract_locked=False)
    assert result.events().popen().value == pytest.approx(
        np.mean(case.truth[:, 300:1600] != 0), abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "snr"), [(1, 4), (2, 8), (3, 4), (3, 8)])
def test_a_dozen_channels_that_open_together_give_their_popen_or_a_warning(seed, snr):
    options = {"snr": snr * 12**0.5, "spike": 0, "leak": 0}
    each = [stepped(INACTIVATING, [0, -1, 0], 20 * seed + k, **options) for k in range(12)]
    patch = Sweeps(*np.sum(each, axis=0))
    result = fs.idealize_sweeps(patch.traces)
    error = result.events().popen().value - np.mean(patch.truth != 0)
    is_named = "openings-missed" in codes(result)
    assert error < 0.02
    assert is_named == (error < -0.03)
