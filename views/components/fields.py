"""The control for a setting, made from its declaration."""

from collections.abc import Mapping
from typing import Any

from fdrseg_core._util.typed_numbers import parse_counts, parse_numbers
from fdrseg_core._util.typed_units import converter, parse_measures
from fdrseg_core.data.parameters import Parameter
from fdrseg_core.data.trace import Trace
from views.components.controls import Action, Controls
from views.components.widgets import typed

_WITH_NO_RATE = {"Hz": " / rate", "s": " (samples)"}  # label suffixes if the rate is unknown


class Field:
    """A number is in the unit that the label names, unless it is typed with another."""

    def __init__(self, parameter: Parameter, controls: Controls, action: Action) -> None:
        self._parameter, self._action = parameter, action
        self._follow(None)
        about = (parameter.label, parameter.help)
        if isinstance(parameter.allowed, Mapping):
            choices = {label: key for key, label in parameter.allowed.items()}
            self.widget = controls.select(*about, choices, action)
        elif parameter.kind is bool:
            self.widget = controls.tick(*about, action)
        elif parameter.unit:
            self.widget = controls.text(*about, self._enter, self._parse)
        elif parameter.kind in (int, float):
            self.widget = controls.number(*about, self._enter, parameter.kind is int)
        else:
            parse = parse_counts if parameter.kind == tuple[int, ...] else parse_numbers
            self.widget = controls.text(*about, self._enter, parse)

    def show(self, value: Any, trace: Trace | None, **params: Any) -> None:
        self._follow(trace)
        if self._parameter.kind is bool:
            value = bool(value)
        elif self._parameter.kind in (int, float):
            value = typed(value and value * self._scale)
        elif self._parameter.kind is not str:
            value = ", ".join(typed(each * self._scale) for each in value or ())
        self.widget.param.update(
            **{"label": self._parameter.label + self._suffix, "value": value} | params
        )

    def _follow(self, trace: Trace | None) -> None:
        kind = self._parameter.unit
        unit, rate = ("", None) if trace is None else (trace.unit, trace.sample_rate)
        if kind == "signal":
            self._unit = trace.spoken[1] if trace is not None else ""
        elif kind == "mV":
            self._unit = kind
        elif trace is not None and rate:
            self._unit = trace.spoken_time()[1] if kind == "s" else kind
        else:
            self._unit = ""
        self._suffix = f" ({self._unit})" if self._unit else _WITH_NO_RATE.get(kind, "")
        self._convert = converter(kind, unit, rate)
        self._scale = 1 / self._convert((1.0, self._unit))

    def _parse(self, text: str) -> Any:
        if not text.strip():
            return None
        several, large = self._parameter.kind is not float, self._parameter.unit == "Hz"
        measures = parse_measures(text, several, large)
        values = tuple(self._convert((number, unit or self._unit)) for number, unit in measures)
        return values if several else values[0]

    def _enter(self, value: Any) -> None:
        if isinstance(value, int | float):
            # A range whose field has another unit runs from 0 to infinity, and so holds in both.
            self._parameter.check_range(value * self._scale)
        self._action(self._parameter.default if value in (None, ()) else value)
