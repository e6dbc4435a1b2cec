"""Numbers as they are typed with units, and as they are shown."""

import io

import numpy as np
import pandas as pd
import pytest

import fdrseg_core as fs
from fdrseg_core._util.wording import amount, amounts, numeral
from fdrseg_core.cli import main
from fdrseg_core.plots.course import about_latencies
from views.components.table import Table, in_spoken_units

STEPS = fs.signals.steps(1200, [300, 500, 800, 900], [0, -1.2, 0, -1.2, 0], 0.1).trace.values
IN_AMPERES = fs.Trace(1e-12 * STEPS, sample_rate=1e4, unit="A")


@pytest.mark.parametrize(
    ("name", "text", "value"),
    [
        ("levels", "0, -1.2 pA", (0, -1.2e-12)),
        ("levels", "-1,5pa; 0,002 nA", (-1.5e-12, 2e-12)),
        ("levels", "[1e-12A,2e-12]", (1e-12, 2e-12)),
        ("sigma", "300fA", 3e-13),
        ("dead_time", "0,3 ms", 0.0003),
        ("dead_time", "50us", 5e-5),
        ("t_crit", "20 samples", 0.002),
        ("cutoff", "2 KHz", 2000),
        ("lowpass", "1,500 Hz", 1500),
    ],
)
def test_a_typed_unit_becomes_the_traces_own(name, text, value):
    assert getattr(fs.Settings(**{name: text}).resolved(IN_AMPERES), name) == value


@pytest.mark.parametrize(
    ("trace", "name", "text", "reason"),
    [
        (IN_AMPERES, "sigma", "1 mV", "Use fA, pA"),
        (IN_AMPERES, "cutoff", "2 ms", "Cutoff: 'ms' is no unit"),
        (IN_AMPERES, "dead_time", "ms", "not a number"),
        (fs.Trace(STEPS), "dead_time", "1 ms", "needs the sample rate"),
        (fs.Trace(STEPS), "levels", "0, 1 pA", "names no unit"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(trace, name, text, reason):
    with pytest.raises(fs.InputError, match=reason):
        fs.analyze(trace, fs.Settings("idealize", **{name: text}))


@pytest.mark.parametrize(
    ("unit", "scale", "levels", "advice"),
    [
        ("A", 1e-12, [0, -1.2], "write 0,-1.2pA"),
        ("nA", 1e-3, [0, -1.2], "write 0,-1.2pA"),
        ("pA", 1, [0, -1.2e-12], "write 0,-1.2pA"),
        ("pA", 1, [20, 21.2], "as the plot shows them"),
    ],
)
def test_levels_far_from_the_trace_are_refused_with_advice(unit, scale, levels, advice):
    with pytest.raises(fs.InputError, match=advice):
        fs.analyze(fs.Trace(scale * STEPS, unit=unit), fs.Settings("idealize", levels=levels))


@pytest.mark.usefixtures("quick_thresholds")
def test_the_command_takes_units_and_bare_numbers_alike(tmp_path, capsys):
    columns = {"Time (s)": np.arange(1200) / 1e4, "Current (A)": IN_AMPERES.values}
    pd.DataFrame(columns).to_csv(path := tmp_path / "cell.csv", index=False)

    def run(flags):
        return main(["idealize", str(path), "--pool", *flags.split()]), *capsys.readouterr()

    status, table, _ = run("--levels -1.2pA,0 --dead-time 0.5ms --t-crit 25ms --rate 10kHz")
    assert (status, table) == run("--levels -1.2e-12,0 --dead-time 0.0005 --t-crit 0.025")[:2]
    assert status == 0 and len(pd.read_csv(io.StringIO(table)))
    status, table, said = run("--levels -1.2,0")
    assert (status, table) == (1, "") and "write -1.2,0pA" in said


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (119_360_490.0, "119,360,490"),
        (3e4, "30,000"),
        (999.96, "1,000"),
        (-0.000123456, "-0.0001235"),
        (-0.0, "0"),
        (1.5e-12, "1.5e-12"),
        (np.inf, "inf"),
    ],
)
def test_a_number_is_written_out(value, text):
    assert numeral(value) == text


def test_a_table_writes_numbers_out_and_names_a_length_by_its_unit():
    frame = pd.DataFrame({"start_position": [1.1936049e8], "length_s": [30.0], "length": [7]})
    frame, titles = in_spoken_units(frame, IN_AMPERES)
    (table := Table()).fill(frame, **titles)
    assert table.content["titles"] == ["Start position", "Length (ms)", "Samples"]
    assert table.content["rows"] == [["119,360,490", "30,000", "7"]]


def test_words_agree_with_one_and_close_values_differ():
    sweeps = pd.DataFrame({"openings": [0, 2], "first_latency_s": [np.nan, 0.004]})
    sweeps["counted_from_s"] = 0.02
    assert "1 has no opening. In the one that is seen" in about_latencies(sweeps, IN_AMPERES)
    assert amount(1, "samples") == "1 sample"
    assert amounts([-3.0004, -3.0], "V", " to ") == "-3.0004 to -3 V"
