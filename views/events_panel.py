"""An idealization's events: Popen, amplitudes, dwell times, and a table that steps through them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import fdrseg_core as fs
from fdrseg_core.exports.catalogue import stem_of
from fdrseg_core.exports.tables import as_csv
from fdrseg_core.kinetics.summary import PERIODS, Kinetics
from fdrseg_core.plots.histograms import BINS, event_charts
from fdrseg_core.wording import amount
from views.charts import Chart, ChartRow
from views.detail_panel import DetailPanel
from views.download import Downloads
from views.table import Table
from views.widgets import CAUTION, Text, beside, button, callout, stack
from views.workspace import Workspace


@dataclass(frozen=True)
class ShownEvents:
    kinetics: Kinetics
    charts: list[Any]
    pool: Any  # what the events depend on, if they are those of all sweeps
    merged: int  # dwells lost to the dead time


class EventsPanel(DetailPanel):
    title = "Events"
    follows = (*DetailPanel.follows, "settings")

    def __init__(self, workspace: Workspace, downloads: Downloads) -> None:
        self._downloads, self._pooled = downloads, False
        super().__init__(workspace)

    def settings(self) -> list[Any]:
        dead_time = self.field("dead_time")
        dead_time.param.update(min_width=140, max_width=170)
        self._pool = self.controls.tick(
            "Pool all sweeps",
            "Every sweep of this series, idealized with these settings.",
            self._set_pooled,
            align="center",
        )
        self._settings = beside(dead_time, self._pool, margin=(4, 0, 0, 0))
        return [self._settings]

    def content(self) -> Any:
        self._current = Text(quiet=True, align="center", css_classes=["current"])
        self._overall = Text(css_classes=["popen"])
        self._cautions = callout(CAUTION, css_classes=["doubts"])
        self._charts = ChartRow(*(Chart(name, height=230) for name in ("amplitudes", *PERIODS)))
        self._fits = Text(css_classes=["fits"], look={"font-size": "13.5px"})
        self._table = Table(self._zoom, css_classes=["events"])
        steps = [
            button(label, partial(self._table.step, by), align="center")
            for label, by in [("‹ Previous event", -1), ("Next event ›", 1)]
        ]
        downloads = [
            button(label, partial(self.when_current, partial(self._download, what)))
            for label, what in [
                ("Download these events", "events"),
                ("Download the fits", "kinetics"),
            ]
        ]
        above = (self._overall, beside(*steps, self._current), self._cautions)
        return stack(*above, self._charts.layout, self._fits, beside(*downloads), self._table)

    def subject(self, analysis: fs.Analysis) -> Any:
        return super().subject(analysis), self._pool_of_state()

    def holds_for_new_trace(self) -> bool:
        """So that stepping through a pool keeps its place from sweep to sweep."""
        pool = self._pool_of_state()
        return bool(self.outcome and pool and self.outcome.pool == pool)

    def _pool_of_state(self) -> Any:
        """What a pool depends on, which is the same from each of its sweeps; None for no pool."""
        workspace = self.workspace
        if not (self._pooled and self._pool.visible):
            return None
        origin, analysis = workspace.source.origin, workspace.analysis
        settings = analysis.settings if analysis else workspace.settings.effective()
        first = workspace.recording.series_of(origin.sweep)[0]
        return replace(origin, sweep=first), settings

    def reflect(self) -> None:
        workspace = self.workspace
        self.show("dead_time")
        self._settings.visible = workspace.settings.idealizes
        self._pool.visible = bool(workspace.recording and workspace.recording.n_sweeps > 1)
        super().reflect()

    def job(self, analysis: fs.Analysis) -> Callable[[], ShownEvents]:
        recording = self.workspace.recording
        pool = self._pool_of_state()
        shown = self.outcome

        def work() -> ShownEvents:
            ideal, events = analysis.ideal, analysis.first.events
            if ideal is None or events is None:
                raise fs.InputError("Choose the method “Idealize an ion channel” to get events.")
            if pool and shown and shown.pool == pool:
                kinetics = shown.kinetics
            else:
                kinetics = Kinetics(fs.pooled_events(analysis, recording) if pool else events)
            charts = event_charts(kinetics, np.histogram(ideal.trace.present_values, BINS))
            merged = 0 if pool else len(ideal.sequence) - len(events)
            return ShownEvents(kinetics, charts, pool, merged)

        return work

    def draw(self, outcome: ShownEvents) -> str:
        kinetics = outcome.kinetics
        merged = f", which merged away {outcome.merged:,} more" if outcome.merged else ""
        self._overall.say(f"{kinetics.headline()}{merged}.")
        self._cautions.say(*kinetics.cautions())
        self._charts.show(outcome.charts)
        self._fits.say(*kinetics.fits())
        if self.outcome is None or self.outcome.kinetics.events is not kinetics.events:
            self._current.say()
            self._table.fill(kinetics.events.to_frame())
        return ""

    def _set_pooled(self, pooled: bool) -> None:
        self._pooled = pooled
        self._refresh()

    def _zoom(self, row: Any) -> None:
        workspace = self.workspace
        trace, events = workspace.source.trace, self.outcome.kinetics.events
        start, duration = events.starts[row.name], events.durations[row.name]
        if events.in_seconds:
            workspace.zoom_to(trace.index_at(start), trace.index_at(start + duration))
        else:
            workspace.zoom_to(start, start + duration)
        state = "Open" if row["open_channels"] else "Shut"
        amplitude = amount(row["amplitude"], trace.unit)
        self._current.say(f"{state} for {events.spoken(duration)}, at {amplitude}")
        if "sweep" in row and row["sweep"] != workspace.source.origin.sweep:
            workspace.select(sweep=int(row["sweep"]))

    def _download(self, what: str) -> None:
        kinetics, stem = self.outcome.kinetics, stem_of(self.workspace.source)
        self._downloads.send(
            f"{stem}.pooled.{what}.csv" if self.outcome.pool else f"{stem}.{what}.csv",
            lambda: as_csv(kinetics.events.to_frame() if what == "events" else kinetics.table()),
        )
