"""The Time course tab: Popen along the trace or through the sweep, and from sweep to sweep."""

from typing import Any

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.plots.course import about_latencies, course_charts
from views.components.charts import ChartRow
from views.components.table import Table, in_spoken_units
from views.components.widgets import beside, stack
from views.tabs.events_base import IdealizationTab


class TimeCourseTab(IdealizationTab):
    title = "Time course"

    def content(self) -> Any:
        self._course = self.chart("course")
        self._charts = ChartRow(self.chart("by sweep"), self.chart("latencies"))
        self._table = Table(lambda row: self.workspace.select(sweep=int(row["sweep"])))
        self._sweeps = stack(self._charts.layout, self._table)
        self._download = self.downloads.button("sweeps", "Download the sweeps")
        downloads = beside(self.downloads.button("course", "Download the course"), self._download)
        return stack(self._course.layout, self._sweeps, downloads)

    def work(self, analysis: fs.Analysis, kinetics: Kinetics) -> tuple[list[Any], Any]:
        if kinetics.events.objection:
            raise fs.InputError(f"{kinetics.headline()}.")
        return course_charts(analysis), analysis.by_sweep() if analysis.first.sweeps else None

    def draw(self, outcome: tuple[list[Any], Any]) -> str:
        charts, sweeps = outcome
        self._course.show(charts[0])
        self._sweeps.visible = self._download.visible = sweeps is not None
        if sweeps is None:
            return ""
        self._charts.show(charts[1:])
        if self.outcome is None or not sweeps.equals(self.outcome[1]):
            shown = sweeps.drop(columns=sweeps.filter(like="counted_from").columns)
            frame, titles = in_spoken_units(shown, self.workspace.source.trace, "baseline")
            self._table.fill(frame, **titles, npo="NPo")
        return about_latencies(sweeps, self.workspace.source.trace)
