"""A ramp's figures say what they are of, and are flagged if one conductance does not fit."""

from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.channels.ramps import Ramps
from fdrseg_core.cli import main
from fdrseg_core.io.series import series_among
from fdrseg_core.plots.scene import Scene
from fdrseg_core.plots.trace import axes_of
from fdrseg_core.simulate.cases.channels import two_state
from fdrseg_core.simulate.cases.mixed import ramps
from fdrseg_core.workflow.headline import headlines
from support.findings import codes


def ramp(outward=1.0):
    """Of 40 pS, reversing at 5 mV. Outward currents are multiplied by `outward`."""
    case = two_state(50, 100, 17, 0)
    voltage = np.linspace(-80, 80, len(case.trace))
    size = 0.04 * (voltage - 5) * np.where(voltage > 5, outward, 1)
    noise = 3.4 * (case.trace.values - case.truth)
    noise[np.convolve(np.diff(case.truth, prepend=0) != 0, np.ones(12))[:-11] > 0] = 0
    values = case.truth * size + voltage / 20 + noise
    return replace(case.trace, values=values, unit="pA", voltage=voltage), case.truth.mean()


@pytest.mark.parametrize("options", [{"voltage": -60}, {"direction": "up"}])
@pytest.mark.slow
def test_a_setting_that_a_ramp_overrules_is_reported_and_not_claimed(options):
    trace, truth = ramp()
    analysis = fs.analyze(trace, fs.Settings("idealize", **options))
    assert analysis.figures()["popen"] == pytest.approx(truth, abs=0.03)
    assert "setting-ignored" in codes(analysis)
    assert "voltage-changes" not in codes(analysis)
    text = fs.export(analysis, "html").decode()
    assert "clamped from -79 to 79 mV" in text
    assert "upward deflections" not in text


@pytest.mark.parametrize(
    ("outward", "options"), [(0.6, {}), (1, {"reversal": 20}), (1, {"closed": 0})]
)
def test_a_ramp_that_the_model_does_not_fit_is_unreliable(outward, options):
    assert "voltage-changes" in codes(fs.idealize(ramp(outward)[0], **options))


@pytest.mark.parametrize("seed", [16, 29, 31])
def test_an_ohmic_channel_that_seldom_opens_is_not_said_to_rectify(seed):
    assert Ramps.of(ramps(seed).traces, None).bend is None


def test_gaps_in_the_voltage_do_not_hide_a_ramp():
    trace, _ = ramp()
    voltage = np.where(np.arange(len(trace)) % 97 == 0, np.nan, trace.voltage)
    assert fs.idealize(replace(trace, voltage=voltage)).conductance == pytest.approx(40, rel=0.03)


def test_the_axis_the_headline_and_the_figures_say_that_a_ramp_is_scaled():
    analysis = fs.analyze(ramp()[0], fs.Settings("idealize"))
    assert axes_of(Scene.of(analysis.ideal), fs.Framing())[1][1].endswith("scaled to -80 mV")
    current, conductance = (each.text for each in headlines(analysis)[0][-2:])
    assert current.endswith("pA at -80 mV")
    assert conductance.endswith("pS")
    figures = analysis.figures()
    assert (figures["conductance_ps"], figures["reversal_mv"]) == pytest.approx((40, 5), abs=1)


def test_the_methods_text_does_not_list_the_patch_as_tuning():
    analysis = fs.analyze(two_state(50, 100, 17, 0).trace, fs.Settings("idealize", refine=False))
    assert "was None" not in fs.export(analysis, "html").decode()


@pytest.mark.parametrize(
    ("times", "voltages", "on"),
    [
        ([0, 1000], [-80, 80], None),
        ([0, 500, 1000], [-80, 80, -80], None),
        ([0, 200, 800, 801], [-80, -80, 80, -80], (200, 800)),
        ([0, 199, 200, 800, 801], [0, 0, -80, 80, 0], (200, 800)),
        ([0, 180, 220, 780, 820], [0, 0, 60, 60, 0], (200, 800)),
    ],
)
def test_a_ramp_is_on_from_its_foot_and_a_pulse_from_half_height(times, voltages, on):
    stimulus = fs.Trace(np.interp(np.arange(1000), times, voltages), unit="mV")
    (series,) = series_among({0: fs.Trace(np.zeros(1000))}, {0: [stimulus]}, {0: ""})
    assert series.pulse == (on and pytest.approx(on, abs=10))


def test_an_edit_on_a_ramp_names_a_scaled_current():
    trace, _ = ramp()
    edits = ((0, 1000, 2000, 0.0), (0, len(trace) - 2000, len(trace) - 1000, -3.4))
    ideal = fs.analyze(trace, fs.Settings("idealize", edits=edits)).ideal
    assert ideal.lost_edits is None
    assert (ideal.states[1100:1900] == ideal.closed).all()
    assert (ideal.states[-1900:-1100] != ideal.closed).all()


def test_the_command_takes_potentials_with_their_unit(tmp_path, capsys):
    np.savetxt(path := tmp_path / "patch.txt", two_state(50, 100, 17, 0).trace.values)
    assert main(["idealize", str(path), "--voltage", "-60mV", "--reversal", "-0.08V"]) == 0
    assert "closed-level-guessed" not in capsys.readouterr().err


@pytest.mark.slow
def test_the_noise_of_a_measured_voltage_does_not_enter_the_scaled_current():
    case, rng = ramps(2), np.random.default_rng(0)
    noisy = [replace(t, voltage=t.voltage + rng.normal(0, 3, len(t))) for t in case.traces[:8]]
    found, exact = (fs.idealize_sweeps(each) for each in (noisy, case.traces[:8]))
    assert found.sweeps[0].conductance == pytest.approx(case.conductance, rel=0.03)
    assert found.n_transitions == pytest.approx(exact.n_transitions, rel=0.1)
