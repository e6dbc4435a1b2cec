from dataclasses import replace

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.simulate.cases.channels import disturbed, two_state
from fdrseg_core.simulate.cases.mixed import ramps
from support.findings import codes
from support.paths import SHARED


def held(voltage=None, sign=1):
    """A channel that is mostly open, and whose holding current puts its open level at zero."""
    case = two_state(180, 20, 10, 3)
    trace = disturbed(case, np.array(-1.0)).trace
    return replace(trace, values=sign * trace.values, voltage=voltage), case.truth.mean()


def popen(ideal):
    return np.mean(ideal.states != ideal.closed)


@pytest.mark.parametrize(
    ("in_file", "sign", "options"),
    [
        (60, 1, {}),
        (-60, -1, {}),
        (-60, 1, {"voltage": 60}),
        (-40, 1, {"reversal": -80}),
        (-60, 1, {"direction": "up"}),
        (None, -1, {"direction": "down"}),
    ],
)
def test_what_is_known_of_the_patch_says_which_level_is_closed(in_file, sign, options):
    trace, truth = held(in_file, sign)
    assert popen(fs.idealize(trace, **options)) == pytest.approx(truth, abs=0.01)


def test_a_voltage_that_the_trace_disputes_is_a_guess_until_the_reversal_is_given():
    trace = replace(two_state(20, 180, 10, 3).trace, voltage=-40)
    assert "closed-level-guessed" in codes(fs.idealize(trace))
    settled = fs.idealize(trace, reversal=-80)
    assert (settled.closed, codes(settled)) == (0, [])


def test_a_direction_against_the_voltage_is_named_unless_the_reversal_explains_it():
    trace = held(-40)[0]
    assert "direction-disputed" in codes(fs.idealize(trace, direction="up"))
    assert "direction-disputed" not in codes(fs.idealize(trace, direction="up", reversal=-80))


def test_a_reversal_with_no_voltage_is_reported_as_unused():
    assert "setting-ignored" in codes(fs.idealize(held()[0], reversal=0))


@pytest.mark.parametrize(
    "options", [{"direction": "left"}, {"channels": 0}, {"voltage": 1e4}, {"reversal": np.nan}]
)
def test_a_bad_setting_of_the_patch_is_named(options):
    with pytest.raises(fs.InputError, match=f"(?i){next(iter(options))}"):
        fs.idealize(np.zeros(100), **options)


def hard(name):
    if not (path := SHARED / "data/hard" / name).exists():
        pytest.skip("the shared recordings are not here")
    return fs.read(path)


def test_recorded_ramps_are_idealized_in_conductance():
    source = fs.Source.recorded(hard("ramps.atf"))
    analysis = fs.analyze(source, fs.Settings("idealize", pool=True))
    assert analysis.figures()["popen"] == pytest.approx(0.331, abs=0.02)
    assert (analysis.ideal.conductance, analysis.ideal.reversal) == pytest.approx((40, 5), abs=1)
    assert analysis.ideal.raw.values.tolist() == source.trace.values.tolist()


@pytest.mark.parametrize("seed", [2, 7, 10])
@pytest.mark.slow
def test_simulated_ramps_give_their_popen_and_conductance(seed):
    case = ramps(seed)
    result = fs.idealize_sweeps(case.traces)
    assert result.events().popen().value == pytest.approx(np.mean(case.opened > 0), abs=0.03)
    assert result.sweeps[0].conductance == pytest.approx(case.conductance, rel=0.03)


def test_of_two_steady_voltages_one_is_analysed():
    case = two_state(50, 50, 20, 0)
    voltage = np.where(np.arange(len(case.trace)) < 9000, 40, -80)
    trace = replace(case.trace, values=case.trace.values * voltage / 40, voltage=voltage)
    ideal = fs.idealize(trace)
    assert codes(ideal) == ["one-voltage"]
    assert np.diff(ideal.amplitudes) == pytest.approx(2, abs=0.02)
    assert ideal.events().popen().value == pytest.approx(case.truth[9000:].mean(), abs=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_evenly_spaced_sub_levels_are_one_channel(seed):
    rates = [[0, 40, 15], [60, 0, 60], [15, 40, 0]]
    trace = fs.signals.markov(rates, [0, 0.5, 1], 0.05, seed, duration=3).trace
    assert fs.idealize(trace).open_channels().tolist() == [0, 1, 1]
    assert fs.idealize(trace, channels=2).open_channels().tolist() == [0, 1, 2]


@pytest.mark.parametrize("rate", [20, 200, 600])
def test_independent_channels_are_counted_unless_the_patch_is_said_to_have_one(rate):
    trace = two_state(rate, rate, 10, 1, channels=3).trace
    assert fs.idealize(trace).open_channels().tolist() == [0, 1, 2, 3]
    assert fs.idealize(trace, channels=1).open_channels().tolist() == [0, 1, 1, 1]


@pytest.mark.parametrize("setting", [{"voltage": 60}, {"reversal": 5}, {"channels": 2}])
def test_another_method_says_that_it_ignores_the_patch(setting):
    assert "setting-ignored" in codes(
        fs.analyze(held()[0].crop(0, 300), fs.Settings("bs", **setting))
    )


def test_the_patch_is_a_setting_of_an_analysis():
    trace, truth = held()
    analysis = fs.analyze(trace, fs.Settings("idealize", voltage="-0.04 V", reversal=-80))
    assert popen(analysis.ideal) == pytest.approx(truth, abs=0.01)


def test_an_open_level_that_a_holding_current_puts_near_zero_is_a_guess():
    trace = hard("holding_current.csv").trace()
    assert "closed-level-guessed" in codes(fs.idealize(trace))
    assert popen(fs.idealize(trace, direction="up")) == pytest.approx(0.906, abs=0.01)
