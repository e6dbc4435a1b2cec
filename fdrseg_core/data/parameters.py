"""Declaring a setting once. Its flag, field, record entry and warnings derive from that."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from types import NoneType, UnionType
from typing import Any, ClassVar, Self, get_args, get_origin

from fdrseg_core._util.arrays import as_number
from fdrseg_core._util.wording import listed
from fdrseg_core.errors import InputError

Span = tuple[int, int]  # a start and a stop, in samples of the whole trace
SweepSpan = tuple[int, int, int]  # a sweep's number, and a span in it
Edit = tuple[int, float, float, float]  # a sweep, a start and a stop in samples, and a current

_KINDS: dict[Any, str] = {
    NoneType: "none",
    bool: "true or false",
    int: "a whole number",
    float: "a finite number",
    str: "text",
    dict: "a set of named entries",
    Span: "a start and a stop, in whole samples",
    SweepSpan: "a sweep, a start and a later stop",
    Edit: "a sweep, a start, a later stop and a current",
}
_ROWS: dict[Any, str] = {Span: "A range", SweepSpan: "A range in a sweep", Edit: "An edit"}


@dataclass(frozen=True)
class Range:
    """An interval. `ends` is "[]" if both belong to it, and "()" if neither does."""

    low: float
    high: float = math.inf
    ends: str = "[]"

    def __contains__(self, number: float) -> bool:
        at_ends = (
            number == self.low and "[" in self.ends,
            number == self.high and "]" in self.ends,
        )
        return self.low < number < self.high or any(at_ends)

    def __str__(self) -> str:
        words = f"{'at least' if '[' in self.ends else 'above'} {self.low:g}"
        if self.high < math.inf:
            return f"{words} and {'at most' if ']' in self.ends else 'below'} {self.high:g}"
        return "positive" if self == POSITIVE else words


POSITIVE = Range(0, ends="()")


@dataclass(frozen=True)
class Parameter:
    """The declaration of one setting.

    `allowed` is a range, or the choices with their labels. `kind` is the type, without None.
    A value in the `unit` "Hz" or "s" counts in samples where the sample rate is unknown. One in
    "signal" has the trace's unit.
    """

    default: Any
    label: str
    help: str
    allowed: Range | Mapping[str, str] | None = None
    unit: str = ""
    flag: str = ""  # the command's flag, if it differs from the name
    name: str = ""
    kind: Any = None

    @property
    def called(self) -> str:
        """Its label on the page and its name in programs, such as "σ (sigma)"."""
        label = self.label.partition(",")[0]
        return label if label.lower() == self.name.replace("_", " ") else f"{label} ({self.name})"

    def field(self, kw_only: bool = False) -> Any:
        return field(default=self.default, kw_only=kw_only, metadata={"parameter": self})

    def check_form(self, value: Any) -> Any:
        """Convert a value to its declared type, or refuse it if it is invalid for every trace."""
        if value is self.default:
            return value
        name = f"The setting {self.name}"
        if isinstance(self.allowed, Mapping):
            if not (isinstance(value, str) and value in (self.default, *self.allowed)):
                choices = ", ".join(dict.fromkeys(filter(None, [self.default, *self.allowed])))
                raise InputError(f"Unknown {self.name} {value!r}. Choose {choices}.")
        elif value is None and self.kind in (bool, int, float, tuple[float, ...]):
            return self.default  # programs pass None for what their user left out
        elif self.unit and isinstance(value, str):
            return value  # only a trace can tell what "0.5 ms" is
        value = as_kind(value, self.kind, name)
        if self.kind == tuple[int, ...] and min(value, default=0) < 0:
            raise InputError(f"{name} must be a list of numbers from 0, not {min(value)}.")
        if self.kind in (tuple[SweepSpan, ...], tuple[Edit, ...]):
            for row in value:
                if not (row[0] >= 0 and 0 <= row[1] < row[2]):
                    raise _wrong_item(row, get_args(self.kind)[0], name)
        return value

    def check_range(self, value: Any) -> None:
        if value is not None and isinstance(self.allowed, Range):
            number = as_number(value, self.called)
            if number not in self.allowed:
                given = "" if self.unit == "s" else f", not {number:g}"  # the page has it in ms
                raise InputError(f"{self.called} must be {self.allowed}{given}.")


def as_kind(value: Any, kind: Any, name: str) -> Any:
    """Convert `value` to the type `kind`, if the conversion is unambiguous.

    So 4.0 is a whole number, 1 is true and a list is a tuple; but "false" is text.
    """
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if get_origin(kind) is tuple and get_args(kind)[-1] is ... and _is_list(value):
        return tuple(_item(each, get_args(kind)[0], name) for each in value)
    for each in get_args(kind) if isinstance(kind, UnionType) else [kind]:
        try:
            return _converted(value, each)
        except InputError:
            continue
    raise InputError(f"{name} must be {_described(kind)}, not {reprlib.repr(value)}.")


def _converted(value: Any, kind: Any) -> Any:
    if get_origin(kind) is tuple:
        kinds = get_args(kind)
        if _is_list(value) and (kinds[-1] is ... or len(value) == len(kinds)):
            kinds = kinds[:1] * len(value) if kinds[-1] is ... else kinds
            return tuple(as_kind(each, own, "") for each, own in zip(value, kinds, strict=True))
    elif kind in (int, float):
        number = as_number(value, "")
        if type(value) is int:
            return value
        if kind is float or number.is_integer():
            return kind(number)
    elif kind is bool:
        if isinstance(value, int | float) and value in (0, 1):
            return bool(value)
    elif isinstance(value, kind):
        return value
    raise InputError


def _item(value: Any, kind: Any, name: str) -> Any:
    if kind is float and _is_list(value) and len(value) == 1:  # as in an array of one column
        value = value[0]
    try:
        return as_kind(value, kind, name)
    except InputError:
        raise _wrong_item(value, kind, name) from None


def _wrong_item(value: Any, kind: Any, name: str) -> InputError:
    item = _ROWS.get(kind, "An item")
    return InputError(
        f"{name} has a wrong item. {item} is {_described(kind)}, not {reprlib.repr(value)}."
    )


def _is_list(value: Any) -> bool:
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def _described(kind: Any) -> str:
    if isinstance(kind, UnionType):
        return listed([_described(each) for each in get_args(kind)], "or")
    return _KINDS.get(kind, "a list" if get_origin(kind) is tuple else str(kind))


def parameter(*declaration: Any, kw_only: bool = False, **details: Any) -> Any:
    """A field of a `Parameters` class. The arguments are those of `Parameter`."""
    return Parameter(*declaration, **details).field(kw_only)


@dataclass(frozen=True)
class Parameters:
    """The settings of one method or stage. Being frozen, they are also its cache key."""

    title: ClassVar[str] = "method"  # of its group of flags

    @classmethod
    def declared(cls) -> dict[str, Parameter]:
        """Each field's declaration, by name."""
        found = {}
        for each in fields(cls):
            kind = get_args(each.type)[0] if isinstance(each.type, UnionType) else each.type
            found[each.name] = replace(each.metadata["parameter"], name=each.name, kind=kind)
        return found

    @classmethod
    def within(cls, settings: "Parameters") -> Self:
        """This part of some wider settings.

        Parameters
        ----------
        settings : Parameters
            They have all of this class's fields.

        Returns
        -------
        Parameters
            Those fields alone.
        """
        return cls(**{each.name: getattr(settings, each.name) for each in fields(cls)})

    def unused(self) -> dict[str, str]:
        """The fields that the others leave with no effect, each with the reason."""
        return {}
