"""Choosing the method, its error level, and a second method to set beside it."""

from inspect import signature
from typing import Any

from fdrseg_core.quantiles.thresholds import alpha_for
from fdrseg_core.workflow.methods import METHODS
from views.panel_base import WorkspacePanel
from views.widgets import Text, heading, show_choice, stack

_RANGE = {"start": 0.01, "end": 0.95, "step": 0.01, "value": 0.1, "format": "0.00[0]"}
_RIVALS = {
    "fdrseg": "smuce",
    "smuce": "fdrseg",
    "dfdrseg": "jsmurf",
    "jsmurf": "dfdrseg",
    "idealize": "dfdrseg",
}


def rival_of(method: str) -> str:
    """The method that a single click sets beside `method`."""
    return _RIVALS.get(method, "fdrseg")


class MethodPanel(WorkspacePanel):
    follows = ("settings",)

    def build(self) -> Any:
        controls, change = self.controls, self.workspace.change
        self._method = controls.select(
            "Method",
            "How jumps are told from noise.",
            {method.label: key for key, method in METHODS.items()},
            self._choose,
        )
        self._beta = controls.slider(
            "β, the share of false jumps",
            "The share of false jumps that you accept, on average. Higher finds more.",
            lambda beta: self.workspace.set_beta(round(beta, 4)),
            css_classes=["beta"],
            **_RANGE,
        )
        self._implied = Text(quiet=True, margin=(0, 12, 4, 12))
        self._alpha = controls.slider(
            "α, the chance of any extra jump",
            "The chance of finding more jumps than there are. Higher finds more.",
            self._set_fwer_level,
            **_RANGE,
        )
        self._compare = controls.tick(
            "",
            "Draw a second method below the first, on the same axes.",
            lambda on: change(
                second=rival_of(self.workspace.settings.method) if on else None, second_alpha=None
            ),
        )
        self._second = controls.select(
            "Second method",
            "It gets the same σ estimator.",
            [],
            lambda key: change(second=key, second_alpha=None),
        )
        return stack(
            heading("Method"),
            self._method,
            self._beta,
            self._implied,
            self._alpha,
            self._compare,
            self._second,
        )

    def reflect(self) -> None:
        settings = self.workspace.settings
        self._method.value = settings.method
        levels = {settings.second: settings.second_alpha, settings.method: settings.alpha}
        by_control = {METHODS[key].controls: (key, alpha) for key, alpha in levels.items() if key}

        self._beta.visible, self._alpha.visible = "fdr" in by_control, "fwer" in by_control
        implied = ""
        if "fdr" in by_control:
            alpha = by_control["fdr"][1]
            _show_level(self._beta, alpha or settings.beta)
            proven = f"Tests at α = β / (2 + β) = {alpha_for(self._beta.value):.3g}"
            implied = f"Tests at α = {alpha:.3g}, unproven" if alpha else proven
        self._implied.say(implied)
        if "fwer" in by_control:
            key, alpha = by_control["fwer"]
            _show_level(
                self._alpha, alpha or signature(METHODS[key].estimator).parameters["alpha"].default
            )

        second = settings.second or rival_of(settings.method)
        self._compare.param.update(
            value=bool(settings.second), label=f"Compare with {METHODS[second].label}"
        )
        show_choice(
            self._second,
            {
                method.label: key
                for key, method in METHODS.items()
                if key != "idealize" or second == key
            },
            second,
        )
        self._second.visible = bool(settings.second)

    def _choose(self, key: str) -> None:
        second = self.workspace.settings.second
        self.workspace.change(
            method=key,
            alpha=None,
            second=rival_of(key) if second == key else second,
            second_alpha=None,
        )

    def _set_fwer_level(self, alpha: float) -> None:
        self.workspace.change(
            **dict.fromkeys(self.workspace.settings.levels_of("fwer"), round(alpha, 4))
        )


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
    """A record may hold a level beyond the slider's ends."""
    slider.value = (
        min(max(level, slider.start), slider.end)
        if isinstance(level, int | float)
        else slider.start
    )
