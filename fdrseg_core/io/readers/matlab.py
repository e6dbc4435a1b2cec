"""MATLAB files: through SciPy up to version 7, and through h5py for 7.3."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdrseg_core.io.formats import head_of
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.variables import sweeps_of_variables


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    if head_of(path).startswith(b"MATLAB 7.3"):
        variables = _hdf5_variables(path)
    else:
        import scipy.io

        with path.open("rb") as file:
            variables = dict(_flattened("", scipy.io.loadmat(file, simplify_cells=True)))
    return sweeps_of_variables(variables, options, log)


def _flattened(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """The arrays inside structs and cells, under MATLAB's names for them."""
    if isinstance(value, dict):
        for key, item in value.items():
            if not key.startswith("__"):
                yield from _flattened(f"{name}.{key}" if name else key, item)
    elif isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
        for index, item in enumerate(value, 1):
            yield from _flattened(f"{name}{{{index}}}", item)
    elif isinstance(value, np.ndarray | int | float):
        yield name, np.asarray(value)


def _hdf5_variables(path: Path) -> dict[str, Any]:
    import h5py

    from fdrseg_core.io.readers.hdf5_tree import datasets_of, values_of

    with h5py.File(path, "r") as file:
        return {name: values_of(dataset).T for name, dataset in datasets_of(file).items()}
