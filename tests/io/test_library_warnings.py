"""What a library warns of while it reads a file reaches that recording, and no other."""

import logging
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import nptdms
import numpy as np
import openpyxl
import pytest
from warning_codes import codes, message

import fdrseg_core as fs
from fdrseg_core.io.library_warnings import library_warnings
from fdrseg_core.io.recording import ReadLog


def test_each_thread_keeps_its_own_warnings_and_the_hooks_are_removed():
    meeting = threading.Barrier(3, timeout=10)

    def collect(name):
        with library_warnings(log := ReadLog()):
            meeting.wait()
            warnings.warn("both", stacklevel=1)
            warnings.warn("old call", DeprecationWarning, stacklevel=1)
            logging.getLogger("some.library").warning("only %s", name)
            meeting.wait()
        return [each.partition(": ")[2] for each in log.warnings]

    def hooks():
        return list(warnings.filters), warnings.showwarning, logging.getLogRecordFactory()

    with warnings.catch_warnings(record=True) as seen, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("ignore")
        warnings.filterwarnings("always", "bystander")
        before, results = hooks(), pool.map(collect, "ab")
        meeting.wait()
        warnings.warn("bystander", stacklevel=1)
        meeting.wait()
        assert list(results) == [["both.", "only a."], ["both.", "only b."]]
        assert hooks() == before
    assert [str(each.message) for each in seen] == ["bystander"]


def test_a_warning_that_is_logged_in_the_readers_own_process_comes_back(tmp_path):
    scale = {"NI_Number_Of_Scales": 1, "NI_Scale[0]_Scale_Type": "Unheard"}
    with nptdms.TdmsWriter(path := tmp_path / "a.tdms") as writer:
        writer.write_segment([nptdms.ChannelObject("g", "y", np.array([1.0, 3, 2]), scale)])
    recording = fs.read(path)
    assert codes(recording) == ["file-library-warning"]
    assert "scale type: Unheard" in message(recording, "file-library-warning")


def test_a_workbooks_impossible_dates_are_warned_of_but_not_without_end(tmp_path):
    book = openpyxl.Workbook()
    for row in range(1, 9):
        book.active.append([row % 3, 1e12])
        book.active.cell(row, 2).number_format = "yyyy-mm-dd"
    book.save(path := tmp_path / "a.xlsx")
    said = [each.message for each in fs.read(path).findings if each.code == "file-library-warning"]
    assert "B1 is marked as a date" in said[0]
    assert (len(said), "3 more" in said[5]) == (6, True)


@pytest.mark.parametrize("cut", [False, True])
def test_axograph_settings_that_are_cut_short_are_warned_of(shared, tmp_path, cut):
    data = (shared / "data/formats/AxoGraph X File.axgx").read_bytes()
    end = data.index("Acquisition Settings".encode("utf-16-be")) + 1500 if cut else None
    (path := tmp_path / "a.axgx").write_bytes(data[:end])
    recording = fs.read(path)
    assert codes(recording) == ["file-library-warning"] * cut
    assert all("End of file" in each for each in recording.warnings)
    assert fs.read(shared / "data/awkward/ms.axgx").warnings == ()
