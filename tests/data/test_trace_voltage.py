import pickle

import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.conditioning.selection import excluding, lowpassed


def test_one_voltage_stands_for_every_sample_and_takes_no_memory():
    voltage = fs.Trace(np.zeros(1000), voltage=-60).crop(10, 20).voltage
    assert voltage.tolist() == [-60.0] * 10
    assert voltage.strides == (0,)


def test_a_derived_trace_keeps_its_voltage():
    trace = fs.Trace(np.zeros(100), voltage=np.arange(100))
    derived = lowpassed(excluding(trace, [(5, 8)]), 0.1).crop(4, 9)
    assert derived.voltage.tolist() == [4, 5, 6, 7, 8]
    assert not derived.voltage.flags.writeable


@pytest.mark.parametrize("voltage", ["-60", True, np.nan, [1, 2], [0, np.inf, 0], np.eye(3)])
def test_a_bad_voltage_is_refused(voltage):
    with pytest.raises(fs.InputError, match="The voltage"):
        fs.Trace(np.zeros(3), voltage=voltage)


def test_a_trace_pickled_without_a_voltage_has_none():
    trace = fs.Trace(np.zeros(3))
    del vars(trace)["voltage"]
    assert pickle.loads(pickle.dumps(trace)).crop(0, 2).voltage is None


def test_a_steady_voltage_takes_no_room_in_a_pickle():
    plain, held = (pickle.dumps(fs.Trace(np.zeros(1000), voltage=each)) for each in (None, -60))
    assert len(held) < len(plain) + 20
    assert pickle.loads(held).voltage.tolist() == [-60] * 1000
