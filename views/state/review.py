"""Checking an idealization's events by eye, and correcting them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from typing import Any, NamedTuple

import numpy as np

import fdrseg_core as fs
from fdrseg_core.channels.editing import edit_to
from fdrseg_core.filters.response import half_rise
from fdrseg_core.kinetics.dwells import Dwells
from views.persistence.marks import CORRECTIONS
from views.state.workspace import Workspace

# The zoom is left alone while the event fills between these shares of the view.
_SMALLEST, _LARGEST = 0.004, 0.85
_MOST_EDITS_IN_A_STEP = 4  # more than this is a bulk change, which has no one place to show
_ROOM = 3  # the margin on each side of a brief event, as a multiple of its length


class Event(NamedTuple):
    """One row of the events' table. Its times count in samples of the idealization."""

    ideal: fs.Idealization
    dwells: Dwells
    sweep: int
    row: int  # among the events of its sweep
    part: tuple[float, float] | None = None  # the stretch that an edit merged into it, if any

    @property
    def start(self) -> float:
        return float(self.dwells.times[self.row - 1]) if self.row else 0.0

    @property
    def stop(self) -> float:
        is_last = self.row == len(self.dwells.times)
        return float(self.dwells.n if is_last else self.dwells.times[self.row])

    @property
    def level(self) -> int:
        return int(self.dwells.states[self.row])

    @property
    def merged(self) -> int:
        """The number of transitions inside it that the dead time has hidden."""
        times = self.ideal.transitions
        return int(np.count_nonzero((times > self.start) & (times < self.stop)))

    @property
    def span(self) -> tuple[float, float]:
        """Its start and stop, in samples of the whole trace."""
        return self.start + self.ideal.raw.offset, self.stop + self.ideal.raw.offset

    @property
    def edit_span(self) -> tuple[float, float]:
        """The span that the next edit is to change."""
        return self.part or self.span


def selected_event(workspace: Workspace) -> Event | None:
    analysis, place = workspace.analysis, workspace.marks.selected
    if not (analysis and analysis.ideal and place and place[0] == (analysis.source.sweep or 0)):
        return None
    dwells = analysis.ideal.resolved(analysis.settings.dead_time)
    if not 0 <= (sample := place[1] - analysis.ideal.raw.offset) <= dwells.n:
        return None
    event = Event(analysis.ideal, dwells, place[0], int(np.searchsorted(dwells.times, sample)))
    part = workspace.marks.part
    is_joined = part and max(part[0] - event.span[0], event.span[1] - part[1]) > 1
    return event._replace(part=part) if is_joined else event


def _when_current(action: Callable[..., None]) -> Callable[..., None]:
    """Delay an action until the fit is current, as keys can be pressed faster than fits finish."""

    @wraps(action)
    def waiting(review: "Review", *arguments: Any) -> None:
        def act() -> None:
            if review.workspace.analysis.ideal:
                review.workspace.hint = ""
                action(review, *arguments)

        review.workspace.when_current(act)

    return waiting


