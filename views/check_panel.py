"""The residuals against the noise model."""

from collections.abc import Callable
from typing import Any

import fdrseg_core as fs
from fdrseg_core.diagnostics.residuals import diagnostics
from fdrseg_core.plots.residuals import residual_charts
from views.charts import Chart, ChartRow
from views.detail_panel import DetailPanel


class CheckPanel(DetailPanel):
    title = "Model check"

    def content(self) -> Any:
        self._charts = ChartRow(*map(Chart, ("correlation", "spectrum", "quantiles", "sigmas")))
        return self._charts.layout

    def job(self, analysis: fs.Analysis) -> Callable[[], Any]:
        fit = analysis.fit
        return lambda: residual_charts(diagnostics(fit, analysis.ideal), fit.trace)

    def draw(self, outcome: list[Any]) -> str:
        self._charts.show(outcome)
        return (
            "The residuals (blue) should follow the noise model (dashed). The fit takes up part of "
            "any misfit, so what shows here is the least of it."
        )
