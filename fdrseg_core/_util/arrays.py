"""Array types, and the checks that turn users' input into them."""

import math
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fdrseg_core.errors import InputError

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
ArrayT = TypeVar("ArrayT", bound=NDArray[Any])
_PIECE = 1 << 16


def as_vector(values: Any, name: str) -> Floats:
    """`values`, or a lone column of them, as a float vector. Masked entries become NaN."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(np.float64), np.nan)
        is_table = len(getattr(values, "columns", ())) > 1  # whatever else its columns hold
        vector = np.empty(values.shape) if is_table else np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be real numbers ({error}).") from error
    if vector.ndim == 2 and vector.shape[1] == 1:
        return vector[:, 0]
    if vector.ndim != 1:
        raise InputError(
            f"{name} must be one-dimensional, but has shape {vector.shape}. Pass one column."
        )
    return vector


def as_finite_vector(values: Any, name: str, remedy: str = "Remove or replace them.") -> Floats:
    """Like `as_vector`, but neither empty nor with NaN or infinite entries."""
    vector = as_vector(values, name)
    if vector.size == 0:
        raise InputError(f"{name} is empty. Give at least one value.")
    finite = np.isfinite(vector)
    if not finite.all():
        raise InputError(
            f"{name} has {vector.size - finite.sum():,} non-finite values (NaN or infinite), "
            f"the first at index {finite.argmin()}. {remedy}"
        )
    return vector


def as_number(value: Any, name: str) -> float:
    """`value` as a finite float."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if isinstance(value, bool | str) or not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    return number


def as_positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    number = as_number(value, name)
    if number <= 0:
        raise InputError(f"{name} must be positive, not {number:g}.")
    return number


def as_count(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """`value` as a whole number in the closed range."""
    number = as_number(value, name)
    if number != int(number) or number < least or (most is not None and number > most):
        allowed = f"of at least {least}" if most is None else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {allowed}, not {value!r}.")
    return int(number)


def subsample(values: ArrayT, most: int = 100_000) -> ArrayT:
    """Evenly spaced values, enough for a quantile."""
    return values[:: len(values) // most + 1]  # type: ignore[return-value]


def pieces(n: int) -> list[slice]:
    """Slices that cover n samples, each so short that its temporary arrays stay in the cache."""
    return [slice(start, min(start + _PIECE, n)) for start in range(0, n, _PIECE)]


def in_blocks(values: Floats, length: int) -> Floats:
    """A view with a row for each whole block. What is left over is dropped."""
    return values[: len(values) // length * length].reshape(-1, length)


def deviation(values: Floats, scale: float) -> float:
    """`np.std(values / scale)`, without a temporary array as long as `values`.

    The scale keeps the squares of tiny values, such as currents in amperes, from underflowing.
    """
    mean = values.mean()
    squares = (np.sum(((values[piece] - mean) / scale) ** 2) for piece in pieces(len(values)))
    return math.sqrt(sum(squares) / len(values))


def prefix_length(flags: Bools, count: int) -> int:
    """The length of the shortest prefix with `count` true flags, or the whole length if none."""
    for piece in pieces(len(flags)):
        if (found := int(np.count_nonzero(flags[piece]))) >= count:
            return piece.start + int(np.searchsorted(np.cumsum(flags[piece]), count)) + 1
        count -= found
    return len(flags)


def covered(starts: Ints, stops: Ints, n: int) -> Bools:
    """For n samples, whether each lies in one of some ranges, whose starts and stops ascend."""
    starts, stops = np.clip(starts, 0, n), np.clip(stops, 0, n)
    starts = np.maximum(starts, np.append(0, stops[:-1]))  # so that they do not overlap
    lengths = np.diff(np.column_stack([starts, stops]).ravel(), prepend=0, append=n)
    return np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)


def frozen(array: ArrayT) -> ArrayT:
    """A read-only view of `array`."""
    view = array.view()
    view.flags.writeable = False
    return view


def bridged(values: Floats) -> Floats:
    """With straight lines across what is missing."""
    if not np.isnan(values).any():
        return values
    known = np.flatnonzero(~np.isnan(values))
    if len(known) == 0:
        return np.zeros(len(values))
    return np.interp(np.arange(len(values)), known, values[known])


def runs_of(marks: Bools) -> Ints:
    """A row for each run of true marks, with its start and its stop."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
