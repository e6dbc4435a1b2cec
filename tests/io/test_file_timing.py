"""Where a file puts its sweeps, its channels, its tags and its bins."""

import struct

import h5py
import nptdms
import numpy as np
import pytest
from warning_codes import codes, message

import fdrseg_core as fs
from fdrseg_core.plots.geometry import View
from support.page import Page
from views.components.table import Table

Y = np.random.default_rng(0).normal(size=50)
COUNTS = np.random.default_rng(0).integers(-300, 300, 256).astype(np.int16)
STARTS = {
    "formats/2009_01_19_0002_varlen_v18.abf": [5.7565, 12.18185, 19.65405],
    "formats/130618-1-12.abf": [None] * 3,
    "formats/18702001-step.atf": [0, 1, 2],
    "formats/wcp-file.wcp": [0, 0.5, 1],
    "formats/AxoGraph X File.axgx": [0, 2, 4],
}


@pytest.mark.parametrize("name", STARTS)
def test_sweeps_know_when_they_start(shared, name):
    sweeps = fs.read(shared / "data" / name).sweeps
    assert [sweep.start for sweep in sweeps[:3]] == pytest.approx(STARTS[name])


@pytest.mark.parametrize(
    ("listing", "starts"),
    [("10.500,2000.000", [0.0105, 2]), ("10,500,2000,000", [0.0105, 2]), ("5.000", [None, None])],
)
def test_the_start_times_of_an_atf(tmp_path, listing, starts):
    (path := tmp_path / "a.atf").write_text(
        f'ATF\t1.0\n2\t3\n"SweepStartTimesMS={listing}"\n"Signals="\t"I"\t"I"\n'
        '"Time (s)"\t"Trace #1 (pA)"\t"Trace #2 (pA)"\n0\t1\t2\n0.001\t5\t1\n0.002\t2\t4\n'
    )
    recording = fs.read(path)
    assert [sweep.start for sweep in recording.sweeps] == starts
    assert codes(recording) == ["file-part-unread"] * (None in starts)


def test_nwb_sweeps_start_on_the_sessions_clock(tmp_path):
    with h5py.File(path := tmp_path / "cell.nwb", "w") as file:
        file.attrs["nwb_version"] = "2.6.0"
        file["acquisition/a/data"] = file["acquisition/b/data"] = [1.0, 3, 2, 4]
        file["acquisition/a/starting_time"] = 12.5
        file["acquisition/a/starting_time"].attrs["rate"] = 2.0
        file["acquisition/b/timestamps"] = [20, 20.5, 21, 21.5]
    sweeps = fs.read(path).sweeps
    assert [(each.start, each.traces[0].start_time) for each in sweeps] == [(12.5, 0), (20, 0)]


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("chromosome\tstart\tend\tlog2\n", {}),
        ("chrom\tchromStart\tchromEnd\tscore\n", {"position_column": 1, "group_column": 0}),
        ("", {"position_column": 1, "group_column": 0}),
    ],
)
def test_bins_keep_their_ends(tmp_path, header, options):
    rows = "chr1\t0\t100\t0.5\nchr1\t150\t300\t0.1\nchr2\t20\t70\t0.3\n"
    (path := tmp_path / "bins.txt").write_text(header + rows)
    trace = fs.read(path, **options).trace().crop(1, 3)
    assert (trace.positions.tolist(), trace.position_ends.tolist()) == ([150, 20], [300, 70])


def test_ends_before_their_starts_are_not_used(tmp_path):
    (path := tmp_path / "bins.csv").write_text("start,end,y\n0,10,0.5\n20,15,0.1\n30,40,0.3\n")
    recording = fs.read(path, position_column="start")
    assert recording.trace("y").position_ends is None
    assert codes(recording) == ["file-part-unread"]
    assert "'end'" in message(recording, "file-part-unread")
    with pytest.raises(fs.InputError, match="sample 1 ends before"):
        fs.Trace([1, 2], positions=[0, 20], position_ends=[10, 15])


