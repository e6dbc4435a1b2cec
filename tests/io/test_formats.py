import pickle
import random
import struct
import zipfile
import zlib

import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
from warning_codes import codes

import fdrseg_core as fs
from fdrseg_core.io import limits

# File: channels, sweeps, rate, first value, unit and filter of the first channel.
PUBLIC = {
    "real/test2.abf": (1, 1, 2e5 / 3, -1.14868, "pA", 10_000),
    "real/cluster.abf": (1, 1, 1e4, -1.10474, "pA", 10_000),
    "real/raw unseen biological data.csv": (1, 1, 1e5, -0.859013, "", None),
    "real/SingleChan-0001_1.csv": (1, 1, None, 131.4628, "", None),
    "real/170404 015.axgd": (3, 57, 4e4, -1.1948e-12, "A", None),
    "truth/outfinaltest44.csv": (2, 1, 1e4, -2.51709, "", None),
    "formats/2009_01_19_0002_varlen_v18.abf": (2, 7, 2e4, -0.000305176, "V", None),
    "formats/130618-1-12.abf": (1, 3, 5e4, -188.33, "pA", None),
    "formats/File_axon_3.abf": (2, 5, 2e4, -0.155, "V", None),
    "formats/2015_09_10_0001.abf": (3, 13, 2e4, -106.812, "pA", 2000),
    "formats/File_axon_7.abf": (1, 12, 403.2258, -1.48067, "pA", 10_000),
    "formats/test_0001.abf": (16, 1, 1e4, -0.244141, "mV", None),
    "formats/pclamp11_4ch.abf": (4, 10, 2e4, -0.240173, "pA", None),
    "formats/18702001-step.abf": (2, 3, 2e4, -10.498, "pA", 2000),
    "formats/18702001-step.atf": (2, 3, 2e4, -10.498, "pA", None),
    "formats/outfinaltest985sined.abf": (1, 1, 9986.418, 3.09281, "", None),
    "formats/outfinaltest78.EDR": (2, 1, 9986.418, -3.0601, "", None),
    "formats/outfinaltest328_SKM.txt": (2, 1, None, 5, "", None),
    "formats/wcp-file.wcp": (2, 11, 1e3, -16657.588, "pA", None),
    "formats/220315_09.dat": (2, 62, 2e4, -9.99664e-12, "A", 2873.479),
}
Y = np.random.default_rng(0).normal(size=50)
T = np.arange(50) / 2000


@pytest.mark.parametrize("name", PUBLIC)
def test_public_files_under_a_misleading_name(shared, tmp_path, name):
    (path := tmp_path / "upload.dat").write_bytes((shared / "data" / name).read_bytes())
    recording = fs.read(path)
    trace = recording.trace()
    channels, sweeps, rate, first, unit, cutoff = PUBLIC[name]
    assert (recording.n_channels, recording.n_sweeps, trace.unit) == (channels, sweeps, unit)
    assert (trace.sample_rate or 0, trace.filter_cutoff or 0) == pytest.approx(
        (rate or 0, cutoff or 0), rel=2e-7
    )
    assert trace.values[0] / first == pytest.approx(1, rel=1e-5)
    assert recording.warnings == ()


def test_the_catches_of_the_public_files(shared):
    def read(name):
        return fs.read(shared / "data" / name)

    variable = read("formats/2009_01_19_0002_varlen_v18.abf")
    assert [len(variable.trace(sweep=sweep)) for sweep in (0, 1)] == [4158, 4230]
    assert read("formats/2015_09_10_0001.abf").trace("piezzo").unit == "µm"
    binary, text = read("formats/18702001-step.abf"), read("formats/18702001-step.atf")
    assert text.trace(1, 2).values == pytest.approx(binary.trace(1, 2).values, rel=1e-5)
    assert codes(read("formats/outfinaltest78[NF=50Hz].edr")) == ["file-truncated"]
    profile = read("real/Lai2005fig4.csv")
    assert profile.trace(profile.suggested_channel).name == "GBM29"


