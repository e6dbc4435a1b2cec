import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from dcio.formats import scn

import fdrseg_core as fs
from fdrseg_core.cli import main
from fdrseg_core.kinetics.mixtures import log_histogram
from support.findings import codes, message

IDEALIZE = fs.Settings(method="idealize")
pytestmark = pytest.mark.usefixtures("quick_thresholds")  # events do not depend on them


@pytest.fixture(scope="module")
def analysis():
    case = fs.signals.channel(1 / 6, opening_rate=100, closing_rate=300, duration=40)
    return fs.analyze(case.trace, IDEALIZE)


def with_dwells(ideal, transitions, sequence):
    return replace(
        ideal, transitions=np.array(transitions, dtype=float), sequence=np.array(sequence)
    )


def test_the_known_rates_and_popen_come_back(analysis):
    events = analysis.first.events
    assert events.two_state_rates() == pytest.approx((100, 300), rel=0.06)
    popen = events.popen()
    assert popen.low < 0.25 < popen.high < popen.low + 0.03
    assert [len(events.fit(opened).areas) for opened in (True, False)] == [1, 1]


def test_the_dead_time_joins_short_dwells_to_the_one_before(analysis):
    ideal = with_dwells(
        analysis.ideal, [100, 150, 152, 200, 300, 301, 400, 450], [0, 1, 0, 1, 0, 1, 0, 1, 0]
    )
    events = ideal.events(dead_time=3e-4)
    assert 1e4 * events.starts == pytest.approx([0, 100, 200, 400, 450])
    assert 1e4 * events.dwell_times(opened=True) == pytest.approx([100, 50])
    assert 1e4 * events.dwell_times(opened=False) == pytest.approx([200])  # the ends are censored


def test_a_dwell_across_an_excluded_range_is_censored():
    y = fs.signals.steps(1000, [200, 400, 600, 800], [0, 1, 0, 1, 0], 0.05).trace
    events = fs.idealize(y, exclude=[(250, 350)]).events()
    assert events.complete.tolist() == [False, False, True, True, False]
    assert events.popen().value == pytest.approx(300 / 900)


def test_lone_missing_samples_do_not_shorten_the_dwells(analysis):
    values = analysis.source.trace.values[:50_000].copy()
    whole = fs.idealize(values).events().dwell_times(False).mean()
    values[::200] = np.nan
    assert fs.idealize(fs.Trace(values)).events().dwell_times(False).mean() == pytest.approx(
        whole, rel=0.03
    )


def test_a_gap_starts_a_new_dwt_segment(analysis):
    settings = replace(IDEALIZE, span=(0, 20_000), exclude=[(3000, 12_000)])
    lines = fs.export(fs.analyze(analysis.source, settings), "dwt").decode().splitlines()
    assert sum(line.startswith("Segment") for line in lines) == 2
    assert sum(float(line.split()[1]) for line in lines if line[0].isdigit()) < 1100


def test_sweeps_of_opposite_polarity_are_not_pooled(analysis):
    other = replace(analysis.ideal, closed=1).events()
    with pytest.raises(fs.InputError, match="which level is closed"):
        fs.Events.pooled([analysis.first.events, other])


def test_npo_counts_channels():
    case = fs.signals.channel(0.1, channels=3, opening_rate=20, closing_rate=40, duration=5)
    events = fs.idealize(case.trace).events()
    assert (events.npo().value, events.popen().value) == pytest.approx(
        (case.truth.mean(), np.mean(case.truth > 0)), abs=0.01
    )


def test_a_mixture_is_recovered_through_a_dead_time():
    rng = np.random.default_rng(0)
    dwells = rng.exponential(np.where(rng.random(20_000) < 0.7, 1.0, 20.0))
    mixture = fs.fit_mixture(dwells, dead_time=0.8)
    assert [*mixture.time_constants, *mixture.areas] == pytest.approx([1, 20, 0.7, 0.3], rel=0.05)
    edges, counts = log_histogram(dwells[dwells >= 0.8], 0.8)
    assert np.all(np.abs(np.sqrt(counts) - np.sqrt(mixture.expected(edges))) < 2)
    with pytest.raises(fs.InputError, match="needs 5"):
        fs.fit_mixture(dwells[:3], 0)


