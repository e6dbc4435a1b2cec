"""NWB, other HDF5, TDMS, AxoGraph, raw and compressed files, written here with known contents."""

import bz2
import gzip
import lzma
import struct
import zipfile

import h5py
import nptdms
import numpy as np
import pytest
from warning_codes import codes, message

import fdrseg_core as fs
from fdrseg_core.io import isolation

COUNTS = np.random.default_rng(0).integers(-300, 300, 50).astype(np.int16)


def test_nwb_sweeps_come_in_order_with_their_scale_and_stimulus(tmp_path):
    with h5py.File(path := tmp_path / "cell.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.6.0"
        for place, kind, number in [
            ("acquisition/a", "VoltageClampSeries", 10),
            ("acquisition/b", "VoltageClampSeries", 9),
            ("acquisition/heat", "TimeSeries", 1),
            ("stimulus/presentation/b", "VoltageClampStimulusSeries", 9),
        ]:
            series = file.create_group(place)
            series.attrs.update(neurodata_type=kind, sweep_number=number)
            series["data"], series["starting_time"] = COUNTS + number, 0.0
            series["data"].attrs.update(conversion=np.float32(1e-14), offset=2e-12, unit="amperes")
            series["starting_time"].attrs["rate"] = 2e4
    recording = fs.read(path)
    first = recording.trace()
    assert [sweep.label for sweep in recording.sweeps] == ["b", "a"]
    assert (first.sample_rate, first.unit, recording.warnings) == (2e4, "A", ())
    assert first.values * 1e12 == pytest.approx((COUNTS + 9) / 100 + 2, rel=1e-12)
    assert [sweep.command is None for sweep in recording.sweeps] == [False, True]


def test_the_channels_of_a_paired_recording_follow_their_electrodes(tmp_path):
    with h5py.File(path := tmp_path / "pair.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.6.0"
        for name, cell, number in zip("abcde", "12221", [0, 0, 1, 2, 2], strict=True):
            series = file.create_group(f"acquisition/{name}")
            series.attrs.update(neurodata_type="VoltageClampSeries", sweep_number=number)
            series["data"], series["electrode"] = [float(cell)] * 9, h5py.SoftLink(f"/cell{cell}")
    recording = fs.read(path)
    assert [recording.trace(0, sweep).values[0] for sweep in recording.series_of(0)] == [1, 1]
    assert recording.trace("Current of cell2", 1).values[0] == 2
    assert codes(recording) == ["file-channels-differ"]
    assert "in sweep 1 it is channel 0" in message(recording, "file-channels-differ")


def test_hdf5_rates_have_units_and_columns_their_own_scales(tmp_path):
    attributes = {
        "a": {"sampling_rate": 10, "sampling_rate_units": "kHz"},
        "b": {"dt": 0.1, "time_units": "ms"},
        "c": {"rate": "10 kHz", "scale": [1, 2], "offset": [10, 20]},
        "d": {"rate": "fast"},
    }
    with h5py.File(path := tmp_path / "rig.h5", "w") as file:
        for name, own in attributes.items():
            file[name] = np.column_stack([COUNTS, COUNTS]) if "scale" in own else COUNTS / 2
            file[name].attrs.update(own)
    recording = fs.read(path)
    assert [each.sample_rate for each in recording.sweeps[0].traces] == [1e4] * 4 + [None]
    assert recording.trace(3).values.tolist() == (2 * COUNTS + 20).tolist()
    assert codes(recording) == ["file-rate-doubtful"]
    assert "'fast'" in message(recording, "file-rate-doubtful")
    with h5py.File(path, "w") as file:
        file["table"] = np.rec.fromarrays([np.arange(50) / 1e4, COUNTS / 2], names="time,I")
    assert fs.read(path).trace("I").sample_rate == 1e4


def test_plain_attributes_are_applied_and_raw_counts_are_warned_of(tmp_path):
    with h5py.File(path := tmp_path / "rig.h5", "w") as file:
        file.attrs["Sampling_Rate"] = 5000
        file["current"], file["raw"] = COUNTS, COUNTS
        file["current"].attrs.update(scale_factor=0.5, add_offset=1, units=b"pA")
        file["raw"].attrs["gain"] = 20
    recording = fs.read(path)
    current, raw = recording.sweeps[0].traces
    assert (recording.format, current.unit, current.sample_rate) == ("HDF5", "pA", 5000)
    assert (current.values.tolist(), raw.values.tolist()) == (
        (COUNTS / 2 + 1).tolist(),
        COUNTS.tolist(),
    )
    assert codes(recording) == ["file-scale-doubtful"] * 2
    gain, counts = recording.warnings
    assert ("gain of raw" in gain, counts.startswith("raw ")) == (True, True)


def test_tdms_groups_are_sweeps(tmp_path):
    facts = {"wf_increment": 0.5, "wf_xunit_string": "ms", "unit_string": "Volts"}
    with nptdms.TdmsWriter(path := tmp_path / "run.tdms") as writer:
        writer.write_segment(
            [nptdms.ChannelObject(f"run {i}", "Vm", COUNTS / i, facts) for i in (1, 2)]
        )
    trace = fs.read(path).trace("vm", sweep=1)
    assert (trace.values.tolist(), trace.sample_rate, trace.unit) == (
        (COUNTS / 2).tolist(),
        2000,
        "V",
    )


def test_axographs_untitled_columns_repeat_the_titled_ones(tmp_path):
    def column(title, kind, data):
        title = title.encode("utf-16-be")
        return struct.pack(">iii", 50, kind, len(title)) + title + data

    titles = ["Current (pA)", "Voltage (mV)", "", "", "", ""]
    kinds = [(4, ">i2"), (7, ">f8")] * 3
    columns = [
        column(titles[i], kind, (COUNTS + i).astype(dtype).tobytes())
        for i, (kind, dtype) in enumerate(kinds)
    ]
    time = column("Time (ms)", 9, struct.pack(">dd", 0, 0.05))
    (path := tmp_path / "a.axgx").write_bytes(
        b"axgx" + struct.pack(">ii", 6, 7) + time + b"".join(columns)
    )
    recording = fs.read(path)
    last = recording.trace("Voltage", sweep=2)
    assert (recording.n_sweeps, recording.n_channels, last.unit) == (3, 2, "mV")
    assert (last.values.tolist(), last.sample_rate) == ((COUNTS + 5).tolist(), pytest.approx(2e4))


def test_raw_numbers_follow_the_layout_that_is_given(tmp_path):
    slow = COUNTS // 30
    (path := tmp_path / "a.bin").write_bytes(
        b"head" + np.column_stack([-slow, slow]).astype(">i2").tobytes()
    )
    layout = {"dtype": "int16", "n_channels": 2, "header_bytes": 4, "scale": 0.25}
    recording = fs.read(path, byte_order="big", **layout)
    assert (recording.trace(1).values.tolist(), recording.warnings) == ((slow / 4).tolist(), ())
    assert codes(fs.read(path, **layout)) == ["file-byte-order-wrong"]
    assert codes(fs.read(path, dtype=">i2", n_channels=4, scale=1)) == ["file-raw-layout-doubtful"]
    for wrong, cause in [
        ({"dtype": "O"}, "dtype"),
        ({"n_channels": 0}, "channels"),
        ({"scale": 0}, "scale"),
    ]:
        with pytest.raises(fs.ReadError, match=cause):
            fs.read(path, **layout | wrong)


@pytest.mark.parametrize("library", [gzip, bz2, lzma])
def test_compressed_text_is_read_under_any_name(tmp_path, library, monkeypatch):
    (path := tmp_path / "upload").write_bytes(library.compress(b"y\n" + b"1.5\n2.5\n" * 9000))
    assert fs.read(path).trace().values[:3].tolist() == [1.5, 2.5, 1.5]
    monkeypatch.setattr("fdrseg_core.io.compressed._ALWAYS_ALLOWED_BYTES", 1000)
    with pytest.raises(fs.ReadError, match="Unpack it yourself"):
        fs.read(path)


def test_an_archive_must_hold_one_file(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as archive:
        archive.writestr("data/y.csv", "1\n5\n2\n")
        archive.writestr("__MACOSX/._y.csv", "junk")
    assert fs.read(path).trace().values.tolist() == [1, 5, 2]
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("z.csv", "1\n")
    with pytest.raises(fs.ReadError, match="2 files"):
        fs.read(path)


@pytest.mark.parametrize(
    ("fate", "cause"), [("os._exit(134)", "crashed"), ("time.sleep(60)", "did not come to an end")]
)
def test_a_reader_that_dies_or_hangs_costs_only_its_own_process(tmp_path, monkeypatch, fate, cause):
    (tmp_path / "openreadout.py").write_text(f"import os, time\n{fate}")
    (tmp_path / "a.abf").write_bytes(b"ABF2" + bytes(600))
    __import__("fdrseg_core.io.readers.abf_heka")  # with the real library
    monkeypatch.syspath_prepend(tmp_path)
    if "sleep" in fate:
        monkeypatch.setattr(isolation, "_SECONDS", 0.2)
    with pytest.raises(fs.ReadError, match=cause):
        fs.read(tmp_path / "a.abf")
