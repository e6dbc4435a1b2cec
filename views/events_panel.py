"""An idealization's events: Popen, amplitudes, dwell times, and a table that steps through them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import BasicTicker, CustomJSTickFormatter, DataRange1d

import fdrseg_core as fs
from fdrseg_core.channels.dwell_fits import log_histogram
from fdrseg_core.channels.events import Estimate
from fdrseg_core.exports.catalogue import stem_of
from fdrseg_core.exports.dwell_files import kinetics_table
from fdrseg_core.exports.tables import as_csv
from fdrseg_core.wording import amount, counted
from fdrseg_core.workflow.unused import effective
from views.charts import BLUE, GREY, ORANGE, chart, columns, grid, label_axes, plain_numbers
from views.detail_panel import DetailPanel
from views.download import Downloads
from views.table import Table
from views.widgets import CAUTION, Text, beside, button, callout, stack, typed
from views.workspace import Workspace

_BARS = ("left", "right", "top")


@dataclass(frozen=True)
class Kinetics:
    events: fs.Events
    amplitudes: dict[str, tuple[np.ndarray, np.ndarray]]  # counts and edges
    mixtures: dict[bool, fs.Mixture]
    table: Any
    pool: Any  # what the events depend on, if they are those of all sweeps
    merged: int  # dwells lost to the dead time


class EventsPanel(DetailPanel):
    title = "Events"
    follows = (*DetailPanel.follows, "settings")

    def __init__(self, workspace: Workspace, downloads: Downloads) -> None:
        self._downloads, self._pooled = downloads, False
        super().__init__(workspace)

    def settings(self) -> list[Any]:
        self._dead_time = self.controls.number(
            "Dead time",
            "Shorter dwells join the one before. Empty chooses it.",
            self._set_dead_time,
        )
        self._dead_time.param.update(min_width=140, max_width=170)
        self._pool = self.controls.tick(
            "Pool all sweeps",
            "Every sweep of this series, idealized with these settings.",
            self._set_pooled,
            align="center",
        )
        self._settings = beside(self._dead_time, self._pool, margin=(4, 0, 0, 0))
        return [self._settings]

    def content(self) -> Any:
        self._current = Text(quiet=True, align="center", css_classes=["current"])
        self._overall = Text(css_classes=["popen"])
        self._cautions = callout(CAUTION, css_classes=["doubts"])
        self._bars = {
            key: columns(*_BARS, name=f"bars {key}") for key in ("samples", "events", True, False)
        }
        self._curves: dict[Any, Any] = {opened: columns("x", "y") for opened in (True, False)}
        self._plots: dict[Any, Any] = {"samples": _histogram("Samples (grey) and events")}
        for opened, title in [(True, "Open times"), (False, "Shut times")]:
            self._plots[opened] = _histogram(title, x_axis_type="log")
        for key, source in self._bars.items():
            plot, colour = (
                self._plots.get(key, self._plots["samples"]),
                GREY if key == "samples" else BLUE,
            )
            plot.quad(
                "left",
                "right",
                "top",
                0,
                source=source,
                color=colour,
                line_color=None,
                fill_alpha=0.6,
            )
            if key in self._curves:
                plot.line("x", "y", source=self._curves[key], color=ORANGE, line_width=2)
                plain_numbers(plot)
        self._fits = Text(css_classes=["fits"], look={"font-size": "13.5px"})
        self._table = Table(self._zoom, css_classes=["events"])
        steps = [
            button(label, partial(self._table.step, by), align="center")
            for label, by in [("‹ Previous event", -1), ("Next event ›", 1)]
        ]
        return stack(
            self._overall,
            beside(*steps, self._current),
            self._cautions,
            grid(*self._plots.values()),
            self._fits,
            beside(
                button(
                    "Download these events",
                    partial(self.when_current, partial(self._download, "events")),
                ),
                button(
                    "Download the fits",
                    partial(self.when_current, partial(self._download, "kinetics")),
                ),
            ),
            self._table,
        )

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
        settings = analysis.settings if analysis else effective(workspace.settings)
        first = workspace.recording.series_of(origin.sweep)[0]
        return replace(origin, sweep=first), settings

    def reflect(self) -> None:
        workspace = self.workspace
        if workspace.source:
            in_seconds, dead_time = workspace.source.trace.sample_rate, workspace.settings.dead_time
            shown = typed(dead_time and dead_time * (1000 if in_seconds else 1))
            self._dead_time.param.update(
                label=f"Dead time ({'ms' if in_seconds else 'samples'})", value=shown
            )
        self._settings.visible = workspace.settings.method == "idealize"
        self._pool.visible = bool(workspace.recording and workspace.recording.n_sweeps > 1)
        super().reflect()

    def job(self, analysis: fs.Analysis) -> Callable[[], Kinetics]:
        recording, pool, shown = self.workspace.recording, self._pool_of_state(), self.outcome

        def work() -> Kinetics:
            events = analysis.first.events
            if pool and events is not None:
                known = shown and shown.pool == pool
                events = shown.events if known else fs.pooled_events(analysis, recording)
            if events is None:
                raise fs.InputError("Choose the method “Idealize an ion channel” to get events.")
            samples = np.histogram(analysis.fit.trace.present_values, 120)
            mixtures = {}
            for opened in (True, False):
                with suppress(fs.InputError):  # too few dwells
                    mixtures[opened] = events.fit(opened)
            amplitudes = {"samples": samples, "events": np.histogram(events.amplitudes, samples[1])}
            ideal = None if pool else analysis.ideal
            merged = len(ideal.sequence) - len(events) if ideal else 0
            return Kinetics(events, amplitudes, mixtures, kinetics_table(events), pool, merged)

        return work

    def draw(self, outcome: Kinetics) -> str:
        events, trace = outcome.events, self.workspace.source.trace
        scale, unit = (1000, "ms") if events.in_seconds else (1, "samples")
        npo = f", NPo {_with_interval(events.npo())}" * bool(events.open_channels.max() > 1)
        merged = f", which merged away {outcome.merged:,} more" * bool(outcome.merged)
        self._overall.say(
            f"Popen {_with_interval(events.popen())}{npo}, from {counted(len(events), 'dwell')} "
            f"at a dead time of {amount(scale * events.dead_time, unit)}{merged}."
        )
        unseen = any(
            each.time_constants.min() < events.dead_time for each in outcome.mixtures.values()
        )
        self._cautions.say(
            *events.cautions(),
            "A time constant below the dead time is fitted to its tail alone, and is unreliable."
            * bool(unseen),
        )
        for key, (counts, edges) in outcome.amplitudes.items():
            self._bars[key].data = dict(
                zip(_BARS, (edges[:-1], edges[1:], np.sqrt(counts)), strict=True)
            )
        label_axes(self._plots["samples"], trace.value_label, "Count")
        sentences = [self._draw_dwells(outcome, opened, scale, unit) for opened in (True, False)]
        rates = outcome.table[outcome.table.quantity.str.contains("rate")]
        if len(rates):
            listing = " and ".join(f"{row.value:.3g} {row.unit[1:]}" for row in rates.itertuples())
            sentences.append(
                "As one two-state channel, corrected for missed events, it opens and closes at"
                f" {listing}."
            )
        self._fits.say(*sentences)
        if self.outcome is None or self.outcome.events is not events:
            self._current.say()
            self._table.fill(events.to_frame())
        return ""

    def _draw_dwells(self, outcome: Kinetics, opened: Any, scale: float, unit: str) -> str:
        events, name = outcome.events, "Open" if opened else "Shut"
        dwells, mixture = events.dwell_times(opened), outcome.mixtures.get(opened)
        label_axes(self._plots[opened], f"Duration ({unit})", "Count")
        if mixture is None:
            self._bars[opened].data, self._curves[opened].data = (
                {key: [] for key in _BARS},
                {"x": [], "y": []},
            )
            return f"{name} times: too few complete dwells to fit."
        sample = 1 / (self.workspace.source.trace.sample_rate or 1)
        on_grid = np.allclose(dwells / sample, np.rint(dwells / sample))
        edges, counts = log_histogram(dwells, events.dead_time, sample * on_grid)
        self._bars[opened].data = dict(
            zip(_BARS, (scale * edges[:-1], scale * edges[1:], np.sqrt(counts)), strict=True)
        )
        self._curves[opened].data = {
            "x": scale * np.sqrt(edges[:-1] * edges[1:]),
            "y": np.sqrt(mixture.expected(edges)),
        }
        parts = (
            f"{amount(scale * tau, unit)} ({area:.0%})"
            for tau, area in zip(mixture.time_constants, mixture.areas, strict=True)
        )
        return f"{name} times: τ = {', '.join(parts)}, from {counted(mixture.count, 'dwell')}."

    def _set_dead_time(self, value: float | None) -> None:
        self.workspace.change(
            dead_time=value and value / (1000 if self.workspace.source.trace.sample_rate else 1)
        )

    def _set_pooled(self, pooled: bool) -> None:
        self._pooled = pooled
        self._refresh()

    def _zoom(self, row: Any) -> None:
        workspace = self.workspace
        trace, suffix = workspace.source.trace, "_s" if "start_s" in row else ""
        start, rate = (
            row[f"start{suffix}"] - trace.start_time * bool(suffix),
            trace.sample_rate or 1,
        )
        workspace.zoom_to(start * rate, (start + row[f"duration{suffix}"]) * rate)
        duration = amount(
            row[f"duration{suffix}"] * (1000 if suffix else 1), "ms" if suffix else "samples"
        )
        state = "Open" if row["open_channels"] else "Shut"
        self._current.say(f"{state} for {duration}, at {amount(row['amplitude'], trace.unit)}")
        if "sweep" in row and row["sweep"] != workspace.source.origin.sweep:
            workspace.select(sweep=int(row["sweep"]))

    def _download(self, what: str) -> None:
        shown, stem = self.outcome, stem_of(self.workspace.source)
        self._downloads.send(
            f"{stem}.pooled.{what}.csv" if shown.pool else f"{stem}.{what}.csv",
            lambda: as_csv(shown.events.to_frame() if what == "events" else shown.table),
        )


def _histogram(title: str, **options: Any) -> Any:
    """With a square-root count axis, on which every bin has about the same scatter."""
    plot = chart(title, y_range=DataRange1d(start=0), height=230, **options)
    plot.yaxis.ticker = BasicTicker(min_interval=1, desired_num_ticks=5)
    plot.yaxis.formatter = CustomJSTickFormatter(
        code="return (+(tick * tick).toPrecision(3)).toLocaleString('en')"
    )
    return plot


def _with_interval(estimate: Estimate) -> str:
    interval = (
        ""
        if np.isnan(estimate.low)
        else f" (95% interval {estimate.low:.3g} to {estimate.high:.3g})"
    )
    return f"{estimate.value:.3g}{interval}"