class Review:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    @_when_current
    def select_at(self, sample: float) -> None:
        self._select(self._sweep, sample)

    def deselect(self) -> None:
        marks = replace(self.workspace.marks, selected=None)
        self.workspace.param.update(marks=marks, drag="", hint="")

    @_when_current
    def show(self, sweep: int | None, row: int) -> None:
        """Go to an event by its row among those of its sweep."""
        sweep = self._sweep if sweep is None else sweep
        if sweep in (ideals := self._ideals()):
            self._go(self._event(ideals[sweep], sweep, row))

    @_when_current
    def step(self, by: int) -> None:
        """Go to the next or previous event: from the selected one, or else from the view's edge."""
        workspace, ideals = self.workspace, self._ideals()
        (left, right), event = workspace.visible_span(), selected_event(workspace)
        if event and event.span[0] < right and event.span[1] > left:
            event = event._replace(row=event.row + by, part=None)
        else:
            event = self._event(ideals[self._sweep], self._sweep, 0)
            ends = np.subtract([left, right], event.ideal.raw.offset)
            first, last = np.searchsorted(event.dwells.times, ends).tolist()
            # Skip a dwell that is only partly in view.
            event = event._replace(row=min(first + 1, last) if by > 0 else max(last - 1, first))
        if not 0 <= event.row < len(event.dwells.states):
            onward = [number for number in sorted(ideals)[::by] if by * (number - event.sweep) > 0]
            if not onward:
                workspace.hint = f"That is the {'last' if by > 0 else 'first'} event."
                return
            event = self._event(ideals[onward[0]], onward[0], 0 if by > 0 else -1)
        self._go(event)

    @_when_current
    def go_to_least_certain(self) -> None:
        """Go to the event with the highest q-value, of those not yet selected or edited."""
        analysis, seen, best = self.workspace.analysis, self.workspace.marks.seen, []
        for sweep, ideal in self._ideals().items():
            event = self._event(ideal, sweep, 0)
            if (q_values := ideal.q_values_of(event.dwells)) is None or len(q_values) == 1:
                continue
            places = [sample - ideal.raw.offset for number, sample in seen if number == sweep]
            q_values[np.searchsorted(event.dwells.times, places)] = np.nan
            if sweep not in analysis.first.left_out and not np.isnan(q_values).all():
                row = int(np.nanargmax(q_values))
                best.append((q_values[row], event._replace(row=row)))
        if best:
            self._go(max(best, key=lambda pair: pair[0])[1])
        else:
            self.workspace.hint = "No event with a q-value is left unseen."

    @_when_current
    def reject(self) -> None:
        """Merge the selected event into the dwell before it, as the dead time would."""
        if (event := selected_event(self.workspace)) and not event.part:
            states, row = event.dwells.states, event.row
            level = states[row - 1 if row else 1] if len(states) > 1 else event.ideal.closed
            if level != event.level:
                self._set_level(event, level)

    @_when_current
    def move_level(self, by: int) -> None:
        event = selected_event(self.workspace)
        if event and 0 <= event.level + by < len(event.ideal.amplitudes):
            self._set_level(event, event.level + by)

    @_when_current
    def move_edges(self, left: float, right: float) -> None:
        """Move the selected event's edges, in samples of the whole trace. Its neighbours adjust."""
        if (event := selected_event(self.workspace)) is None:
            return
        states, row = event.dwells.states, event.row
        start, stop = self._inside(left, right)
        # The trace's ends cannot be moved, and a tiny move is only the browser's rounding.
        start = event.start if row == 0 or abs(start - event.start) < 0.01 else start
        stop = event.stop if row == len(states) - 1 or abs(stop - event.stop) < 0.01 else stop
        if event.part or not start < stop or (start, stop) == (event.start, event.stop):
            self.workspace.param.trigger("marks")  # the handles go back
            return
        pieces = [
            (states[row - 1], event.start, start),
            (states[(row + 1) % len(states)], stop, event.stop),
        ]
        if event.merged:
            # Brief events that the dead time hides inside it still count for Popen, so paint only
            # the parts that are added.
            pieces += [(event.level, start, event.start), (event.level, event.stop, stop)]
        else:
            pieces.append((event.level, start, stop))
        self._edit(*pieces)
        self._select_placed(start, stop)
        if (first := max(start, event.start)) < (last := min(stop, event.stop)):
            self._select(
                event.sweep, (first + last) / 2 + event.ideal.raw.offset
            )  # so Undo keeps it

    @_when_current
    def add(self, left: float, right: float) -> None:
        """Add an event at the level nearest to the samples, other than the level they have now."""
        ideal, (start, stop) = self.workspace.analysis.ideal, self._inside(left, right)
        rows = slice(int(start), int(stop) + 1)
        samples = ideal.trace.values[rows]
        if len(ideal.amplitudes) == 1:
            self.workspace.hint = "There is only one level. Type another under Levels first."
        elif start == stop or np.isnan(samples).all():
            self.workspace.hint = "Those samples are not analysed."
        else:
            distances = np.abs(ideal.amplitudes - np.nanmean(samples))
            distances[np.bincount(ideal.states[rows]).argmax()] = np.inf
            self._edit((distances.argmin(), start, stop))
            self._select_placed(start, stop)

    def undo(self, redo: bool = False) -> None:
        """Undo or redo a step, say what changed, and bring an affected edit into view."""
        workspace, before = self.workspace, self.workspace.settings
        (workspace.redo if redo else workspace.undo)()
        changed = [
            name
            for name in CORRECTIONS
            if getattr(before, name) != getattr(workspace.settings, name)
        ]
        edits = set(before.edits) ^ set(workspace.settings.edits)
        if not changed:
            return
        hint = f"{'Redone' if redo else 'Undone'}: {CORRECTIONS[changed[0]]}."
        if 0 < len(edits) <= _MOST_EDITS_IN_A_STEP and workspace.settings.takes("edits"):
            sweep, start, stop, _ = max(edits, key=lambda edit: edit[2] - edit[1])
            if sweep == self._sweep or (
                workspace.source.series and sweep in workspace.source.series.traces
            ):
                self._visit(sweep, start, stop, zoom=False)
        workspace.loader.then(lambda: workspace.param.update(hint=hint))

    @property
    def _sweep(self) -> int:
        return self.workspace.source.sweep or 0

    def _ideals(self) -> dict[int, fs.Idealization]:
        analysis = self.workspace.analysis
        pool = analysis.pool
        pooled = dict(zip(pool.numbers, pool.sweeps, strict=True)) if pool else {}
        return pooled | {self._sweep: analysis.ideal}

    def _event(self, ideal: fs.Idealization, sweep: int, row: int) -> Event:
        dwells = ideal.resolved(self.workspace.analysis.settings.dead_time)
        return Event(ideal, dwells, sweep, row % len(dwells.states))

    def _select(self, sweep: int, sample: float) -> None:
        self.workspace.marks = self.workspace.marks.selecting((sweep, float(sample)))

    def _go(self, event: Event) -> None:
        self._select(event.sweep, sum(event.span) / 2)
        self._visit(event.sweep, *event.span, zoom=True)

    def _visit(self, sweep: int, start: float, stop: float, zoom: bool) -> None:
        if sweep != self._sweep:
            self.workspace.select(sweep=sweep)
        self.workspace.loader.then(partial(self._bring_into_view, start, stop, zoom))

    def _bring_into_view(self, start: float, stop: float, zoom: bool) -> None:
        left, right = self.workspace.visible_span()
        width, length = right - left, stop - start
        if zoom and not _SMALLEST * width <= length <= _LARGEST * width:
            room = _ROOM * length if length < _SMALLEST * width else 0
            self.workspace.zoom_to(start - room, stop + room)
        elif start < left or stop > right:
            self.workspace.centre_on((start + stop) / 2)

    def _inside(self, left: float, right: float) -> list[float]:
        raw = self.workspace.analysis.ideal.raw
        return np.clip(np.sort([left, right]) - raw.offset, 0, len(raw)).round(3).tolist()

    def _set_level(self, event: Event, level: int) -> None:
        """Remember the stretch, so that a second key does not change the dwell it merges into."""
        self.workspace.marks = replace(self.workspace.marks, part=event.edit_span)
        start, stop = np.subtract(event.edit_span, event.ideal.raw.offset)
        self._edit((level, start, stop))

    def _edit(self, *pieces: tuple[Any, float, float]) -> None:
        """Apply pieces of (level, start, stop) together, as one step of the history."""
        workspace = self.workspace
        new = (
            edit_to(level, workspace.analysis.ideal, start, stop, self._sweep)
            for level, start, stop in pieces
            if start < stop
        )
        workspace.change(edits=(*workspace.settings.edits, *new))

    def _select_placed(self, start: float, stop: float) -> None:
        """Select an event that was placed by hand, and help the user to judge its edges.

        A slow filter delays the trace, so the filtered fit is switched on for comparison.
        """
        workspace = self.workspace
        ideal, events = workspace.analysis.ideal, workspace.analysis.first.events
        self._select(self._sweep, (start + stop) / 2 + ideal.raw.offset)
        if is_delayed := (ideal.delay + half_rise(ideal.kernel) >= 1):
            workspace.frame(hidden=workspace.framing.hidden - {"filtered"})
        if (stop - start) * events.sample_interval < events.dead_time:
            dead_time = events.spoken(events.dead_time)
            workspace.hint = f"Under the dead time of {dead_time}, it counts for Popen alone."
        elif is_delayed:
            workspace.hint = "The filter delays the trace: match it with the purple curve."