@pytest.mark.parametrize(
    "name", [name for name in PUBLIC if not name.endswith(("csv", "txt", "dat"))]
)
@pytest.mark.slow
def test_a_truncated_recording_gives_what_is_there(shared, tmp_path, name):
    data = (shared / "data" / name).read_bytes()
    (path := tmp_path / "cut").write_bytes(data[: len(data) * 6 // 10 + 1])
    cut, whole = (
        np.concatenate(
            [sweep.traces[0].values for sweep in recording.sweeps[: 1 if "atf" in name else None]]
        )
        for recording in (fs.read(path), fs.read(shared / "data" / name))
    )
    assert 0.4 * len(whole) < len(cut) < len(whole)
    assert np.array_equal(cut, whole[: len(cut)])
    assert codes(fs.read(path))[0] == "file-truncated"


def write_matlab_73(path, variables):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            file[name] = np.atleast_2d(value).T
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("data")
    for row in [
        ["Cell 4"],
        [],
        [None, "Time (ms)", "y"],
        *zip([None] * 50, 1000 * T, Y, strict=True),
    ]:
        sheet.append(row)
    book.save(path)


WRITERS = {
    "matrix.npy": lambda path: np.save(path, np.column_stack([T, Y])),
    "rows.npy": lambda path: np.save(path, np.asfortranarray([T, Y]).astype(">f8")),
    "fields.npy": lambda path: np.save(path, np.rec.fromarrays([Y, T], names="y,time")),
    "named.npz": lambda path: np.savez_compressed(path, y=Y, sample_rate=2000),
    "vectors.mat": lambda path: scipy.io.savemat(path, {"y": Y, "t": T, "note": "hi"}),
    "struct.mat": lambda path: scipy.io.savemat(
        path, {"s": {"y": Y, "dt": 5e-4}}, do_compression=True
    ),
    "four.mat": lambda path: scipy.io.savemat(path, {"y": Y, "Fs": 2000.0}, format="4"),
    "hdf.mat": lambda path: write_matlab_73(path, {"s/y": Y, "s/fs": 2000}),
    "book.xlsx": write_workbook,
}


@pytest.mark.parametrize("name", WRITERS)
def test_arrays_and_workbooks(tmp_path, name):
    WRITERS[name](tmp_path / name)
    recording = fs.read(tmp_path / name)
    assert recording.trace().values == pytest.approx(Y, rel=1e-14)
    assert (recording.n_channels, recording.n_sweeps, recording.trace().sample_rate) == (1, 1, 2000)


def test_a_truncated_array_gives_its_whole_rows(tmp_path):
    np.save(path := tmp_path / "y.npy", Y)
    path.write_bytes(path.read_bytes()[:-20])
    assert fs.read(path).trace().values.tolist() == Y[:47].tolist()


def test_nothing_is_unpickled(tmp_path, monkeypatch):
    np.save(tmp_path / "objects.npy", np.array([{}], dtype=object))
    (tmp_path / "pickle.npy").write_bytes(pickle.dumps(Y))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, pytest.fail)
    with pytest.raises(fs.ReadError, match="pickled"):
        fs.read(tmp_path / "objects.npy")
    with pytest.raises(fs.ReadError):
        fs.read(tmp_path / "pickle.npy")


def test_hdf5_links_to_other_files_are_not_followed(tmp_path):
    write_matlab_73(tmp_path / "private.mat", {"secret": Y})
    with h5py.File(tmp_path / "links.mat", "w") as file:
        file["y"] = h5py.ExternalLink(str(tmp_path / "private.mat"), "secret")
        file.create_dataset("z", (8,), "u1", external=[(str(tmp_path / "private.mat"), 0, 8)])
    with pytest.raises(fs.ReadError, match="no vector"):
        fs.read(tmp_path / "links.mat")


def test_declared_sizes_are_refused_before_memory_is_taken(tmp_path, monkeypatch):
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
        )
    with h5py.File(tmp_path / "b.mat", "w") as file:
        file.create_dataset("y", (10**11,), "f8", chunks=(1000,))
    packed = zlib.compress(struct.pack("<II", 14, 2**32 - 1))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
    (tmp_path / "c.mat").write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)
    with zipfile.ZipFile(tmp_path / "d.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(2000))
    monkeypatch.setattr(limits, "MOST_UNPACKED_BYTES", 1000)
    for path in tmp_path.iterdir():
        with pytest.raises(fs.ReadError, match="the limit is"):
            fs.read(path)


def edr_file():
    header = (
        "VER=6.4 NC=2 NP=8 NBH=2048 AD=10,0 ADCMAX=9 DT=0.5 TU=ms YN0=Im YU0=µA YCF0=0.5 YAG0=1 "
    )
    header += "YZ0=1 YO0=1 YN1=Vm YU1=mV YCF1=1 YAG1=2 YZ1=0 YO1=0 "
    return (
        header.replace(" ", "\r\n").encode("cp1252").ljust(2048, b"\0")
        + np.arange(8, dtype="<i2").tobytes()
    )


def test_winedr_follows_its_header(tmp_path):
    (path := tmp_path / "a.edr").write_bytes(edr_file())
    current, voltage = fs.read(path).sweeps[0].traces
    assert (current.values.tolist(), current.unit, current.sample_rate) == (
        [0, 4, 8, 12],
        "µA",
        2000,
    )
    assert voltage.values.tolist() == [0, 1, 2, 3]


def test_fuzzed_winedr_is_read_or_refused_on_purpose(tmp_path):
    rng, path, refused = random.Random(0), tmp_path / "a.edr", 0
    for _ in range(400):
        data = bytearray(edr_file())
        for _ in range(rng.randrange(1, 4)):
            data[rng.randrange(180)] = rng.choice(b"09-e=\r\0.")
        path.write_bytes(data[: rng.choice([100, 2051, 3000, 3000])])
        try:
            recording = fs.read(path)  # as text, if the signature is gone
            assert recording.format == "text" or np.isfinite(recording.trace().values).all()
        except fs.ReadError as error:
            assert isinstance(error.__cause__, fs.InputError), bytes(data[:200])
            refused += 1
    assert 0 < refused < 400


def test_wrong_choices_list_the_right_ones(tmp_path):
    np.savez(path := tmp_path / "y.npz", current=Y)
    with pytest.raises(fs.InputError, match=r"0 \(current\)"):
        fs.read(path).trace(3)
    with pytest.raises(fs.InputError, match="sweep"):
        fs.read(path).trace(sweep=1)
    with pytest.raises(fs.ReadError, match="no such file"):
        fs.read(tmp_path / "absent.csv")


def test_a_rate_belongs_to_its_own_struct_and_yields_to_a_time_vector(tmp_path):
    channels = {"a": {"y": Y, "interval": 1e-4}, "b": {"y": Y[:20], "interval": 1e-3}}
    scipy.io.savemat(path := tmp_path / "two.mat", channels)
    assert [trace.sample_rate for trace in fs.read(path).sweeps[0].traces] == [10_000, 1000]
    scipy.io.savemat(path, {"y": Y, "t_ms": 1000 * T, "dt": 0.5})
    assert fs.read(path).trace().sample_rate == 2000
