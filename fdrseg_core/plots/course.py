"""Charts of gating against time."""

from typing import Any

import holoviews as hv
import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import agreeing, amount, counted
from fdrseg_core.data.trace import Trace
from fdrseg_core.plots.scene import BLUE, time_axis
from fdrseg_core.plots.style import chart, dots, line
from fdrseg_core.workflow.analysis import Analysis

_POINTS = 1500


def course_charts(analysis: Analysis) -> list[Any]:
    """Popen against time; and for sweeps, Popen by sweep and the first latencies."""
    trace, table = analysis.source.trace, analysis.time_course()
    table = table.groupby(np.arange(len(table)) // (len(table) // _POINTS + 1)).mean()
    times, popen = table.iloc[:, 0].to_numpy(), table.popen.to_numpy()
    title = "Ensemble open probability" if analysis.pool else "Popen along the trace"
    curve = line(hv.Curve((times, popen)), BLUE)
    scale, label = time_axis(trace, (times[0], times[-1]))
    charts = [chart([curve], title, label, "Popen", scales=(scale, 1), **_axes(times, popen))]
    if analysis.first.sweeps is None:
        return charts

    sweeps = analysis.by_sweep()
    numbers, popen = sweeps.sweep.to_numpy(), sweeps.popen.to_numpy()
    axes = _axes(np.array([numbers[0] - 0.5, numbers[-1] + 0.5]), popen)
    points = dots(hv.Scatter((numbers, popen)), BLUE, 5)
    charts.append(chart([points], "Popen by sweep", "Sweep", "Popen", **axes))

    latencies = np.sort(sweeps.filter(like="latency").dropna().to_numpy().ravel())
    scale, unit = _latency_unit(trace)
    latencies = scale * latencies
    edges = np.repeat(np.concatenate([[0], latencies, [1.05 * latencies.max(initial=0)]]), 2)[1:-1]
    shares = np.repeat(np.arange(len(latencies) + 1) / len(sweeps), 2)
    steps = line(hv.Curve((edges, shares)), BLUE)
    axes = _axes(edges, np.ones(1))
    return [*charts, chart([steps], "First latencies", f"Latency ({unit})", "Share opened", **axes)]


def about_latencies(sweeps: Any, trace: Trace) -> str:
    """From the table of `Analysis.by_sweep`."""
    latencies = sweeps.filter(like="latency").iloc[:, 0].dropna()
    silent = int(np.count_nonzero(sweeps.openings == 0))
    have = agreeing(silent, "has", "have")
    blank = f"Of {counted(len(sweeps), 'sweep')}, {silent:,} {have} no opening."
    if len(latencies) == 0:
        return blank
    scale, unit = _latency_unit(trace)
    spoken = amount(scale * latencies.median(), unit)
    seen = agreeing(
        len(latencies),
        "one that is seen to open from shut, the",
        f"{len(latencies):,} that are seen to open from shut, the median",
    )
    origin = scale * sweeps.filter(like="counted_from").iloc[0, 0]
    return (
        f"{blank} In the {seen} first latency is {spoken}, counted from {amount(origin, unit, 4)}:"
        " the start of the stimulus, where one is known, or of the window."
    )


def _latency_unit(trace: Trace) -> tuple[float, str]:
    return trace.spoken_time() if trace.sample_rate else (1.0, "samples")


def _axes(places: Floats, shares: Floats) -> dict[str, Any]:
    top = float(np.nan_to_num(shares).max()) or 1.0
    right = places[-1] if places[-1] > places[0] else places[0] + 1
    return {"xlim": (float(places[0]), float(right)), "ylim": (-0.02 * top, 1.05 * top)}
