"""The Kinetics tab: an idealization's Popen, amplitudes and dwell times, with their fits."""

from itertools import filterfalse
from typing import Any, NamedTuple

import numpy as np

import fdrseg_core as fs
from fdrseg_core.kinetics.summary import PERIODS, Kinetics
from fdrseg_core.plots.histograms import event_charts, histogram_of
from views.components.charts import ChartRow
from views.components.findings import FindingList, is_always_shown
from views.components.widgets import Text, stack
from views.tabs.events_base import IdealizationTab


class ShownKinetics(NamedTuple):
    kinetics: Kinetics
    charts: list[Any]
    merged: int  # dwells lost to the dead time


class KineticsTab(IdealizationTab):
    title = "Kinetics"
    is_main_result = True
    fields = ("dead_time", "open_components", "shut_components")

    def content(self) -> Any:
        self._overall = Text(css_classes=["popen"], look={"font-size": "13.5px"})
        self._findings = FindingList(css_classes=["cautions"])
        self._charts = ChartRow(*map(self.chart, ("amplitudes", *PERIODS)))
        self._fits = Text(css_classes=["fits"], look={"font-size": "13.5px"})
        download = self.downloads.button("kinetics", "Download the fits")
        return stack(
            self._charts.layout, self._overall, self._fits, self._findings.layout, download
        )

    def work(self, analysis: fs.Analysis, kinetics: Kinetics) -> ShownKinetics:
        ideals = analysis.first.counted
        samples = np.concatenate([ideal.trace.present_values for ideal in ideals])
        merged = sum(len(ideal.sequence) for ideal in ideals) - len(kinetics.events)
        return ShownKinetics(kinetics, event_charts(kinetics, histogram_of(samples)), merged)

    def draw(self, outcome: ShownKinetics) -> str:
        kinetics = outcome.kinetics
        has_merged = outcome.merged and not kinetics.events.objection
        merged = f", which merged away {outcome.merged:,} more" if has_merged else ""
        self._overall.say(f"{kinetics.headline()}{merged}.")
        self._findings.show(filterfalse(is_always_shown, kinetics.on("dwells")))
        self._charts.show(outcome.charts)
        sentences = kinetics.fits_by_figure()
        self._fits.say(*sentences.values())
        self._fits.greyed = [
            said for name, said in sentences.items() if kinetics.is_unreliable(name)
        ]
        self._overall.greyed = self._overall.lines if kinetics.is_unreliable("popen") else []
        return ""
