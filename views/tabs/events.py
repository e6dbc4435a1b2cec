"""The Events tab: a table of events, whose chosen row is the event selected on the trace."""

from functools import partial
from typing import Any

import numpy as np

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import Kinetics
from views.components.table import Table, in_spoken_units
from views.components.widgets import beside, button, stack
from views.state.review import Review, selected_event
from views.tabs.events_base import IdealizationTab


class EventsTab(IdealizationTab):
    title = "Events"
    follows = (*IdealizationTab.follows, "marks", "framing")
    fields = ("dead_time",)

    def content(self) -> Any:
        self._table = Table(self._go, css_classes=["events"])
        hint = "In every sweep. Undo brings them back."
        self._clear_edits = button(
            "Remove all edits", partial(self.workspace.change, edits=()), hint
        )
        download = self.downloads.button("events", "Download these events")
        return stack(self._table, beside(download, self._clear_edits))

    def inputs(self, analysis: fs.Analysis) -> Any:
        return super().inputs(analysis), self.workspace.framing.zeroed

    def work(self, analysis: fs.Analysis, kinetics: Kinetics) -> tuple[fs.Events, float]:
        ideal = analysis.first.counted[0]
        return kinetics.events, ideal.amplitudes[ideal.closed] * self.workspace.framing.zeroed

    def draw(self, outcome: tuple[fs.Events, float]) -> str:
        events, zero = outcome
        if outcome != self.outcome:
            frame = events.to_frame()
            frame = frame.assign(amplitude=frame.amplitude - zero)
            frame, titles = in_spoken_units(frame, self.workspace.source.trace, "amplitude")
            self._table.fill(frame, **titles)
        self._highlight(events)
        return ""

    def reflect(self) -> None:
        super().reflect()
        self._clear_edits.visible = bool(self.workspace.settings.edits)
        if self.outcome and self.workspace.analysis:
            self._highlight(self.outcome[0])

    def _highlight(self, events: fs.Events) -> None:
        event, row = selected_event(self.workspace), None
        if event and events is (analysis := self.workspace.analysis).events:
            rows = np.flatnonzero((events.sweeps == event.sweep) | (analysis.pool is None))
            row = int(rows[event.row]) if len(rows) else None
        self._table.highlight(row)

    def _go(self, row: Any) -> None:
        sweeps = self.outcome[0].sweeps
        sweep = int(sweeps[row.name])
        first = int(np.argmax(sweeps == sweep))
        Review(self.workspace).show(sweep if self.is_of_pool else None, row.name - first)
