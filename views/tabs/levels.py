"""The Levels tab: several channels, sub-levels, and a nanopore's blockades."""

from typing import Any, NamedTuple

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.plots.levels import level_charts
from views.components.charts import ChartRow
from views.components.findings import FindingList
from views.components.table import Table, in_spoken_units
from views.components.widgets import Text, beside, heading, stack
from views.tabs.events_base import IdealizationTab


class ShownLevels(NamedTuple):
    kinetics: Kinetics
    charts: list[Any]
    levels: Any
    transitions: Any


class LevelsTab(IdealizationTab):
    title = "Levels"
    fields = ("dead_time",)

    def content(self) -> Any:
        self._about = Text(css_classes=["ladder"], look={"font-size": "13.5px"})
        self._findings = FindingList(css_classes=["cautions"])
        self._charts = ChartRow(self.chart("occupancy"), self.chart("blockades"))
        self._levels, self._transitions = Table(), Table()
        downloads = (
            self.downloads.button(kind, f"Download the {kind}")
            for kind in ("levels", "transitions", "blockades")
        )
        tables = (
            self._levels,
            heading("Transitions, from a level (row) to another"),
            self._transitions,
        )
        return stack(
            self._charts.layout, self._about, self._findings.layout, *tables, beside(*downloads)
        )

    def work(self, analysis: fs.Analysis, kinetics: Kinetics) -> ShownLevels:
        events = kinetics.events
        if events.objection:
            raise fs.InputError(f"{kinetics.headline()}.")
        counts = events.transitions().pivot(index="from_level", columns="to_level", values="count")
        counts = counts.map(lambda n: "" if n != n else f"{n:,.0f}").add_prefix("to ").reset_index()
        levels = events.sublevels().filter(regex="^(?!.*_(low|high))")
        return ShownLevels(kinetics, level_charts(kinetics), levels, counts)

    def draw(self, outcome: ShownLevels) -> str:
        self._charts.show(outcome.charts)
        self._about.say(*outcome.kinetics.about_channels())
        self._findings.show(outcome.kinetics.on("channels"))
        frame, titles = in_spoken_units(outcome.levels, self.workspace.source.trace, "current")
        self._levels.fill(frame, **titles)
        self._transitions.fill(outcome.transitions)
        return ""
