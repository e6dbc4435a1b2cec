"""Choosing the method, its error level, and a second method to set beside it."""

from typing import Any

from fdrseg_core.data.parameters import Parameter
from fdrseg_core.data.segmentation import Segmentation
from fdrseg_core.estimators.multiscale import FwerLevel
from fdrseg_core.quantiles.thresholds import alpha_for
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import PARAMETERS, TUNING_PARAMETERS
from views.components.controls import Action
from views.components.panel_base import WorkspacePanel
from views.components.widgets import Text, heading, show_choice, stack

_RANGE: Any = {"start": 0.01, "end": 0.95, "step": 0.01, "value": 0.1, "format": "0.00[0]"}


class MethodPanel(WorkspacePanel):
    follows = ("settings",)

    def build(self) -> Any:
        self._beta = self._slider(PARAMETERS["beta"], self.workspace.set_beta)
        self._implied = Text(quiet=True, margin=(0, 12, 4, 12))
        self._alpha = self._slider(FwerLevel.declared()["alpha"], self._set_fwer_level)
        hint = "Draw a second method below the first, on the same axes."
        self._compare = self.controls.tick("", hint, self._set_compared)
        self._second = self.field("second", self._choose_second)
        first = (
            self.field("method", self.workspace.choose_method),
            self._beta,
            self._implied,
            self._alpha,
        )
        own = map(self.field, TUNING_PARAMETERS)
        return stack(heading("Method"), *first, self._compare, self._second, *own)

    def reflect(self) -> None:
        settings = self.workspace.settings
        self.show("method", *TUNING_PARAMETERS)
        levels = {settings.second: settings.second_alpha, settings.method: settings.alpha}
        by_control = {METHODS[key].controls: (key, alpha) for key, alpha in levels.items() if key}
        self._beta.visible, self._alpha.visible = "fdr" in by_control, "fwer" in by_control
        implied = ""
        if "fdr" in by_control:
            key, alpha = by_control["fdr"]
            method = METHODS[key]
            owner = method.label if method.returns is Segmentation else "Its segmentation"
            _show_level(self._beta, alpha or settings.beta)
            proven = f"{owner} tests at α = β / (2 + β) = {alpha_for(self._beta.value):.3g}"
            implied = f"{owner} tests at α = {alpha:.3g}, unproven" if alpha else proven
            if settings.takes("refine") and settings.refine:
                implied = "A ceiling on the estimated share of false transitions"
        self._implied.say(implied)
        if "fwer" in by_control:
            key, alpha = by_control["fwer"]
            _show_level(self._alpha, alpha or METHODS[key].default("alpha"))
            self._alpha.label = f"{METHODS[key].label}'s α, its FWER"

        second = settings.second or METHODS[settings.method].compared_with
        label = f"Compare with {METHODS[second].label}"
        self._compare.param.update(value=bool(settings.second), label=label)
        # The second method has no tabs of its own, so only plain segmentations are offered.
        offered = [key for key in METHODS if key == second or METHODS[key].returns is Segmentation]
        show_choice(self._second, {METHODS[key].label: key for key in offered}, second)
        self._second.visible = bool(settings.second)

    def _slider(self, parameter: Parameter, action: Action) -> Any:
        about = (parameter.label, parameter.help, lambda level: action(round(level, 4)))
        return self.controls.slider(*about, css_classes=[parameter.name], **_RANGE)

    def _set_compared(self, on: bool) -> None:
        self._choose_second(METHODS[self.workspace.settings.method].compared_with if on else None)

    def _choose_second(self, key: str | None) -> None:
        self.workspace.change(second=key, second_alpha=None)

    def _set_fwer_level(self, alpha: float) -> None:
        self.workspace.change(**dict.fromkeys(self.workspace.settings.levels_of("fwer"), alpha))


class UnprovenLevel(WorkspacePanel):
    follows = ("settings",)

    def build(self) -> Any:
        workspace = self.workspace
        self._unproven = self.controls.tick(
            "Test at α = β (unproven)",
            "The paper's simulations suggest that this keeps the FDR under β too, but it has no"
            " proof.",
            lambda on: workspace.change(alpha=workspace.settings.beta if on else None),
        )
        return stack(self._unproven)

    def reflect(self) -> None:
        settings = self.workspace.settings
        applies = METHODS[settings.method].controls == "fdr"
        self._unproven.param.update(
            disabled=not applies, value=applies and settings.alpha is not None
        )


def _show_level(slider: Any, level: Any) -> None:
    """Clamp the level to the slider's range, since a record may hold one beyond it."""
    level = level if isinstance(level, int | float) else slider.start
    slider.value = min(max(level, slider.start), slider.end)
