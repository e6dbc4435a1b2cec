"""Gating against time: along a recording, through the sweep, and from sweep to sweep."""

from typing import TYPE_CHECKING, Any

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.kinetics.events import Events
from fdrseg_core.sweeps.result import IdealizedSweeps

if TYPE_CHECKING:
    import pandas as pd

_WINDOWS, _FEWEST_WINDOWS, _DWELLS_IN_A_WINDOW = 100, 10, 20  # along one trace


def along(ideal: Idealization) -> "pd.DataFrame":
    """Popen and NPo in successive windows, at their middles."""
    count = np.clip(len(ideal.sequence) // _DWELLS_IN_A_WINDOW, _FEWEST_WINDOWS, _WINDOWS)
    edges = np.unique(np.linspace(0, len(ideal.raw), count + 1).astype(np.int64))
    totals = np.array([np.add.reduceat(each, edges[:-1], dtype=float) for each in _counts(ideal)])
    return _table(ideal, (edges[:-1] + edges[1:]) / 2, totals)


def ensemble(result: IdealizedSweeps) -> "pd.DataFrame":
    """At each sample, the share of the sweeps that are open, and their mean of open channels."""
    totals = np.zeros((3, max(len(sweep.raw) for sweep in result.sweeps)))
    for sweep in result.sweeps:
        totals[:, : len(sweep.raw)] += _counts(sweep)
    return _table(result.sweeps[0], np.arange(totals.shape[1]), totals)


def by_sweep(result: IdealizedSweeps, events: Events, onset: int) -> "pd.DataFrame":
    """The first latency counts from the sample `onset`. A sweep that is open then, or that stays
    shut, has none. Nor has one whose first opening may lie in a gap."""
    import pandas as pd

    periods, first = events.periods, result.sweeps[0]
    start, count = (onset - first.raw.offset) * events.sample_interval, len(result.sweeps)
    owners = np.repeat(periods.sweeps, np.diff(periods.rows, append=len(events)))
    assert events.occupancy is not None
    time, any_open, all_open = (np.bincount(owners, each, count) for each in events.occupancy.T)

    # An opening that is timed within the resolution before the onset is taken to follow it.
    ends = periods.starts + periods.durations
    waiting = ~periods.opened & (periods.starts <= start)
    waiting &= ends > start - first.resolution * events.sample_interval
    waiting &= np.diff(periods.sweeps, append=-1) == 0
    latencies, row = np.full(count, np.nan), onset - first.raw.offset
    for sweep, latency in zip(
        periods.sweeps[waiting], (ends[waiting] - start).clip(0), strict=True
    ):
        waited = result.sweeps[sweep].trace.values[row:][
            : round(latency / events.sample_interval) + 2 * len(first.kernel)
        ]
        if np.count_nonzero(np.isnan(waited)) <= len(first.kernel):
            latencies[sweep] = latency
    suffix = "_s" if events.in_seconds else ""
    columns = {
        "sweep": result.numbers,
        "popen": np.nan if events.objection else any_open / time,
        "npo": np.nan if events.objection else all_open / time,
        "openings": np.bincount(periods.sweeps[periods.opened], minlength=count),
        f"first_latency{suffix}": latencies,
        "baseline": result.baselines + result.amplitudes[result.closed],
        f"counted_from{suffix}": first.raw.axis_at(onset - first.raw.offset),
    }
    return pd.DataFrame(columns)


def _counts(ideal: Idealization) -> tuple[Any, Any, Any]:
    """At each sample: whether it was seen, whether any channel is open, and how many are."""
    seen = ~np.isnan(ideal.trace.values)
    channels = ideal.open_channels().astype(np.int8)[ideal.states] * seen
    return seen, channels > 0, channels


def _table(ideal: Idealization, samples: Any, totals: Floats) -> "pd.DataFrame":
    import pandas as pd

    seen = np.where((totals[0] > 0) & (ideal.objection is None), totals[0], np.nan)
    time = "time_s" if ideal.raw.sample_rate else "sample"
    columns = {time: ideal.raw.axis_at(samples), "popen": totals[1] / seen, "npo": totals[2] / seen}
    return pd.DataFrame(columns)
