"""The stages around the segmentation: conditioning the trace, and an idealization's levels."""

from typing import Any

from fdrseg_core.typed_numbers import parse_numbers
from fdrseg_core.wording import counted
from views.panel_base import WorkspacePanel
from views.widgets import beside, button, heading, show_choice, stack, typed


class Conditioning(WorkspacePanel):
    follows = ("settings", "source", "framing")

    def build(self) -> Any:
        controls, workspace = self.controls, self.workspace
        self._hum = controls.tick(
            "Remove hum",
            "50 or 60 Hz, harmonics and other steady tones.",
            lambda on: workspace.change(remove_hum=on),
        )
        self._drift = controls.tick(
            "Remove drift",
            "Level the baseline under a channel's steps.",
            lambda on: workspace.change(remove_drift=on),
        )
        self._outliers = controls.tick(
            "Smooth outliers",
            "Pull in lone points, as for array CGH.",
            lambda on: workspace.change(smooth_outliers=on),
        )
        self._lowpass = controls.number(
            "Low-pass",
            "A further Gaussian filter. The kernel then includes it.",
            lambda value: workspace.change(lowpass=value),
            large=True,
        )
        self._exclude = button(
            "Exclude the visible range",
            lambda: workspace.change(
                exclude=(*workspace.settings.exclude, workspace.visible_span())
            ),
            "Zoom to an artefact, then click.",
        )
        self._restore = button("", lambda: workspace.change(exclude=()), variant="text")
        return stack(
            beside(self._hum, self._drift),
            self._outliers,
            self._lowpass,
            beside(self._exclude, self._restore),
        )

    def reflect(self) -> None:
        settings, source = self.workspace.settings, self.workspace.source
        self._hum.value, self._drift.value = settings.removes("hum"), settings.removes("drift")
        self._outliers.value = bool(settings.smooth_outliers)
        label = "Low-pass (Hz)" if source and source.trace.sample_rate else "Low-pass / rate"
        self._lowpass.param.update(label=label, value=typed(settings.lowpass))
        self._exclude.disabled = self.workspace.framing.x_limits is None
        self._restore.param.update(
            label=f"Restore {counted(len(settings.exclude), 'range')}",
            visible=bool(settings.exclude),
        )


class Levels(WorkspacePanel):
    follows = ("settings", "analysis")

    def build(self) -> Any:
        change = self.workspace.change
        hint = "The conductance levels. Edit them, or clear the field to have them found."
        self._levels = self.controls.text(
            "Levels", hint, lambda levels: change(levels=levels or None, closed=None), parse_numbers
        )
        self._closed = self.controls.select(
            "Closed level",
            "Openings go up or down with the voltage.",
            [],
            lambda index: change(closed=index),
        )
        self._refine = self.controls.tick(
            "Recover brief and dense events",
            "Off, each segment just takes its nearest level.",
            lambda on: change(refine=on),
        )
        return stack(heading("Levels"), self._levels, self._closed, self._refine)

    def reflect(self) -> None:
        settings, analysis = self.workspace.settings, self.workspace.analysis
        self._refine.value = bool(settings.refine)
        ideal = analysis and analysis.ideal
        levels = settings.levels or (ideal.amplitudes if ideal else ())
        self._levels.value = ", ".join(
            typed(level, 10 if settings.levels else 4) for level in levels
        )
        if ideal:
            options = {
                f"{index}: {level:.3g}": index for index, level in enumerate(ideal.amplitudes)
            }
            show_choice(self._closed, options, ideal.closed)
        else:  # a choice that made the fit fail can still be taken back
            chosen = {} if settings.closed is None else {str(settings.closed): settings.closed}
            show_choice(self._closed, {"automatic": None, **chosen}, settings.closed)
