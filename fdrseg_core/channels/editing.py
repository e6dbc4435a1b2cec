"""Corrections by hand, laid over an idealization.

Each says that the current had some level from one time to another. It names no event and no index,
so it means the same at any β, with other levels, and after another baseline has been taken out.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import amount, counted
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.data.parameters import Edit, Parameters, parameter
from fdrseg_core.data.trace import moment
from fdrseg_core.kinetics.dwells import Dwells

_NEAR = 0.25  # of the gap to the next level: how far from a level an edit may lie
_AROUND = 500  # samples to each side, over which what was subtracted is measured


@dataclass(frozen=True)
class EditSettings(Parameters):
    title: ClassVar = "idealization"
    edits: tuple[Edit, ...] = parameter(
        (), "Edits", "By hand: the recorded current's level between two samples.", flag="edit"
    )


def edit_to(level: int, ideal: Idealization, start: float, stop: float, sweep: int) -> Edit:
    """The edit that puts some of an idealization's own samples at one of its levels."""
    current = ideal.amplitudes[level] + _subtracted(ideal, start, stop)
    offset = ideal.raw.offset
    return sweep, float(start + offset), float(stop + offset), float(f"{current:.7g}")


def edited(ideal: Idealization, edits: Iterable[Edit], sweep: int) -> Idealization:
    """With those of the edits that are of this sweep. A later one overrules an earlier."""
    dwells, done, lost = ideal.dwells, [], []
    slack = max(1.0, 0.5 / float(ideal.kernel.max()))  # about half the filter's rise
    for _, *ends, current in (edit for edit in edits if edit[0] == sweep):
        start, stop = np.clip(np.subtract(ends, ideal.raw.offset), 0, dwells.n).tolist()
        if start == stop:  # it lies outside the window
            continue
        if (level := _level_of(ideal, current - _subtracted(ideal, start, stop))) is None:
            lost.append((start, current))
        else:
            dwells = painted(dwells, start, stop, level, slack)
            done.append((start, stop))
    if lost:
        warning = (
            f"{counted(len(lost), 'edit')} could not be applied, for want of a level: the first, at"
            f" {moment(ideal.raw, round(lost[0][0]))} of sweep {sweep}, names"
            f" {amount(lost[0][1], ideal.raw.unit)}."
        )
        ideal = replace(ideal, lost_edits=warning)
    if not done:
        return ideal
    result = replace(
        ideal, transitions=dwells.times, sequence=dwells.states, edited=_joined(done), q_values=None
    )
    if ideal.q_values is None:
        return result
    before = np.searchsorted(ideal.transitions, np.append(0, dwells.times) + dwells.lengths / 2)
    return replace(
        result, q_values=np.where(result.by_hand(dwells), np.nan, ideal.q_values[before])
    )


def painted(dwells: Dwells, start: float, stop: float, level: int, slack: float) -> Dwells:
    """With one level from `start` to `stop`.

    Another β may time an event a little differently. So what would be left of a dwell that is
    mostly covered goes too, if it is shorter than `slack`.
    """
    edges = np.concatenate([[0], dwells.times, [dwells.n]])
    first, last = np.searchsorted(edges, start, "right") - 1, np.searchsorted(edges, stop) - 1
    if start - edges[first] < min(slack, min(edges[first + 1], stop) - start):
        start = edges[first]
    if edges[last + 1] - stop < min(slack, stop - max(edges[last], start)):
        stop = edges[last + 1]
    edges = np.concatenate([edges[: first + 1], [start, stop], edges[last + 1 :]])
    states = np.concatenate([dwells.states[: first + 1], [level], dwells.states[last:]])
    lasting = np.diff(edges) > 0
    return Dwells(edges[:-1][lasting][1:], states[lasting], dwells.n).resolved(0)


def _subtracted(ideal: Idealization, start: float, stop: float) -> float:
    """The baseline, drift and leak that conditioning took out there."""
    if ideal.scaled_to is not None:  # a ramp's level is no one recorded current, but a scaled one
        return 0.0
    near = slice(max(int(start) - _AROUND, 0), int(stop) + _AROUND)
    differences = ideal.raw.values[near] - ideal.trace.values[near]
    differences = differences[~np.isnan(differences)]
    return float(np.median(differences)) if len(differences) else 0.0


def _level_of(ideal: Idealization, current: float) -> int | None:
    distances = np.abs(ideal.amplitudes - current)
    level = int(distances.argmin())
    gaps = np.delete(np.abs(ideal.amplitudes - ideal.amplitudes[level]), level)
    allowed = max(_NEAR * gaps.min() if len(gaps) else 0, ideal.sigmas[level] / 2)
    return level if distances[level] <= allowed else None


def _joined(ranges: list[tuple[float, float]]) -> Floats:
    """In order, with those that touch as one."""
    starts, stops = np.array(sorted(ranges)).T
    reach = np.maximum.accumulate(stops)
    firsts = np.flatnonzero(np.append(True, starts[1:] > reach[:-1]))
    return np.column_stack([starts[firsts], np.maximum.reduceat(stops, firsts)])
