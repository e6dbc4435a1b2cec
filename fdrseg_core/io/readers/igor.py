"""Igor's binary waves, through igor2."""

import struct
from pathlib import Path
from typing import Any

import numpy as np
from igor2 import binarywave

from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.formats import head_of
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.cstrings import decoded
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.time_axis import time_unit, timing_of

# By version: where the header has its sizes in bytes, and where the number of points.
_SIZES = {1: ((2,), 50), 2: ((2, 6), 58), 3: ((2, 6, 10), 62), 5: (range(4, 56, 4), 76)}


def read(path: Path, _options: ReadOptions, log: ReadLog) -> list[Sweep]:
    _check_header(path)
    wave = binarywave.load(str(path))["wave"]
    header, values = wave["wave_header"], np.asarray(wave["wData"])
    if values.dtype.kind not in "iuf" or values.ndim > 2:
        raise ReadError("It is no wave of real numbers in one or two dimensions.")
    unit = _text(wave.get("data_units", b"")) or _text(header["dataUnits"])
    if "sfA" in header:
        step, start, axis = header["sfA"][0], header["sfB"][0], _text(header["dimUnits"][0])
        length = wave["bin_header"]["dimEUnitsSize"][0]
        axis = _text(wave["dimension_units"][:length]) or axis
    else:
        step, start, axis = header["hsA"], header["hsB"], _text(header["xUnits"])
    timing = _timing(float(step), float(start), axis, log)
    if values.ndim == 2:
        log.add("file-layout", "Each column of the wave is a sweep.")
    if not values.size:
        return []
    columns = without_infinities(values.astype(np.float64)).reshape(len(values), -1).T
    name = _text(header["bname"])
    return [Sweep((Trace(each.copy(), unit=unit, name=name, **timing),)) for each in columns]


def _check_header(path: Path) -> None:
    head = head_of(path)
    order = ">" if head[0] == 0 else "<"
    if (version := struct.unpack_from(f"{order}h", head)[0]) not in _SIZES:
        raise ReadError(f"It is a wave of version {version}. Save it from Igor as version 5.")
    places, points = _SIZES[version]
    *sizes, count = (struct.unpack_from(f"{order}I", head, at)[0] for at in (*places, points))
    check_samples(count)
    if max(*sizes, count) > path.stat().st_size + 16:
        raise ReadError("It is truncated or damaged: its header declares more than it holds.")


def _timing(step: float, start: float, axis: str, log: ReadLog) -> dict[str, Any]:
    if (unit := time_unit(axis)) and step > 0:
        return timing_of(step, start, unit)
    if step != 1 or axis:
        named = f"in {excerpt(axis)}" if axis else "in no unit"
        log.add(
            "file-rate-doubtful", f"Its points are {step:g} apart, {named}. Set the sample rate."
        )
    return {}


def _text(characters: Any) -> str:
    return decoded(
        characters if isinstance(characters, bytes) else np.asarray(characters).tobytes()
    )
