"""The Bursts tab: the critical shut time, histograms, and a table that zooms to each burst."""

from itertools import filterfalse
from typing import Any

import fdrseg_core as fs
from fdrseg_core.kinetics.bursts import Bursts
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.plots.histograms import burst_charts
from views.components.charts import ChartRow
from views.components.findings import FindingList, is_always_shown
from views.components.table import Table, in_spoken_units
from views.components.widgets import Text, stack
from views.tabs.events_base import IdealizationTab


class BurstsTab(IdealizationTab):
    title = "Bursts"
    fields = ("t_crit",)

    def content(self) -> Any:
        self._about = Text(css_classes=["bursts"])
        self._findings = FindingList()
        names = ("burst lengths", "burst openings", "burst popen")
        self._charts = ChartRow(*(self.chart(name) for name in names))
        self._table = Table(self._zoom)
        download = self.downloads.button("bursts", "Download these bursts")
        return stack(self._about, self._charts.layout, self._findings.layout, download, self._table)

    def work(self, analysis: fs.Analysis, kinetics: Kinetics) -> tuple[Bursts, Kinetics, Any]:
        if kinetics.events.objection:
            raise fs.InputError(f"{kinetics.headline()}.")
        if kinetics.bursts is None:
            raise fs.InputError(
                "The shut times do not show two components that the dead time leaves apart, so they"
                " suggest no bursts. Type a t_crit to have some all the same."
            )
        return kinetics.bursts, kinetics, burst_charts(kinetics)

    def draw(self, outcome: tuple[Bursts, Kinetics, Any]) -> str:
        bursts, kinetics, charts = outcome
        self._about.say(*kinetics.about_bursts())
        self._about.greyed = self._about.lines if kinetics.is_unreliable("bursts") else []
        self._findings.show(filterfalse(is_always_shown, kinetics.on("bursts")))
        self._charts.show(charts)
        if self.outcome is None or self.outcome[0] is not bursts:
            frame, titles = in_spoken_units(bursts.to_frame(), self.workspace.source.trace)
            self._table.fill(frame, **titles)
        return ""

    def _zoom(self, row: Any) -> None:
        bursts = self.outcome[0]
        self.go_to(bursts.starts[row.name], bursts.lengths[row.name], row.get("sweep"))
