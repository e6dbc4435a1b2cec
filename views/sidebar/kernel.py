"""The controls that describe the filter that the trace went through."""

from typing import Any

import numpy as np
import panel as pn

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core._util.wording import counted, frequency
from fdrseg_core.filters.settings import header_cutoff
from fdrseg_core.plots.scene import BLUE, GREY
from views.components.panel_base import WorkspacePanel
from views.components.widgets import Text, beside, stack


class KernelPanel(WorkspacePanel):
    follows = ("settings", "source", "analysis")

    def build(self) -> Any:
        self._picture = pn.pane.HTML(margin=(0, 0, 0, 12), width=120, height=40)
        self._about = Text(quiet=True, align="center")
        return stack(
            beside(self.field("kernel", self._choose), self.field("cutoff")),
            beside(self.field("poles"), self.field("kernel_length")),
            self.field("taps"),
            beside(self._picture, self._about),
        )

    def reflect(self) -> None:
        settings, analysis = self.workspace.settings, self.workspace.analysis
        if (source := self.workspace.source) is None:
            return
        estimated = settings.estimates_kernel(source.trace)
        rate = source.trace.sample_rate
        named = None if estimated else header_cutoff(source.trace)
        cutoff = named and float(f"{named:.6g}") if settings.cutoff is None else settings.cutoff
        self.show("kernel", "poles", "kernel_length", "taps", cutoff=cutoff)

        results = analysis.results if analysis else []
        result = next((each for each in results if each.fit.kernel is not None), None)
        if result is None:
            self._picture.object = ""
            self._about.say()
            return
        taps = result.ideal.kernel if result.ideal else result.fit.kernel
        self._picture.object, about = _stem_plot(taps), counted(len(taps), "tap")
        if estimated:
            found = result.settings.cutoff or (result.ideal and result.ideal.cutoff)
            about += ", as found" if result.ideal else ", from the noise"
            about += f": {frequency(found / (rate or 1), rate)}" if found else ""
        elif named and settings.cutoff is None and "cutoff" not in settings.unused():
            about += ", from the file's header"
        self._about.say(about)

    def _choose(self, kernel: str) -> None:
        taps = self.workspace.settings.taps or ((0.25, 0.5, 0.25) if kernel == "taps" else ())
        length = 4 if kernel == "average" else None
        self.workspace.change(kernel=kernel, taps=taps, kernel_length=length)


def _stem_plot(taps: Floats) -> str:
    """Draw the taps as a small SVG."""
    shown = subsample(taps, 60)
    places = np.linspace(0, 120, len(shown) + 2)[1:-1]
    heights = 30 - 28 * shown / np.abs(shown).max()
    stems = "".join(f"M{x:.1f} 30V{y:.1f}" for x, y in zip(places, heights, strict=True))
    return (
        '<svg role="img" aria-label="The taps of the kernel" width="120" height="40"'
        f' fill="none"><path d="M0 30H120" stroke="{GREY}"/><path d="{stems}" stroke="{BLUE}"'
        f' stroke-width="{min(3, 80 / len(shown)):.1f}"/></svg>'
    )
