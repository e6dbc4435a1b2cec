"""Dates as an axis, and other libraries' objects as traces."""

import datetime
import io

import neo
import numpy as np
import openpyxl
import pandas as pd
import pytest
import quantities
from warning_codes import codes, message

import fdrseg_core as fs

Y = np.repeat([0.0, 5.0], 60) + np.random.default_rng(1).normal(0, 0.2, 120)
DAYS = pd.date_range("2024-01-01", periods=120)


def read(tmp_path, stamps, **options):
    path = tmp_path / "log.csv"
    pd.DataFrame({"when": stamps, "y": Y[: len(stamps)]}).to_csv(path, index=False)
    return fs.read(path, **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%d.%m.%Y",
        "%m/%d/%y",
        "%d-%b-%Y",
        "%B %d, %Y",
        "%Y-%m-%dT%H:%M:%S+02:00",
        "%Y%m%dT%H%M%S",
        "%Y%m%d_%H%M",
    ],
)
def test_dates_become_the_axis_and_results_carry_them(tmp_path, spelling):
    trace = read(tmp_path, DAYS.strftime(spelling)).trace()
    table = pd.read_csv(io.BytesIO(fs.export(fs.analyze(trace), "csv")))
    assert table.first_date.tolist() == ["2024-01-01", "2024-03-01"]
    assert table.start_s.tolist() == [0, 60 * 86_400]


def test_an_ambiguous_day_and_month_is_asked_about(tmp_path):
    stamps = [f"{number:02}/01/2024" for number in range(1, 13)]
    with pytest.raises(fs.ReadError, match="day-first or month-first"):
        read(tmp_path, stamps)
    for order, last in [("day-first", "2024-01-12"), ("month-first", "2024-12-01")]:
        assert read(tmp_path, stamps, date_order=order).trace().stamps[-1] == np.datetime64(last)


def test_uneven_dates_give_no_rate(tmp_path):
    weekdays = pd.bdate_range("2024-01-01", periods=120)
    trace = read(tmp_path, weekdays).trace()
    assert trace.sample_rate is None
    assert fs.fdrseg(trace).to_frame().first_date[1] == weekdays[60]
    assert read(tmp_path, weekdays, sample_rate=2).trace().sample_rate == 2


@pytest.mark.parametrize(
    ("spelling", "count"), [("%Y%m%d", 120), ("%Y%m%d", 20), ("%Y%m%d%H%M%S", 120)]
)
def test_dates_in_digits_become_the_axis(tmp_path, spelling, count):
    trace = read(tmp_path, DAYS[:count].strftime(spelling)).trace("y")
    assert (trace.stamps == DAYS[:count]).all()
    assert trace.sample_rate == pytest.approx(1 / 86_400)


def test_positions_that_could_be_dates_are_none(tmp_path):
    table = pd.DataFrame({"Start (bp)": 19_500_101 + 10_000 * np.arange(120), "y": Y})
    table.to_csv(tmp_path / "probes.csv", index=False)
    assert fs.read(tmp_path / "probes.csv").trace("y").stamps is None


@pytest.mark.parametrize("rate", [1 / 60, 2, 10_000])
def test_fractions_of_a_day_with_no_unit_are_named(tmp_path, rate):
    times = pd.to_timedelta(np.arange(120) / rate, "s")
    pd.DataFrame({"time": times, "y": Y}).to_excel(tmp_path / "log.xlsx", index=False)
    recording = fs.read(tmp_path / "log.xlsx")
    assert codes(recording) == ["file-rate-doubtful"]
    assert f"would give {rate:,.6g} Hz" in message(recording, "file-rate-doubtful")
    told = fs.read(tmp_path / "log.xlsx", time_unit="d")
    assert (told.trace().sample_rate, told.warnings) == (pytest.approx(rate), ())


def test_numbers_that_only_begin_like_dates_are_none(tmp_path):
    assert read(tmp_path, 20_240_101 + np.arange(120)).trace("y").stamps is None


BARE = [f"{count // 60}:{count % 60:02}" for count in range(120)]
OVER_THE_HOUR = [f"{t // 60 % 60:02.0f}:{t % 60:04.1f}" for t in np.arange(3570, 3630, 0.5)]


