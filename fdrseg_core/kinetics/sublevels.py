"""Tables of each level's dwells, of the transitions between levels, and of a pore's blockades."""

from typing import TYPE_CHECKING

import numpy as np

from fdrseg_core._util.arrays import runs_of
from fdrseg_core.errors import InputError
from fdrseg_core.kinetics.amplitudes import Peak
from fdrseg_core.kinetics.shares import UNKNOWN, Estimate, share_of
from fdrseg_core.kinetics.table import DwellTable

if TYPE_CHECKING:
    import pandas as pd

_LEAST_OPEN = 0.05  # of the time; a rarer level is not the open pore


def level_table(events: DwellTable, peaks: list[Peak]) -> "pd.DataFrame":
    """A mean dwell is the time at a level over the times that it was seen to be left."""
    import pandas as pd

    found, ranks, suffix = events._found, events.ranks(), "_s" if events.in_seconds else ""
    currents = {peak.rank: peak.current for peak in peaks} | {0: Estimate(0.0, 0.0, 0.0)}
    is_left, rows = np.roll(events.is_entered(), -1), []
    for rank in np.unique(as_found := found.ranks()).tolist():
        own = ranks == rank
        share = share_of(found.observed * (as_found == rank), found.observed, found.sweeps, True)
        exits = 1.0 * (own & is_left)
        mean = (
            share_of(events.observed * own, exits, events.sweeps, False) if exits.any() else UNKNOWN
        )
        rows.append(
            {
                "level": rank,
                "open_channels": int(found.open_channels[as_found == rank].max()),
                **currents.get(rank, UNKNOWN).columns("current"),
                **share.columns("occupancy"),
                "dwells": int(np.count_nonzero(own & (events.observed > 0))),
                **mean.columns("mean_dwell", suffix),
            }
        )
    return pd.DataFrame(rows)


def transition_table(events: DwellTable) -> "pd.DataFrame":
    """Every pair of levels has a row, since a transition that never happens says as much."""
    import pandas as pd

    ranks, entered = events.ranks(), np.flatnonzero(events.is_entered())
    size = ranks.max() + 1
    counts = np.bincount(size * ranks[entered - 1] + ranks[entered], minlength=size**2)
    times = np.bincount(ranks, events.observed)
    starts, ends = np.divmod(np.arange(size**2), size)
    rows = (starts != ends) & (times[starts] > 0) & (times[ends] > 0)
    rate = "rate_per_s" if events.in_seconds else "rate_per_sample"
    columns = {"from_level": starts[rows], "to_level": ends[rows], "count": counts[rows]}
    return pd.DataFrame(columns | {rate: counts[rows] / times[starts[rows]]})


def blockade_table(events: DwellTable) -> "pd.DataFrame":
    """The open pore is the common level that is farthest from zero current, whichever is closed."""
    import pandas as pd

    times = np.bincount(events.levels, events.observed)
    means = np.bincount(events.levels, events.observed * events.amplitudes) / np.where(
        times, times, 1
    )
    level = int(np.argmax(np.abs(means) * (times >= _LEAST_OPEN * times.sum())))
    if not (open_current := float(means[level])):
        raise InputError("The open pore carries no current, so a blockade has no relative depth.")
    depths = 1 - events.amplitudes / open_current
    is_blocked = (1 - means[events.levels] / open_current > 0) & (events.observed > 0)
    # A blockade that meets a sweep's end or a gap ends there.
    apart = np.cumsum(~events.is_entered())
    slots = np.zeros(len(events) + apart[-1], dtype=bool)
    slots[places := np.arange(len(events)) + apart - 1] = is_blocked
    firsts, lasts = (np.searchsorted(places, each) for each in (runs_of(slots) - [0, 1]).T)

    def totals(column: np.ndarray) -> np.ndarray:
        sums = np.append(0, np.cumsum(column))
        return sums[lasts + 1] - sums[firsts]

    durations, suffix = totals(events.observed), "_s" if events.in_seconds else ""
    return pd.DataFrame(
        {
            **({"sweep": events.sweeps[firsts]} if events.sweeps.any() else {}),
            f"start{suffix}": events.starts[firsts],
            f"duration{suffix}": durations,
            "depth": totals(events.observed * depths) / durations,
            "open_current": np.full(len(firsts), open_current),
            "dwells": lasts - firsts + 1,
            "measured": totals(events._settled() == 0) == 0,
            "censored": totals(~events.complete) > 0,
        }
    )
