"""The small files of ../shared/data/awkward, each of which was once misread or refused."""

import os
import subprocess
import sys

import pytest
from warning_codes import codes, message

import fdrseg_core as fs

# File: options, jumps, rate and unit.
READABLE = {
    "clamp.nwb": ({}, [100, 200], 1e4, "A"),
    "first_row_overload.csv": ({}, [40, 80], 1e4, "pA"),
    "bins.cnr": ({}, [50, 90, 180], None, ""),
    "iso_stamps.csv": ({}, [100, 200], 10, ""),
    "dates.csv": ({}, [100, 200], 1 / 86_400, ""),
    "cgh_upper.csv": (
        {"group_column": "Chromosome", "position_column": "Position"},
        [50, 90, 180],
        None,
        "",
    ),
    "trace.csv.gz": ({}, [100, 200], 1e4, "pA"),
    "trace.ibw": ({}, [100, 200], 1e4, "pA"),
    "trace.tdms": ({}, [100, 200], 1e4, "pA"),
    "raw_f8.bin": (
        {"dtype": "float64", "byte_order": "big", "n_channels": 2},
        [100, 200],
        None,
        "",
    ),
    "ms.axgx": ({}, [], 1e4, "pA"),
}


@pytest.fixture
def awkward(shared):
    return shared / "data/awkward"


@pytest.mark.parametrize("name", READABLE)
def test_the_jumps_are_where_they_were_put(awkward, name):
    options, jumps, rate, unit = READABLE[name]
    trace = fs.read(awkward / name, **options).trace()
    assert (trace.sample_rate, trace.unit) == (rate, unit)
    assert fs.fdrseg(trace).jumps.tolist() == jumps


def test_nwb_is_scaled(awkward):
    levels = fs.fdrseg(fs.read(awkward / "clamp.nwb").trace()).levels
    assert levels * 1e12 == pytest.approx([0, -4, 0], abs=0.1)


def test_the_quiet_level_is_closed(awkward):
    trace = fs.read(awkward / "offset_baseline.csv", sample_rate=1e4).trace()
    assert fs.idealize(trace).events().popen().value == pytest.approx(0.15, abs=0.002)


@pytest.mark.parametrize(
    ("name", "kind"), [("clipped.csv", "saturation"), ("sparse_counts.csv", "coarse noise")]
)
def test_the_model_check_names_the_fault(awkward, name, kind):
    assert [each.kind for each in fs.analyze(fs.read(awkward / name).trace()).misfits] == [kind]


def test_what_headers_say_is_heeded(awkward):
    assert fs.read(awkward / "c32.edr").n_channels == 32
    marks = [sweep.mark for sweep in fs.read(awkward / "rejected.wcp").sweeps]
    assert marks[:3] == ["rejected leak", "leak", ""]
    stray = fs.read(awkward / "stray_cell.xlsx")
    assert len(stray.trace()) == 100
    assert codes(stray) == ["file-part-unread"]
    assert "1,048,576" in message(stray, "file-part-unread")


def test_patchmasters_other_files_are_named_and_not_called_damaged(awkward, shared, tmp_path):
    data = bytearray((shared / "data/formats/220315_09.dat").read_bytes()[:4096])
    data[56:60] = (2000).to_bytes(4, "little")
    (tmp_path / "next.dat").write_bytes(data)
    for path, advice in [
        (awkward / "unbundled.dat", "as a bundle"),
        (tmp_path / "next.dat", "Next"),
    ]:
        with pytest.raises(fs.ReadError, match=advice) as refusal:
            fs.read(path)
        assert "damaged" not in str(refusal.value)


def test_winwcps_fixed_zero_level_is_subtracted(shared, tmp_path):
    data = (shared / "data/formats/wcp-file.wcp").read_bytes()

    def current(zero):
        header = data[:1024].replace(b"YR0=", b"XR0=").replace(b"YZ0=", b"XZ0=").rstrip(b"\0")
        header += b"YR0=-1\r\nYZ0=%d\r\n" % zero
        (path := tmp_path / "zero.wcp").write_bytes(header.ljust(1024, b"\0") + data[1024:])
        return fs.read(path).trace().values

    per_count = 10 / 32677 / 0.0005  # the header's range, ADCMAX and gain
    assert current(0) - current(100) == pytest.approx(100 * per_count, rel=1e-4)


UNDER_A_CAP = """
import resource, sys
import fdrseg_core as fs
resource.setrlimit(resource.RLIMIT_AS, (3 << 30, 3 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        fs.read(path)
    except fs.ReadError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on memory")
def test_huge_declared_sizes_are_refused_under_a_cap(awkward, tmp_path):
    # This one is within the limits, so its reader is let loose on it.
    sly = bytearray((awkward / "huge_header.abf").read_bytes())
    sly[10:14], sly[16:20] = (49 * 10**7).to_bytes(4, "little"), (1).to_bytes(4, "little")
    (tmp_path / "sly.abf").write_bytes(sly)
    paths = [awkward / "huge_header.abf", awkward / "huge_cell.mat", tmp_path / "sly.abf"]
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")  # each takes memory
    said = subprocess.check_output(
        [sys.executable, "-c", UNDER_A_CAP, *paths],
        text=True,
        timeout=120,
        env=os.environ | threads,
    ).splitlines()
    assert ["the limit is" in line for line in said] == [True, True, False]