@pytest.mark.parametrize(
    ("title", "times", "options", "step", "is_guess"),
    [
        ("Time (mm:ss)", BARE, {}, 1, False),
        ("Time (hh:mm)", BARE, {}, 60, False),
        ("Time", BARE, {}, 60, True),
        ("Time", BARE, {"time_unit": "min"}, 1, False),
        ("Time", OVER_THE_HOUR, {}, 0.5, False),
        ("Time", pd.to_timedelta(np.arange(120), "D"), {}, 86_400, False),
        ("Time", pd.to_timedelta(np.arange(120) / 4, "s"), {}, 0.25, False),
        ("Time", [str(datetime.timedelta(hours=count)) for count in range(120)], {}, 3600, False),
    ],
)
def test_elapsed_times_give_their_rate(tmp_path, title, times, options, step, is_guess):
    pd.DataFrame({title: times, "y": Y}).to_csv(tmp_path / "log.csv", index=False)
    recording = fs.read(tmp_path / "log.csv", **options)
    assert recording.trace().sample_rate == pytest.approx(1 / step)
    assert codes(recording) == ["file-rate-doubtful"] * is_guess


def test_times_of_day_go_on_through_midnight(tmp_path):
    clock = pd.date_range("2024-01-01 23:59:30", periods=120, freq="500ms").strftime("%H:%M:%S.%f")
    recording = read(tmp_path, clock)
    assert (recording.trace().sample_rate, recording.warnings) == (2, ())


