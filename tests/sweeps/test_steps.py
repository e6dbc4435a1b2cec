"""Voltage steps: the spike, the leak, and openings of another size outside the pulse."""

from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.conditioning.plateau import Plateau
from fdrseg_core.simulate.cases.mixed import steps
from fdrseg_core.simulate.cases.sweeps import GATING, steady, stepped
from fdrseg_core.studies.scoring import step_errors, sweeps_are_right
from fdrseg_core.sweeps import course
from support.findings import codes

pytestmark = pytest.mark.usefixtures("quick_thresholds")
IV_STEPS = [(-60, 0.112), (-30, 0.161), (-10, 0.270), (30, 0.719), (60, 0.897)]


def unitary(result):
    return result.amplitudes[1 - result.closed] - result.amplitudes[result.closed]


@pytest.fixture(scope="module")
def iv_steps(shared):
    return fs.read(shared / "data/hard/iv_steps.atf")


@pytest.mark.parametrize("place", range(5))
def test_four_sweeps_that_gate_at_rest_too_give_the_pulses_current_and_popen(iv_steps, place):
    voltage, popen = IV_STEPS[place]
    result = fs.idealize_sweeps([iv_steps.trace(0, 4 * place + each) for each in range(4)])
    assert codes(result)[-2:] == ["locked-current-removed", "one-voltage"]
    assert len(codes(result)) == 2 or voltage == -10  # too near 0 mV to be sure of the sign
    assert unitary(result) == pytest.approx(0.04 * (voltage - 5), rel=0.03)
    assert result.events().popen().value == pytest.approx(popen, abs=0.005)


def test_one_sweep_is_analysed_in_its_pulse_once_the_spike_has_settled(iv_steps):
    ideal = fs.idealize(iv_steps.trace(0, 12))
    seen = np.flatnonzero(~np.isnan(ideal.trace.values))
    assert codes(ideal) == ["one-voltage"]
    assert 530 < seen[0] < 700
    assert seen[-1] == 4499
    assert unitary(ideal) == pytest.approx(1, rel=0.03)


def test_a_window_on_the_tail_gives_the_tails_current(iv_steps):
    result = fs.idealize_sweeps([iv_steps.trace(0, n) for n in range(8, 12)], window=(4500, 5000))
    assert unitary(result) == pytest.approx(0.04 * -85, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 7, 13, 17, 23, 24, 37, 55])
def test_disturbances_that_come_together(seed):
    case = steps(seed)
    assert step_errors(fs.idealize_sweeps(case.traces), case) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", [17, 20])
def test_with_no_voltage_the_pulse_is_found_from_the_spikes(seed):
    case = steps(seed, with_voltage=False)
    result = fs.idealize_sweeps(case.traces)
    assert step_errors(result, case) == []
    assert "one-voltage" in codes(result)


def test_the_spike_is_subtracted_and_the_gating_is_not():
    case = stepped([[0, 200], [20, 0]], [0, 1], 0, sweeps=8)
    passive = stepped([[0]], [0], 0, snr=1e9, sweeps=1).values[0]
    errors = fs.idealize_sweeps(case.traces).locked - passive
    assert np.abs(errors[230:1690]).max() < 0.15


def test_latencies_count_from_the_step_though_the_rest_is_left_out():
    case = stepped(GATING, [0, 1], 0, sweeps=10)
    case.values[:3, 1800:1900] -= 2  # tail currents
    result = fs.idealize_sweeps(with_voltage(case, 40))
    table = course.by_sweep(result, result.events(0), 200)
    assert "one-voltage" in codes(result)
    true = (case.truth.argmax(axis=1) - 200) / 1e4
    assert table.first_latency_s.tolist() == pytest.approx(true, abs=2e-4)


def with_voltage(case, test, holding=-80.0):
    voltage = np.repeat([holding, test, holding], [200, 1500, 300])
    return [replace(each, voltage=voltage) for each in case.traces]


