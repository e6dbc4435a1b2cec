"""The residuals against the noise model."""

from collections.abc import Callable
from functools import partial
from typing import Any

from bokeh.models import DataRange1d

import fdrseg_core as fs
from fdrseg_core.noise.diagnostics import Diagnostics, diagnostics
from views.charts import BLUE, GREY, chart, columns, grid, label_axes
from views.detail_panel import DetailPanel


class CheckPanel(DetailPanel):
    title = "Model check"

    def content(self) -> Any:
        self._plots = {
            "correlation": chart("Autocorrelation", "Lag (samples)"),
            "spectrum": chart("Spectrum", x_axis_type="log", y_axis_type="log"),
            "quantiles": chart("Q-Q plot", "Normal quantile", "Residual / σ"),
            "noise_by_level": chart("Noise at each level", y_range=DataRange1d(start=0)),
        }
        self._data = {name: columns("x", "observed", "expected", name=name) for name in self._plots}
        for name, plot in self._plots.items():
            plot.line(
                "x",
                "expected",
                source=self._data[name],
                color=GREY,
                line_dash="dashed",
                line_width=2,
            )
            draw = plot.line if name == "spectrum" else partial(plot.scatter, size=6)
            draw("x", "observed", source=self._data[name], color=BLUE)
        return grid(*self._plots.values())

    def job(self, analysis: fs.Analysis) -> Callable[[], Any]:
        return lambda: (diagnostics(analysis.fit, analysis.ideal), analysis.fit.trace)

    def draw(self, outcome: tuple[Diagnostics, fs.Trace]) -> str:
        curves, trace = outcome
        for name, source in self._data.items():
            source.data = dict(vars(getattr(curves, name)))
        label_axes(
            self._plots["spectrum"],
            "Frequency (Hz)" if trace.sample_rate else "Cycles a sample",
            "Power / σ²",
        )
        label_axes(self._plots["noise_by_level"], trace.value_label, "σ")
        return (
            "The residuals (blue) should follow the noise model (dashed). The fit takes up part of "
            "any misfit, so what shows here is the least of it."
        )