@pytest.mark.parametrize(
    ("dates", "spelling"),
    [
        *((DAYS, each) for each in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%b %d, %Y", "%Y%m%d")),
        (pd.bdate_range("2024-01-01", periods=120), "%d.%m.%Y"),
        (pd.date_range("1950-01-01", periods=60, freq="YE"), "%d-%b-%y"),
    ],
)
def test_rows_with_the_newest_date_first_are_reversed(tmp_path, dates, spelling):
    recording = read(tmp_path, dates[::-1].strftime(spelling))
    trace = recording.trace("y")
    assert np.array_equal(trace.stamps, dates)
    assert trace.values == pytest.approx(Y[: len(dates)][::-1])
    assert codes(recording) == ["file-rows-reversed"]


def test_times_of_day_may_run_back_through_midnight(tmp_path):
    clock = pd.date_range("2024-01-01 23:59:30", periods=120, freq="s").strftime("%H:%M:%S")
    trace = read(tmp_path, clock[::-1]).trace()
    assert (trace.sample_rate, trace.values[0]) == (1, pytest.approx(Y[-1]))
    unturned = read(tmp_path, clock[::-1], time_column="none").trace()
    assert unturned.values == pytest.approx(Y)


def test_dates_out_of_order_are_warned_of(tmp_path):
    recording = read(tmp_path, np.roll(DAYS, 5))
    assert codes(recording) == ["file-order-doubtful"]
    assert recording.trace().values == pytest.approx(Y)


@pytest.mark.parametrize("cell", ["NaN", "", "#DIV/0!", "OVERLOAD"])
def test_a_first_row_with_no_value_keeps_its_date(tmp_path, cell):
    rows = (
        f"{day:%Y-%m-%d},{cell if day == DAYS[0] else y}" for day, y in zip(DAYS, Y, strict=True)
    )
    (path := tmp_path / "log.csv").write_text("\n".join(["day,level", *rows]))
    trace = fs.read(path).trace()
    assert (trace.name, trace.stamps[0], trace.present[0]) == ("level", DAYS[0], 1)


def test_a_few_blank_dates_are_filled_in(tmp_path):
    recording = read(tmp_path, DAYS.where(~np.isin(np.arange(120), [7, 119])))
    assert np.array_equal(recording.trace().stamps, DAYS)
    assert codes(recording) == ["file-missing-values"]
    assert "2 dates" in message(recording, "file-missing-values")


@pytest.mark.parametrize("spelling", ["%d-%b-%y", "%d/%m/%y"])
def test_years_of_two_digits_keep_their_order(tmp_path, spelling):
    years = pd.date_range("1950-01-01", periods=60, freq="YE")
    assert np.array_equal(read(tmp_path, years.strftime(spelling)).trace().stamps, years)


@pytest.mark.parametrize(("title", "seconds"), [("Time (h)", 3600), ("time_days", 86_400)])
def test_slow_units_of_time(tmp_path, title, seconds):
    pd.DataFrame({title: np.arange(120), "y": Y}).to_csv(path := tmp_path / "a.csv", index=False)
    assert fs.read(path).trace().sample_rate == pytest.approx(1 / seconds)


def test_excels_dates(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2024, 5, 1)
    for index, value in enumerate(Y):
        book.active.append([start + datetime.timedelta(hours=index), value])
    book.save(tmp_path / "log.xlsx")
    trace = fs.read(tmp_path / "log.xlsx").trace()
    assert (trace.stamps[25], trace.sample_rate) == (np.datetime64("2024-05-02T01"), 1 / 3600)


def test_a_pandas_index_is_the_axis():
    assert fs.fdrseg(pd.Series(Y, DAYS)).to_frame().first_date[1] == DAYS[60]
    assert fs.fdrseg(pd.Series(Y, DAYS.date)).trace.stamps[1] == DAYS[1]
    elapsed = pd.to_timedelta(np.arange(120), "ms")
    assert fs.fdrseg(pd.DataFrame({"y": Y}, elapsed)).trace.sample_rate == 1000


def test_one_column_and_a_neo_signal_are_traces():
    assert fs.fdrseg(Y[:, None]).jumps.tolist() == [60]
    signal = neo.AnalogSignal(Y, "pA", sampling_rate=20 * quantities.kHz, t_start=5 * quantities.ms)
    trace = fs.fdrseg(signal).trace
    assert (trace.sample_rate, trace.unit, trace.start_time) == (2e4, "pA", 0.005)
    with pytest.raises(fs.InputError, match="Pass one column"):
        fs.fdrseg(pd.DataFrame({"day": DAYS, "y": Y}))


def test_a_time_column_alone_is_no_signal(tmp_path):
    (path := tmp_path / "t.csv").write_text("Time (s)\n" + "\n".join(map(str, np.arange(50) / 10)))
    with pytest.raises(fs.ReadError, match="no signal"):
        fs.read(path)


@pytest.mark.parametrize(
    ("header", "cell", "cause"),
    [
        ("Time,Current\n", "NaN", "every value in 'Current' is missing"),
        ("Time (s),Current (pA)\n", "", "every value in 'Current' is missing"),
        ("Sample,Current\n", "#N/A", "every value in 'Current' is missing"),
        ("", "NaN", "every value in column 1 is missing"),
        ("Time,Current\n", "OVERLOAD", "'Current' holds mostly text"),
    ],
)
def test_a_signal_with_no_values_is_named_as_the_cause(tmp_path, header, cell, cause):
    (path := tmp_path / "t.csv").write_text(header + "".join(f"{t},{cell}\n" for t in range(50)))
    with pytest.raises(fs.ReadError, match=cause):
        fs.read(path)


def test_an_empty_column_beside_a_signal_is_warned_of(tmp_path):
    rows = "".join(f"{t},NaN,{y},\n" for t, y in enumerate(Y))
    (path := tmp_path / "t.csv").write_text(f"Time (ms),Current,Voltage,\n{rows}")
    recording = fs.read(path)
    assert codes(recording) == ["file-part-unread"]
    assert "'Current'" in message(recording, "file-part-unread")


@pytest.mark.parametrize("order", [1, -1])
def test_excels_day_numbers_under_the_title_date_are_dates(tmp_path, order):
    rows = [f"{45296 + day},{day % 3}.5\n" for day in range(30)][::order]
    (path := tmp_path / "a.csv").write_text("Date,y\n" + "".join(rows))
    trace = fs.read(path).trace("y")
    assert (trace.stamps[0], trace.values[0]) == (np.datetime64("2024-01-05"), 0.5)
    assert trace.sample_rate == pytest.approx(1 / 86_400)


@pytest.mark.parametrize(("title", "warnings"), [("Time (s)", 1), ("Year", 1), ("Depth", 0)])
def test_a_time_in_numbers_that_falls_is_warned_of(tmp_path, title, warnings):
    rows = (f"{2020 - row},{row % 3}.5\n" for row in range(30))
    (path := tmp_path / "a.csv").write_text(f"{title},y\n" + "".join(rows))
    assert codes(fs.read(path)) == ["file-order-doubtful"] * warnings


@pytest.mark.parametrize(
    ("rows", "cause"), [("", "only the one line"), ("2024-01-05,\n2024-01-06,\n", "'2024-01-05,'")]
)
def test_a_table_with_no_values_is_refused_with_a_sample_of_it(tmp_path, rows, cause):
    (path := tmp_path / "a.csv").write_text("Date,y\n" + rows)
    with pytest.raises(fs.ReadError, match=cause):
        fs.read(path)
