"""Connecting widgets to actions."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import panel_material_ui as mui

from fdrseg_core import InputError
from fdrseg_core._util.typed_numbers import parse_number
from fdrseg_core._util.wording import numeral
from views.components.widgets import COMPACT, FIELD
from views.runtime.session import Task

Action = Callable[[Any], Any]


class Controls:
    """Makes widgets whose actions run for the user's changes, and not for the program's."""

    def __init__(self, enter: Callable[[str, Task], Any] = lambda _, task: task()) -> None:
        """`enter` gets the label of a field that was typed in, and calls that field's action."""
        self._showing, self._enter = False, enter

    def on(self, widget: Any, action: Action) -> Any:
        widget.param.watch(lambda event: None if self._showing else action(event.new), "value")
        return widget

    def select(self, label: str, hint: str, options: Any, action: Action) -> Any:
        return self.on(mui.Select(label=label, description=hint, options=options, **FIELD), action)

    def text(self, label: str, hint: str, action: Action, parse: Callable[[str], Any] = str) -> Any:
        """Make a text field. Text that `parse` refuses has no effect, and the field says why."""
        field = mui.TextInput(label=label, description=hint, **FIELD)

        def changed(event: Any) -> None:
            field.param.update(error_state=False, helper_text="")
            if self._showing:
                return
            try:
                self._enter(field.label, partial(action, parse(event.new)))
            except InputError as refusal:
                field.param.update(error_state=True, helper_text=str(refusal))

        field.param.watch(changed, "value")
        return field

    def number(self, label: str, hint: str, action: Action, whole: bool = False) -> Any:
        """Make a number field, which gives None if empty. If `whole`, "1,250" means 1250."""

        def parse(text: str) -> float | None:
            if not text.strip():
                return None
            number = parse_number(text, large=whole)
            if whole and not number.is_integer():
                raise InputError(f"{numeral(number, 10)} is not a whole number.")
            return int(number) if whole else number

        return self.text(label, hint, action, parse)

    def slider(self, label: str, hint: str, action: Action, **params: Any) -> Any:
        kind = mui.IntSlider if isinstance(params["step"], int) else mui.FloatSlider
        params = {
            "sizing_mode": "stretch_width",
            "size": "small",
            "margin": (2, 12, 0, 12),
            "tooltips": False,
            **params,
        }
        return self.on(kind(label=label, description=hint, **params), action)

    def tick(self, label: str, hint: str, action: Action, **params: Any) -> Any:
        params = {"size": "small", "margin": (0, 10), "sx": COMPACT, **params}
        return self.on(mui.Checkbox(label=label, description=hint, **params), action)

    @contextmanager
    def showing(self) -> Iterator[None]:
        """Within this context, setting a widget's value does not run its action."""
        before, self._showing = self._showing, True
        try:
            yield
        finally:
            self._showing = before