def test_histogram_edges_lie_between_samples():
    dwells = np.random.default_rng(0).geometric(0.1, 2000).astype(float)
    edges, counts = log_histogram(dwells, 0.5, grid=1)
    assert (set(edges % 1), counts.sum()) == ({0.5}, 2000)


def test_the_dwt_and_scn_files_hold_the_events(analysis, tmp_path):
    events = analysis.first.events
    head, *rows = fs.export(analysis, "dwt").decode().splitlines()
    assert head.startswith(
        f"Segment: 1 Dwells: {len(events)} Sampling(ms): 0.1 Start(ms): 0 ClassCount: 2 "
    )
    assert np.loadtxt(rows) == pytest.approx(
        np.column_stack([events.levels, 1000 * events.durations])
    )
    (tmp_path / "a.scn").write_bytes(fs.export(analysis, "scn"))
    record = scn.read(tmp_path / "a.scn")
    assert record.intervals == pytest.approx(events.durations, rel=1e-6)
    assert record.amplitudes == pytest.approx(events.levels, abs=0.01)
    resolutions = np.frombuffer((tmp_path / "a.scn").read_bytes()[145:153], "<f4")
    assert resolutions == pytest.approx(1000 * events.dead_time)  # in ms
    with pytest.raises(fs.InputError, match="sample rate"):
        fs.export(fs.analyze(analysis.source.trace.values[:5000], IDEALIZE), "dwt")


def test_an_idealization_repeats_from_its_record_and_reports_its_stages():
    source = fs.Source.recorded(fs.read(fs.sample_path("simulated_channel.csv")))
    analysis = fs.analyze(
        source, replace(IDEALIZE, span=(50, 9000), exclude=[(100, 200)], dead_time=5e-4)
    )
    record = fs.Record.parse(fs.export(analysis, "json"))
    assert fs.analyze(source, record.settings).table().equals(analysis.table())
    assert "estimated from decoys" in fs.export(analysis, "html").decode()


def test_sweeps_are_pooled(shared):
    recording = fs.read(shared / "data/real/170404 015.axgd")
    recording = replace(recording, sweeps=recording.sweeps[:4])
    analysis = fs.analyze(fs.Source.recorded(recording), IDEALIZE)
    pooled = fs.pooled_events(analysis, recording)
    assert np.unique(pooled.sweeps).tolist() == [0, 1, 2, 3]
    assert pooled.durations.sum() == pytest.approx(4 * 0.2)
    assert np.count_nonzero(~pooled.complete) >= 4


def test_a_pool_is_the_same_from_each_sweep_and_keeps_to_its_series(shared):
    recording = fs.read(shared / "data/real/170404 015.axgd")
    other = replace(recording.sweeps[9], series=1)
    recording = replace(recording, sweeps=(other, *recording.sweeps[:6]))
    settings = replace(IDEALIZE, lowpass=1000)
    first, last = (
        fs.pooled_events(
            fs.analyze(fs.Source.recorded(recording, sweep=sweep), settings), recording
        )
        for sweep in (1, 6)
    )
    assert first.to_frame().equals(last.to_frame())
    assert np.unique(first.sweeps).tolist() == [1, 2, 3, 4, 5, 6]


def test_a_pool_of_unlike_openings_is_doubted(analysis):
    events = analysis.first.events
    alike = fs.Events.pooled([events, events])
    assert (codes(alike), alike.cautions()) == ([], [])
    unlike = fs.Events.pooled([events, replace(events, amplitudes=2 * events.amplitudes)])
    assert codes(unlike) == ["openings-unlike"]
    assert unlike.cautions() == [message(unlike, "openings-unlike")]


