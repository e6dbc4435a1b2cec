"""A second look at a few sweeps, with their capacitive spike left out instead of subtracted.

The spike is learned from the sweeps themselves. If they are few and mostly open, it can take an
opening with it, which leaves a false level that is visited only just after the step.
"""

from dataclasses import replace

import numpy as np

from fdrseg_core.data.findings import Finding
from fdrseg_core.experiments.part import Part
from fdrseg_core.experiments.sharing import Measured

_FEW_SWEEPS = 12
_RARE = 0.05  # of the time, at an outer level
_KEPT = 0.8  # of the transitions must lie after the spike, or the channel's response is in it


def without_spike(own: Measured) -> Part:
    """The part so changed if it may have a false level, and else as it is."""
    part, result = own
    events, settings = result.events, part.settings
    if events is None or result.spike is None or settings.levels or settings.edits:
        return part
    times = np.bincount(events.ranks(), events.observed)
    is_suspect = len(times) > 2 and times[[0, -1]].min() < _RARE * times.sum()
    if not is_suspect or len(np.unique(events.sweeps)) > _FEW_SWEEPS:
        return part
    return part.with_settings(subtract_locked=False, exclude=(*settings.exclude, result.spike))


def simpler_of(first: list[Measured], second: list[Measured]) -> list[Measured]:
    """The second result if a level has gone with the spike, and the gating has not."""
    before, (part, after) = first[0].result, second[0]
    if part == first[0].part or before.events is None or after.events is None:
        return first
    has_fewer = after.events.ranks().max() < before.events.ranks().max()
    if after.events.objection or not has_fewer or after.transitions < _KEPT * before.transitions:
        return first
    findings = (*after.findings, Finding.of("spike-left-out"))
    return [Measured(part, replace(after, findings=findings))]
