"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import MOST_UNPACKED_BYTES, check_archive, check_samples, check_size
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.variables import sweeps_of_variables


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    variables = {}
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            variables[""] = _array(file, log)
        else:
            check_archive(path)
            with zipfile.ZipFile(file) as archive:
                for name in archive.namelist():
                    with archive.open(name) as member:
                        variables[name.removesuffix(".npy")] = _array(member, log)
    return sweeps_of_variables(variables, options, log)


def _array(file: IO[bytes], log: ReadLog) -> Any:
    """The header is checked before any memory is taken, and a cut file gives its whole rows."""
    read_header = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, by_columns, dtype = read_header(file)
    if dtype.hasobject:
        raise ReadError(
            "It holds pickled Python objects, which are unsafe to load. Save plain numbers."
        )
    size = math.prod(shape)
    check_samples(size)
    check_size(size * dtype.itemsize, MOST_UNPACKED_BYTES, "The array")
    data = file.read(size * dtype.itemsize)
    stored = shape[::-1] if by_columns else shape
    if len(data) < size * dtype.itemsize:
        rows = len(data) // (size // stored[0] * dtype.itemsize) if stored else 0
        log.add("file-truncated", f"The file is truncated: {rows:,} of {shape} rows were read.")
        stored = (rows, *stored[1:])
    array = np.frombuffer(data, dtype, math.prod(stored)).reshape(stored)
    return array.T if by_columns else array