def wcp_file(channels, intervals, declared=str):
    """Channel c of record r holds COUNTS + c, stored in reverse order, at a range of r + 1 V."""
    size = 1024 * ((channels + 7) // 8)
    keys = {"VER": 9, "NBH": declared(size), "ADCMAX": 1000, "NC": channels, "NBA": size // 512}
    keys |= {"NBD": channels, "AD": 1, "NR": len(intervals), "DT": "0,001"}
    for c in range(channels):
        keys |= {f"YO{c}": channels - 1 - c, f"YU{c}": "µA", f"YN{c}": f"In {c}", f"YG{c}": "0,001"}
    data = "".join(f"{key}={value}\r\n" for key, value in keys.items()).encode("cp1252")
    data = data.ljust(size, b"\0")
    samples = (COUNTS[:, None] + np.arange(channels)[::-1]).astype("<i2").tobytes()
    for r, interval in enumerate(intervals):
        facts = (b"ACCEPTEDTEST", r, 2 * r, interval, *[r + 1] * channels, b"wash" * (r == 1))
        data += struct.pack(f"<12s3f{channels}f16s", *facts).ljust(size, b"\0") + samples
    return data


@pytest.mark.parametrize(
    ("channels", "declared"), [(1, str), (9, str), (17, lambda n: n // 512), (40, lambda n: 1024)]
)
def test_winwcp_records_have_their_own_rate_and_range(tmp_path, channels, declared):
    intervals = [1e-3, 1e-4, 1.0000001e-3, 1 / 30_000]
    (path := tmp_path / "a.wcp").write_bytes(wcp_file(channels, intervals, declared))
    recording = fs.read(path)
    assert [each.traces[-1].sample_rate for each in recording.sweeps] == [1e3, 1e4, 1e3, 3e4]
    assert (recording.series_of(0), recording.tags) == ([0, 2], ((2, 1, "wash"),))
    last = recording.trace(channels - 1, sweep=2)
    assert (last.name, last.unit, recording.warnings) == (f"In {channels - 1}", "µA", ())
    assert last.values == pytest.approx(3 * (COUNTS + channels - 1))


@pytest.mark.parametrize("record", [0, 1])
def test_a_winwcp_record_with_damaged_settings_is_warned_of(tmp_path, record):
    data = bytearray(wcp_file(1, [1e-4] * 3))
    data[1024 + 1536 * record : 1064 + 1536 * record] = bytes(40)
    (path := tmp_path / "a.wcp").write_bytes(data)
    recording = fs.read(path)
    assert (recording.n_sweeps, recording.trace(sweep=record).sample_rate) == (3, 1000)
    assert codes(recording) == ["file-calibration-doubtful"]
    assert f"sweep {record} " in message(recording, "file-calibration-doubtful")


def read_tdms(tmp_path, *channels):
    with nptdms.TdmsWriter(path := tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject(*each) for each in channels])
    return fs.read(path)


def test_tdms_channels_and_groups_start_when_they_say(tmp_path):
    def timed(seconds, **more):
        start = np.datetime64("2024-01-01T12:00") + np.timedelta64(int(1000 * seconds), "ms")
        return {"wf_increment": 1.0, "wf_start_time": start, **more}

    recording = read_tdms(
        tmp_path,
        ("one", "ramp", np.linspace(-80, 80, 50), timed(0.5)),
        ("one", "count", np.arange(50.0), timed(0)),
        ("one", "y", Y, timed(0.5, wf_start_offset=0.25)),
        ("two", "ramp", Y, timed(60)),
    )
    found = [(each.name, each.sample_rate, each.start_time) for each in recording.sweeps[0].traces]
    assert found == [("ramp", 1, 0.5), ("count", 1, 0), ("y", 1, 0.75)]
    assert [(each.start, each.traces[0].start_time) for each in recording.sweeps][1] == (60, 0)
    assert recording.warnings == ()


def test_a_tdms_step_that_may_be_labviews_default_is_used_with_a_warning(tmp_path):
    recording = read_tdms(tmp_path, ("g", "y", Y, {"wf_increment": 1.0}))
    assert (recording.trace().sample_rate, codes(recording)) == (1, ["file-rate-doubtful"])


@pytest.mark.parametrize(
    ("name", "step", "channels", "rate", "warnings"),
    [("ramp", 0.5, 2, 1e4, 0), ("time", 0.1, 1, 1e4, 0), ("time_ms", 0.5, 1, 2e3, 1)],
)
def test_only_a_column_that_says_time_overrides_a_declared_rate(
    tmp_path, name, step, channels, rate, warnings
):
    np.savez(path := tmp_path / "a.npz", **{name: step * np.arange(50), "y": Y, "fs": 1e4})
    recording = fs.read(path)
    assert (recording.n_channels, recording.trace("y").sample_rate) == (channels, rate)
    assert codes(recording) == ["file-rate-doubtful"] * warnings


def test_a_step_with_no_unit_that_gives_a_low_rate_is_warned_of(tmp_path):
    np.savez(path := tmp_path / "a.npz", y=Y, dt=0.05)
    assert " 20 Hz" in message(fs.read(path), "file-rate-doubtful")
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        file["a"], file["b"] = Y, -Y
        file["a"].attrs.update(dt=0.05, xunits="ms", yunits="pA")
        file["b"].attrs.update(dt=0.1)
    recording = fs.read(path)
    assert (recording.trace().sample_rate, recording.trace().unit) == (2e4, "pA")
    assert codes(recording) == ["file-rate-doubtful"]
    assert " 10 Hz" in message(recording, "file-rate-doubtful")


def test_stimfits_sections_are_sweeps_of_its_channels_in_their_order(tmp_path):
    layout = [("dt", "f8"), ("xunits", "S2"), ("yunits", "S4")]
    with h5py.File(path := tmp_path / "a.h5", "w") as file:
        for number, (name, unit) in enumerate([("Vm", b"mV"), ("Im", b"pA\0x")]):
            file[f"channels/ch{number}"] = np.array([name], "S")
            for sweep in range(11):
                section = file.create_group(f"{name}/section_{sweep}")
                section["data"] = np.full(5 + sweep, sweep, "f4")
                section["description"] = np.array([(0.05, b"ms", unit)], layout)
    recording = fs.read(path)
    found = [(t.name, t.unit, t.sample_rate, t.values[0]) for t in recording.sweeps[10].traces]
    assert (found, recording.warnings) == ([("Vm", "mV", 2e4, 10), ("Im", "pA", 2e4, 10)], ())


def old_axograph(path, titles):
    """Version 2, in which column i holds COUNTS times i + 1."""
    data = b"AxGr" + struct.pack(">HHi80pff", 2, len(titles) + 1, 256, b"Time (ms)", 5, 0.1)
    for gain, title in enumerate(titles, 1):
        data += struct.pack(">i80pf", 256, title.encode(), gain) + COUNTS.astype(">i2").tobytes()
    path.write_bytes(data)
    return fs.read(path)


@pytest.mark.parametrize("spelling", ["Column{}", "Column {}", ""])
def test_old_axograph_episodes_repeat_the_first_ones_titles(tmp_path, spelling):
    titles = ["Current (pA)", "Voltage (mV)", *map(spelling.format, range(4, 30))]
    recording = old_axograph(tmp_path / "a", titles)
    last = recording.trace("Voltage", sweep=13)
    assert (recording.n_sweeps, recording.n_channels, recording.warnings) == (14, 2, ())
    assert (last.unit, last.sample_rate, last.start_time) == ("mV", 1e4, 0.005)
    assert last.values.tolist() == (28 * COUNTS).tolist()


def test_too_few_untitled_axograph_columns_for_an_episode_are_channels(tmp_path):
    recording = old_axograph(tmp_path / "a", ["In (pA)", "In (mV)", "Column4"])
    assert [each.unit for each in recording.sweeps[0].traces] == ["pA", "mV", ""]


def test_abf_tags_have_a_time_a_sweep_and_a_text(shared, tmp_path):
    data = bytearray((shared / "data/formats/18702001-step.abf").read_bytes())
    data += bytes(-len(data) % 512)
    struct.pack_into("<IIq", data, 76 + 16 * 11, len(data) // 512, 64, 3)
    for seconds, text, kind in [(1.5, "GABA 1 µM", 1), (0.25, "", 0), (99, "late", 1)]:
        data += struct.pack("<i56shh", int(seconds / 6.25e-6), text.encode("cp1252"), kind, 0)
    (path := tmp_path / "tagged.abf").write_bytes(data)
    recording = fs.read(path)
    assert [tag.time for tag in recording.tags] == pytest.approx([0.25, 1.5, 99], abs=1e-5)
    assert [tag[1:] for tag in recording.tags] == [(0, "Time tag"), (1, "GABA 1 µM"), (2, "late")]
    assert "sweep 1: 'GABA 1 µM'" in recording.describe()
    assert codes(recording) == ["file-library-warning"]
    assert "outside the recording" in message(recording, "file-library-warning")
    assert (recording.tags_in(1), recording.tags_in(2)) == (((10_000, "GABA 1 µM"),), ())


@pytest.mark.usefixtures("quick_thresholds")
def test_the_page_lists_tags_and_a_click_leads_to_one():
    page = Page().settled()
    page.upload("a.wcp", wcp_file(1, [1e-4] * 3))
    page.settled().open_tab("Tags")
    (table,) = page.settled().find(Table)
    assert table.content["rows"] == [["2", "1", "wash"]]
    table.handle("choose", 0)
    scene = page.settled().workspace.scenes[0]
    assert page.workspace.source.sweep == 1
    assert scene.landmarks(View.of(scene.trace, None))[2] == ["wash"]
    page.upload("plain.wcp", wcp_file(1, [1e-4]))
    assert page.settled().workspace.detail == "Segments"


def test_axograph_times_in_32_bits_give_a_round_rate_and_their_start_is_told(tmp_path):
    data = b"AxGr" + struct.pack(">HH", 1, 2)
    for title, values in [(b"Time (s)", 0.02 + np.arange(256) / 1e4), (b"Current (A)", COUNTS)]:
        data += struct.pack(">i80p", 256, title) + values.astype(">f4").tobytes()
    (path := tmp_path / "a.axgd").write_bytes(data)
    assert "10,000 Hz, starting at 20 ms" in fs.read(path).describe()


@pytest.mark.parametrize("timing", [{}, {"wf_increment": 1.0}])
def test_an_untimed_ramp_does_not_override_its_neighbours_rate(tmp_path, timing):
    ramp = ("g", "ramp", np.linspace(0, 5, 50), timing)
    recording = read_tdms(tmp_path, ramp, ("g", "y", Y, {"wf_increment": 1e-4}))
    assert (recording.n_channels, recording.trace("y").sample_rate) == (2, 1e4)


def test_a_round_interval_gives_round_times(tmp_path):
    (path := tmp_path / "slow.csv").write_text(
        "Time (min),Signal\n" + "".join(f"{row / 2},{row % 7}\n" for row in range(200))
    )
    assert fs.read(path).trace().axis_at([1, 100]).tolist() == [30, 3000]
