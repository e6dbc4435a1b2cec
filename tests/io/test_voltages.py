import struct

import h5py
import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.io.recording import Sweep
from fdrseg_core.io.voltages import with_voltages
from support.paths import SHARED

HEKA = "formats/220315_09.dat"


def shared(name):
    if not (path := SHARED / "data" / name).exists():
        pytest.skip("the shared recordings are not here")
    return path


def test_each_current_of_an_abf_has_the_voltage_of_its_own_output():
    recording = fs.read(shared("formats/18702001-step.abf"))
    assert [recording.trace(1, sweep).voltage[10_000] for sweep in range(3)] == [25, 35, 45]
    assert recording.trace(0, 2).voltage[[0, 1000, 6000]].tolist() == [-70, -80, -70]
    assert [list(recording.repeats_of(channel).traces) for channel in (0, 1)] == [[0], [0]]
    assert recording.repeats_of(1).pulse[0] == 5312


def test_an_output_that_rests_at_zero_gives_no_voltage():
    assert fs.read(shared("real/cluster.abf")).trace().voltage is None


def test_a_measured_potential_is_the_voltage_and_a_piezo_is_not():
    recording = fs.read(shared("real/170404 015.axgd"))
    assert np.median(recording.trace().voltage) == pytest.approx(-77, abs=1)
    assert len(recording.repeats_of().traces) == 57


def series_in(recording, name):
    return [number for number, sweep in enumerate(recording.sweeps) if f"({name})" in sweep.label]


def test_patchmasters_steps_are_rebuilt_and_are_not_repeats():
    recording = fs.read(shared(HEKA))
    sweeps = series_in(recording, "IV-40_new")
    steps = [recording.trace(0, sweep).voltage[[0, 499, 500, 5500, 6500]] for sweep in sweeps]
    assert np.array(steps).tolist() == [[-60, -60, -40, -80 + 5 * i, -60] for i in range(23)]
    assert list(recording.repeats_of(0, sweeps[3]).traces) == [sweeps[3]]
    assert len(recording.repeats_of(0, 0).traces) == 5


def test_patchmasters_current_follows_its_own_amplifier_and_not_anothers_monitor():
    recording = fs.read(shared(HEKA))
    sweep = series_in(recording, "IV")[2]
    assert recording.trace("Vmon-1", sweep).values[1000] == pytest.approx(-0.04, abs=0.001)
    assert recording.trace("Imon-2", sweep).voltage[1000] == -50


def patched(tmp_path, offset, kind, value):
    """With one field changed in the stepping segment of the series IV-40_new."""
    data = bytearray(shared(HEKA).read_bytes())
    segment = data.index(struct.pack("<didd", -0.08, 0, 1.0, 0.005)) - 8
    struct.pack_into(kind, data, segment + offset, value)
    (path := tmp_path / "patched.dat").write_bytes(data)
    recording = fs.read(path)
    return recording, recording.trace(0, series_in(recording, "IV-40_new")[0]).voltage


def test_a_ramp_starts_from_the_segment_before_it(tmp_path):
    _, voltage = patched(tmp_path, 4, "B", 1)
    assert voltage[5499:6500] == pytest.approx(np.linspace(-40, -80, 1001))


def test_decreasing_steps_start_with_the_last(tmp_path):
    assert patched(tmp_path, 6, "B", 1)[1][6000] == 30


def test_a_stimulus_that_cannot_be_rebuilt_is_reported_and_not_guessed(tmp_path):
    recording, voltage = patched(tmp_path, 6, "B", 4)
    assert voltage is None
    assert "file-extras-skipped" in {each.code for each in recording.findings}


@pytest.mark.parametrize(
    ("name", "unit", "value", "expected"),
    [
        ("Vm", "mV", -60, -60),
        ("10Vm", "V", 0.04, 40),
        ("IN 5", "V", 0.04, None),
        ("Piezo", "mV", 40, None),
        ("Vcmd", "V", 4, None),
    ],
)
def test_only_what_could_be_a_membrane_potential_is_a_voltage(name, unit, value, expected):
    traces = fs.Trace(np.zeros(9), unit="pA"), fs.Trace(np.full(9, value), unit=unit, name=name)
    voltage = with_voltages(traces)[0].voltage
    assert (voltage if voltage is None else voltage[0]) == expected


def test_sweeps_at_different_holding_potentials_are_not_repeats():
    def sweep(voltage):
        return Sweep((fs.Trace(np.zeros(500), unit="pA", voltage=voltage),))

    recording = fs.Recording("patch", "text", "", tuple(map(sweep, [-60, -40, -60.2, -58])))
    assert list(recording.repeats_of().traces) == [0, 2]


def test_nwbs_table_pairs_parts_of_series_that_have_no_sweep_numbers(tmp_path):
    with h5py.File(path := tmp_path / "table.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.6.0"

        def series(place, kind, values, unit):
            group = file.create_group(place)
            group.attrs["neurodata_type"] = kind
            group["data"], group["starting_time"] = values, 2.0
            group["data"].attrs["unit"], group["starting_time"].attrs["rate"] = unit, 1000.0
            return group.ref

        current = series("acquisition/all", "VoltageClampSeries", np.arange(600.0), "amperes")
        low, high = (
            series(f"stimulus/presentation/{name}", "VoltageClampStimulusSeries", wave, "volts")
            for name, wave in [("b", np.full(200, -0.06)), ("a", np.full(200, 0.03))]
        )
        columns = [("idx_start", "i4"), ("count", "i4"), ("timeseries", h5py.ref_dtype)]
        table = file.create_group("general/intracellular_ephys/intracellular_recordings")
        table["responses/response"] = np.array([(n, 200, current) for n in (0, 200, 400)], columns)
        stimuli = [(0, 200, low), (0, 200, high), (-1, -1, current)]
        table["stimuli/stimulus"] = np.array(stimuli, columns)
    recording = fs.read(path)
    traces = [sweep.traces[0] for sweep in recording.sweeps]
    assert [(each.values[0], len(each)) for each in traces] == [(0, 200), (200, 200), (400, 200)]
    assert [traces[0].voltage[0], traces[1].voltage[0], traces[2].voltage] == [-60, 30, None]
    assert [sweep.start for sweep in recording.sweeps] == pytest.approx([2, 2.2, 2.4])
