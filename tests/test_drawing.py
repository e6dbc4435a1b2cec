"""What is drawn of a trace and its fit."""

import matplotlib
import numpy as np
import pytest

import fdrseg_core as fs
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
