"""The model check's charts: residuals against what the noise model expects."""

from dataclasses import astuple
from typing import Any

import holoviews as hv

from fdrseg_core.data.trace import Trace
from fdrseg_core.diagnostics.residuals import Curve, Diagnostics
from fdrseg_core.plots.scene import BLUE, GREY
from fdrseg_core.plots.style import chart, dots, line


def residual_charts(curves: Diagnostics, trace: Trace) -> list[Any]:
    frequency = "Frequency (Hz)" if trace.sample_rate else "Cycles a sample"
    spectrum = line(hv.Curve((curves.spectrum.x, curves.spectrum.observed)), BLUE, 1)
    logs = {"logx": True, "logy": True}
    sigmas = Curve(*(trace.spoken[0] * each for each in astuple(curves.noise_by_level)))
    limits = (0, 1.15 * max(*sigmas.observed, *sigmas.expected))
    return [
        _dotted(curves.correlation, "Autocorrelation", "Lag (samples)", ""),
        chart([_expected(curves.spectrum), spectrum], "Spectrum", frequency, "Power / σ²", **logs),
        _dotted(curves.quantiles, "Q-Q plot", "Normal quantile", "Residual / σ"),
        _dotted(sigmas, "Noise at each level", trace.spoken_label, "σ", ylim=limits, xticks=3),
    ]


def _expected(curve: Curve) -> Any:
    return line(hv.Curve((curve.x, curve.expected)), GREY, 2, "dashed")


def _dotted(curve: Curve, title: str, x: str, y: str, **options: Any) -> Any:
    observed = dots(hv.Scatter((curve.x, curve.observed), group="observed"), BLUE)
    return chart([_expected(curve), observed], title, x, y, padding=0.05, **options)
