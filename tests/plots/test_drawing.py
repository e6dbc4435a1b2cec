"""What is drawn of a trace and its fit."""

from dataclasses import replace

import matplotlib
import numpy as np
import pytest

import fdrseg_core as fs
from fdrseg_core.plots.figure import analysis_figure
from fdrseg_core.plots.geometry import Envelope, Steps, View

matplotlib.use("agg")


@pytest.mark.parametrize("view", [View(0, 3_000_000, 500), View(70_001, 90_000, 500), View(5, 50)])
def test_no_spike_is_lost_from_view(view):
    values = np.zeros(3_000_000)
    values[[view.start + 1, view.stop - 2, view.start + 3]] = 7, -4, np.nan
    band = Envelope(values).band(view)
    assert (np.nanmin(band.low), np.nanmax(band.high)) == (-4, 7)
    assert len(band.at) <= 2 * view.columns


def test_dense_steps_keep_their_extremes():
    levels = np.random.default_rng(0).normal(size=50_000)
    at, heights = Steps(np.arange(50_001) * 10, levels).outline(View(1000, 400_000, 100))
    assert (heights.min(), heights.max()) == (levels[100:40_000].min(), levels[100:40_000].max())
    assert (len(at), at[0], at[-1]) == (400, 1000, 400_000)


def inked(at, heights, start, stop):
    """Whether a polyline, which NaN breaks, has any stroke between two places."""
    at, drawn = np.asarray(at), ~np.isnan(np.add(heights[:-1], heights[1:]))
    left, right = np.fmin(at[:-1], at[1:]), np.fmax(at[:-1], at[1:])
    return bool(np.any(drawn & (right > start) & (left < stop)))


@pytest.mark.parametrize("columns", [30, 2000])
def test_steps_and_bands_break_at_a_gap(columns):
    view, values = View(0, 9000, columns), np.arange(9000.0) // 70 % 2
    steps = Steps.of_samples(values).without(np.array([[3000, 6000], [8990, 9000]]))
    values[3000:6000] = np.nan
    for outline in (steps.outline(view), Envelope(values).band(view)[:2]):
        assert not inked(*outline, 3010, 5990)
        assert inked(*outline, 0, 3000) and inked(*outline, 6000, 8990)


@pytest.mark.usefixtures("quick_thresholds")
@pytest.mark.parametrize("method", ["dfdrseg", "idealize"])
def test_no_fit_is_drawn_through_an_excluded_range(method):
    trace = fs.read(fs.sample_path("simulated_channel.csv")).trace()
    analysis = fs.analyze(trace, fs.Settings(method, span=(1000, 9000), exclude=[(3000, 5000)]))
    for ax in (analysis.plot().axes[0], (analysis.ideal or analysis.fit).plot()):
        (line,) = (line for line in ax.lines if line.get_label() == "Estimate")
        assert not inked(*line.get_data(), 0.3001, 0.4999)
        assert inked(*line.get_data(), 0.299, 0.3) and inked(*line.get_data(), 0.5, 0.501)
    matplotlib.pyplot.close("all")


def test_dense_steps_have_no_upright_stroke_and_reach_both_levels():
    steps = Steps(np.append(np.arange(3000), 9000.0), np.arange(3000.0) % 2)
    at, heights = steps.dashes(View(0, 9000, 300))
    assert not np.any(np.abs(np.diff(heights)) > 0)
    assert inked(at, np.where(heights == 0, 0, np.nan), 1500, 1501)
    assert not inked(at, np.where(heights == 0, 0, np.nan), 3100, 9000)
    assert inked(at, np.where(heights == 1, 1, np.nan), 8000, 8001)


def test_a_digitized_trace_gives_no_comb():
    values = np.round(np.random.default_rng(0).uniform(0, 3, 200_000) / 0.0061) * 0.0061
    counts, _ = Envelope(values).histogram(200)
    counts = counts[counts > 0][1:-1]
    assert counts.min() > 0.8 * counts.max()


@pytest.mark.usefixtures("quick_thresholds")
def test_a_figure_has_rows_and_scale_bars_in_pa_and_ms_and_a_plot_keeps_the_files_units():
    trace = fs.signals.channel(0.1, 1).trace
    analysis = fs.analyze(
        replace(trace, values=1e-12 * (trace.values + 5), unit="A"),
        fs.Settings("idealize", closed=0),
    )
    axes = analysis_figure(analysis, fs.Framing(rows=4, zeroed=True, scale_bars=True)).axes
    assert [ax.get_xlim() for ax in axes] == [(i / 4, (i + 1) / 4) for i in range(4)]
    across, up = (np.ptp(each) for each in axes[-1].lines[-1].get_data())
    assert [text.get_text() for text in axes[-1].texts] == [
        f"{1e3 * across:.0f} ms",
        f"{1e12 * up:.1g} pA",
    ]
    (line,) = (line for line in axes[0].lines if line.get_label() == "Estimate")
    assert np.nanmin(line.get_ydata()) == 0
    assert b"Current (pA)" in (svg := fs.export(analysis, "svg")) and b"Time (ms)" in svg
    ax = analysis.plot().axes[0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (s)", "Current (A)")
    matplotlib.pyplot.close("all")
