"""Bare numbers, whose layout the user gives. Channels are interleaved."""

from pathlib import Path
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import as_count, as_number
from fdrseg_core._util.wording import counted
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import BYTE_ORDERS, DTYPES, ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep

_ROWS_CHECKED = 10_000
_SMOOTHER = 4  # the other byte order is suggested if it is so many times smoother


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    dtype = _dtype(options)
    channels = as_count(_given(options.n_channels, 1), "The number of channels")
    start = as_count(_given(options.header_bytes, 0), "The header's length", 0)
    if (scale := as_number(_given(options.scale, 1), "The scale")) == 0:
        raise ReadError("The scale must not be 0.")
    rows, left = divmod(max(path.stat().st_size - start, 0), channels * dtype.itemsize)
    check_samples(rows * channels, channels)
    if rows == 0:
        return []
    raw = np.fromfile(path, dtype, rows * channels, offset=start).reshape(rows, channels)

    order = "big" if dtype.str[0] == ">" else "little"
    log.add("file-layout", f"Raw {dtype.name}, {order}-endian, in {counted(channels, 'channel')}.")
    if left:
        log.add(
            "file-raw-layout-doubtful",
            f"The last row is incomplete, by {counted(left, 'byte')}. Check the type, the number"
            " of channels and the header's length.",
        )
    if _roughness(raw[:_ROWS_CHECKED]) > _SMOOTHER * _roughness(raw[:_ROWS_CHECKED].byteswap()):
        log.add(
            "file-byte-order-wrong",
            "The values are far smoother in the other byte order. Check it.",
        )
    if dtype.kind != "f" and options.scale is None:
        log.add(
            "file-scale-doubtful", "The values are the digitizer's counts. Give a scale for a unit."
        )
    with np.errstate(all="ignore"):
        columns = (without_infinities(scale * column.astype(np.float64)) for column in raw.T)
        return [Sweep(tuple(Trace(each, name=f"Channel {i}") for i, each in enumerate(columns)))]


def _given(value: Any, default: int) -> Any:
    return default if value is None else value


def _dtype(options: ReadOptions) -> np.dtype[Any]:
    """By its name, or as NumPy spells it: ">f8"."""
    try:
        dtype = np.dtype(str(options.dtype))
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.name not in DTYPES:
        raise ReadError(f"Give its dtype, the type of its numbers: {', '.join(DTYPES)}.")
    if options.byte_order is None:
        return dtype if str(options.dtype).startswith(">") else dtype.newbyteorder("<")
    if options.byte_order not in BYTE_ORDERS:
        raise ReadError(f"Unknown byte order {options.byte_order!r}. Choose little or big.")
    return dtype.newbyteorder(BYTE_ORDERS[options.byte_order])  # type: ignore[arg-type]


def _roughness(raw: Any) -> float:
    """The sum of absolute steps; for floats, of the exponents, which swapped bytes scramble."""
    with np.errstate(all="ignore"):
        values = raw.astype(np.float64)
        values = np.frexp(np.nan_to_num(values))[1] if raw.dtype.kind == "f" else values
    return float(np.abs(np.diff(values, axis=0)).sum())