def test_sweeps_that_start_shut_outweigh_the_sign_of_the_voltage():
    case = stepped([[0, 200], [30, 0]], [0, -1], 0, sweeps=16)  # as a calcium channel is
    result = fs.idealize_sweeps(with_voltage(case, 30))
    assert sweeps_are_right(result, case)
    assert "closed-level-guessed" in codes(result)


def test_a_channel_that_is_mostly_open_all_along_is_not_turned_upside_down():
    case = steady(180, 20, 0, sweeps=16)
    forces = np.repeat([-2.0, 1, -2], [200, 1500, 300])
    passive = stepped([[0]], [0], 0, snr=1e9, sweeps=1).values
    case = case.plus((forces - 1) * case.truth + passive)
    result = fs.idealize_sweeps(with_voltage(case, 40))
    assert result.events().popen().value == pytest.approx(case.truth[:, 200:1700].mean(), abs=0.01)
    assert "closed-level-guessed" not in codes(result)


def test_a_voltage_near_zero_leaves_the_closed_level_of_one_trace_a_guess():
    trace = fs.signals.channel(0.1, opening_rate=50, closing_rate=50).trace
    trace = replace(trace, values=trace.values - 5)
    assert "closed-level-guessed" in codes(fs.idealize(trace, voltage=-20))
    assert "closed-level-guessed" not in codes(fs.idealize(trace, voltage=-20, reversal=-85))


def test_an_agonist_that_opens_every_sweep_at_once_is_no_step():
    case = stepped([[0, 4000], [200, 0]], [0, 1], 2, spike=0, leak=0)
    result = fs.idealize_sweeps(case.traces)
    assert result.locked is None
    assert sweeps_are_right(result, case)


def test_a_ringing_spike_is_subtracted():
    ages = np.maximum(np.arange(2000) - 200, 0)
    case = stepped(GATING, [0, 1], 0, sweeps=10).plus(6 * np.sin(0.6 * ages) * np.exp(-ages / 20))
    assert sweeps_are_right(fs.idealize_sweeps(case.traces), case)


def test_a_low_pass_leaves_none_of_the_spike():
    case = stepped(GATING, [0, 1], 0, sweeps=10)
    assert sweeps_are_right(fs.idealize_sweeps(with_voltage(case, 40), lowpass=500), case)


def test_sweeps_that_end_early_do_not_hide_the_step_back():
    case = stepped(GATING, [0, 1], 0, sweeps=9)
    traces = [each.crop(0, 2000 - 150 * n) for n, each in enumerate(with_voltage(case, 40))]
    assert fs.idealize_sweeps(traces).amplitudes == pytest.approx([0, 1], abs=0.05)


@pytest.mark.parametrize("others", [(-120, -80), (-80, -60)])
def test_neither_a_long_prepulse_nor_a_long_tail_is_the_pulse(others):
    voltage = np.repeat([-80.0, others[0], 40, others[1]], [200, 1000, 500, 1300])
    voltage[700] = np.nan
    assert Plateau.of(voltage).others == ((0, 1200), (1700, 3000))


@pytest.mark.parametrize("noise", [0, 2])
def test_the_plateau_is_the_pulse_as_far_as_the_window_allows(noise):
    voltage = np.repeat([-80.0, -120, 20, -80, 20, -80], [500, 300, 250, 2000, 250, 700])
    voltage += np.random.default_rng(0).normal(0, noise, len(voltage))
    plateau = Plateau.of(voltage)
    assert plateau.voltage == pytest.approx(20, abs=0.5)
    assert plateau.steps == pytest.approx([500, 800, 1050, 3050, 3300], abs=3 * noise)
    assert plateau.marks(4000).sum() == pytest.approx(500, abs=20 * noise)
    assert Plateau.of(voltage, (1100, 3000)).voltage == pytest.approx(-80, abs=0.5)


def test_a_steady_voltage_and_a_ramp_have_no_plateau():
    assert Plateau.of(np.random.default_rng(0).normal(-60, 2, 5000)) is None
    assert Plateau.of(np.pad(np.linspace(-80, 80, 4000), 500, constant_values=-100)) is None