def test_typed_levels_that_are_a_little_off_or_unused_do_no_harm(analysis):
    trace = analysis.source.trace
    assert fs.idealize(trace, levels=[0.1, 0.9]).findings == ()
    two, three = (fs.idealize(trace, levels=each).resolution for each in ([0, 1], [0, 0.5, 1]))
    assert three == pytest.approx(two, rel=0.1)


def test_jumps_in_an_excluded_range_are_not_missed():
    case = fs.signals.steps(900, [100, 300, 350, 500, 550, 600], [0, 9, 0, 9, 0, 9, 0], 1, 0)
    settings = fs.Settings(beta=0.01, exclude=((280, 380), (480, 620)))
    judged = fs.analyze(fs.Source(case.trace, case.truth), settings).first.discoveries
    assert (judged.true.tolist(), len(judged.false), len(judged.missed)) == ([100, 620], 0, 0)


def test_the_command_prints_events_or_pooled_kinetics(capsys):
    path = str(fs.sample_path("simulated_channel.csv"))
    assert main(["idealize", path, "--dead-time", "0.001", "--levels=0,1"]) == 0
    assert pd.read_csv(io.StringIO(capsys.readouterr().out)).duration_s[1:-1].min() >= 0.001
    assert main(["idealize", path, "--pool"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("Popen,0.4")


def test_popen_is_taken_before_the_dead_time():
    case = fs.signals.channel(0.15, opening_rate=100, closing_rate=1500, duration=2)
    ideal = fs.idealize(case.trace)
    popens = [ideal.events(dead_time).popen().value for dead_time in (0, 0.001)]
    assert popens[1] == pytest.approx(popens[0])
    assert popens[1] == pytest.approx(case.truth.mean(), abs=0.004)


def test_excluding_a_little_noise_changes_no_event_elsewhere():
    trace = fs.signals.channel(0.2, 1, opening_rate=100, closing_rate=500, sample_rate=50_000).trace
    memo, source = {}, fs.Source(trace)
    whole = fs.analyze(source, IDEALIZE, memo=memo).ideal
    for row in whole.dwells.rows[:-1][whole.dwells.lengths > 400][:4].tolist():
        exclude = ((row + 100, row + 300),)
        ideal = fs.analyze(source, replace(IDEALIZE, exclude=exclude), memo=memo).ideal
        assert np.array_equal(ideal.transitions, whole.transitions)
        assert ideal.events().observed.sum() == pytest.approx(1 - 0.004)
    assert np.array_equal(fs.idealize(trace, exclude=exclude).transitions, whole.transitions)


@pytest.mark.parametrize("artefact", [0.5, -0.7, 30])
def test_an_excluded_artefact_has_no_part_in_what_is_learned(artefact):
    values = fs.signals.channel(0.1, 2).trace.values.copy()
    values[3000:3200] = artefact + np.random.default_rng(0).normal(0, 0.1, 200)
    excluded = fs.idealize(values, exclude=[(3000, 3200)])
    values[3000:3200] = np.nan
    assert np.array_equal(excluded.amplitudes, fs.idealize(fs.Trace(values)).amplitudes)


def test_excluding_a_little_of_one_sweep_changes_no_other():
    source = fs.Source.recorded(fs.read(fs.sample_path("simulated_sweeps.atf")), sweep=1)
    whole = fs.analyze(source, pooled := replace(IDEALIZE, pool=True), memo=(memo := {}))
    dwells = whole.ideal.dwells
    row = int(dwells.rows[dwells.lengths.argmax() + 1]) - 60
    less = fs.analyze(source, replace(pooled, exclude_in=((1, row, row + 40),)), memo=memo)
    assert np.array_equal(less.events.starts, whole.events.starts)
    assert (whole.events.observed - less.events.observed).sum() == pytest.approx(0.004)
