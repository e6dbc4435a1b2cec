"""The selection and the cursors, and the history for Undo and Redo."""

from dataclasses import dataclass, replace
from typing import Any, Self

import fdrseg_core as fs

Place = tuple[int, float]  # a sweep, and a sample in it
Corrections = dict[str, Any]

CORRECTIONS = {  # the settings, and what to call a change of each
    "edits": "an edit",
    "exclude": "an exclusion",
    "exclude_in": "an exclusion",
    "reject": "a change of the rejected sweeps",
    "levels": "a change of the levels",
    "closed": "a change of the closed level",
}
_MOST_STEPS = 200


@dataclass(frozen=True)
class Marks:
    """The selection and the cursors, which affect no result.

    An event is identified by a sample inside it, because its index changes with β.
    """

    selected: Place | None = None
    seen: frozenset[Place] = frozenset()
    cursors: tuple[float, float] | None = None  # in samples
    part: tuple[float, float] | None = None  # what was selected, before it joined a neighbour

    def selecting(self, place: Place) -> Self:
        return replace(self, selected=place, part=None, seen=self.seen | {place})


@dataclass(frozen=True)
class History:
    """Snapshots of the settings that can be undone. The latest is last in each tuple."""

    done: tuple[Corrections, ...] = ()
    undone: tuple[Corrections, ...] = ()

    def noting(self, before: fs.Settings, after: fs.Settings) -> "History":
        if (corrections := corrections_in(before)) == corrections_in(after):
            return self
        return History((*self.done, corrections)[-_MOST_STEPS:])

    def back(self, now: fs.Settings) -> tuple["History", Corrections]:
        return History(self.done[:-1], (*self.undone, corrections_in(now))), self.done[-1]

    def forward(self, now: fs.Settings) -> tuple["History", Corrections]:
        return History((*self.done, corrections_in(now)), self.undone[:-1]), self.undone[-1]


def corrections_in(settings: fs.Settings) -> Corrections:
    return {name: getattr(settings, name) for name in CORRECTIONS}
