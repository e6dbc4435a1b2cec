"""The noise model: σ, and the filter's kernel."""

from typing import Any

import numpy as np
import panel as pn

from fdrseg_core.arrays import Floats
from fdrseg_core.noise.kernels import MOST_POLES
from fdrseg_core.typed_numbers import parse_numbers
from fdrseg_core.wording import counted, frequency
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import KERNELS, SIGMA_METHODS, header_cutoff
from views.panel_base import WorkspacePanel
from views.widgets import Text, beside, button, heading, stack, typed

_TYPED = "typed"


class NoisePanel(WorkspacePanel):
    follows = ("settings", "source", "analysis")

    def build(self) -> Any:
        workspace = self.workspace
        estimators = {label: key for key, label in SIGMA_METHODS.items()} | {
            "A value that I type": _TYPED
        }
        self._estimator = self.controls.select(
            "σ from",
            "σ is the size of the noise. The IQR and the MAD are not misled by jumps.",
            estimators,
            self._choose,
        )
        self._typed = self.controls.number(
            "σ",
            "The noise's standard deviation, in the trace's unit.",
            lambda value: workspace.change(sigma=value),
        )
        self._pick = button(
            "Use the visible range",
            lambda: workspace.change(quiet=workspace.visible_span()),
            "Zoom to a stretch with no jump in it, then click.",
        )
        self._value = Text(quiet=True, margin=(0, 12, 4, 12))
        self._kernel = stack()
        return stack(
            heading("Noise"), self._estimator, self._typed, self._pick, self._value, self._kernel
        )

    def reflect(self) -> None:
        settings, analysis = self.workspace.settings, self.workspace.analysis
        is_typed = settings.sigma is not None
        self._estimator.value = _TYPED if is_typed else settings.sigma_method
        self._typed.param.update(visible=is_typed, value=typed(settings.sigma))
        self._pick.visible = quiet = not is_typed and settings.sigma_method == "quiet"
        self._pick.disabled = self.workspace.source is None
        value = (
            f"σ = {analysis.fit.sigma:.4g} {analysis.fit.trace.unit}".strip()
            if analysis
            else "σ = …"
        )
        if quiet and settings.quiet:
            value += ", from samples {:,} to {:,}".format(*settings.quiet)
        if analysis and analysis.ideal and not quiet:
            value += ", at the noisiest level"
        self._estimator.visible = (
            settings.method != "idealize" or is_typed or quiet or bool(settings.second)
        )
        self._value.say("" if is_typed else value)

        self._kernel.visible = any(
            METHODS[key].filtered for key in (settings.method, settings.second) if key
        )
        if self._kernel.visible and not self._kernel.objects:
            self._kernel.objects = [KernelOptions(self.workspace)]

    def _choose(self, choice: str) -> None:
        workspace = self.workspace
        if choice == _TYPED:
            current = workspace.analysis.fit.sigma if workspace.analysis else 0
            workspace.change(sigma=float(f"{current:.4g}") or 1.0)
        else:
            zoomed = choice == "quiet" and workspace.framing.x_limits
            quiet = workspace.visible_span() if zoomed else None
            workspace.change(sigma=None, sigma_method=choice, quiet=quiet)


class KernelOptions(WorkspacePanel):
    follows = ("settings", "source", "analysis")

    def build(self) -> Any:
        controls, change = self.controls, self.workspace.change
        self._shape = controls.select(
            "Filter",
            "The low-pass that the trace went through.",
            {label: key for key, label in KERNELS.items()},
            self._choose,
        )
        self._cutoff = controls.number(
            "Cutoff",
            "The half-power frequency. Empty takes the file's, or estimates it.",
            lambda value: change(cutoff=value),
            large=True,
        )
        self._poles = controls.select(
            "Poles",
            "See the amplifier's manual; mostly 4 or 8.",
            list(range(1, MOST_POLES + 1)),
            lambda poles: change(poles=poles),
        )
        self._length = controls.number(
            "Taps",
            "The kernel's length. Empty chooses it.",
            lambda count: change(kernel_length=count),
            whole=True,
        )
        self._taps = controls.text(
            "Taps",
            "The impulse response, such as 0.2, 0.5, 0.3.",
            lambda taps: change(taps=taps),
            parse_numbers,
        )
        self._sketch = pn.pane.HTML(margin=(0, 0, 0, 12), width=120, height=40)
        self._about = Text(quiet=True, align="center")
        return stack(
            beside(self._shape, self._cutoff),
            beside(self._poles, self._length),
            self._taps,
            beside(self._sketch, self._about),
        )

    def reflect(self) -> None:
        settings, source, analysis = (
            self.workspace.settings,
            self.workspace.source,
            self.workspace.analysis,
        )
        if source is None:
            return
        estimated = settings.estimates_kernel(source.trace)
        named = None if estimated else header_cutoff(source.trace)
        self._shape.value, self._poles.value = (
            settings.kernel,
            settings.poles if settings.poles in self._poles.values else 4,
        )
        self._poles.visible = settings.kernel == "bessel"
        self._cutoff.param.update(
            visible=settings.kernel in ("bessel", "gaussian"),
            label="Cutoff (Hz)" if source.trace.sample_rate else "Cutoff / rate",
            value=typed(named if settings.cutoff is None else settings.cutoff, digits=6),
        )
        self._length.param.update(
            visible=settings.kernel != "taps",
            value=typed(settings.kernel_length),
        )
        self._taps.param.update(
            visible=settings.kernel == "taps", value=", ".join(map(typed, settings.taps))
        )

        kernels = [result.fit.kernel for result in (analysis.results if analysis else [])]
        taps = next((taps for taps in kernels if taps is not None), None)
        self._sketch.object = "" if taps is None else _sketch(taps)
        origin = (
            ", from the file's header"
            if named and settings.cutoff is None and self._cutoff.visible
            else ""
        )
        if estimated:
            cutoffs = [
                each.settings.cutoff or (each.ideal and each.ideal.cutoff)
                for each in (analysis.results if analysis else [])
            ]
            cutoff = next(filter(None, cutoffs), None)
            rate = source.trace.sample_rate
            origin = ", from the noise" + (
                f": {frequency(cutoff / (rate or 1), rate)}" if cutoff else ""
            )
        self._about.say("" if taps is None else counted(len(taps), "tap") + origin)

    def _choose(self, kernel: str) -> None:
        taps = self.workspace.settings.taps or ((0.25, 0.5, 0.25) if kernel == "taps" else ())
        self.workspace.change(
            kernel=kernel, taps=taps, kernel_length=4 if kernel == "average" else None
        )


def _sketch(taps: Floats) -> str:
    """A stem plot, as SVG."""
    shown = taps[:: len(taps) // 60 + 1]
    heights = 30 - 28 * shown / np.abs(shown).max()
    stems = "".join(
        f"M{x:.1f} 30V{y:.1f}"
        for x, y in zip(np.linspace(0, 120, len(shown) + 2)[1:], heights, strict=False)
    )
    thickness = min(3, 80 / len(shown))
    return (
        '<svg role="img" aria-label="The taps of the kernel" width="120" height="40"'
        f' fill="none"><path d="M0 30H120" stroke="#98a2ad"/><path d="{stems}" stroke="#2f7de1"'
        f' stroke-width="{thickness:.1f}"/></svg>'
    )
