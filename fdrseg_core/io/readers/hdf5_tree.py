"""The datasets of an HDF5 file, and their attributes. Links to other files are not followed."""

import math
import re
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np

from fdrseg_core.io.limits import MOST_UNPACKED_BYTES, check_samples, check_size

_DEEPEST = 8
_UNITS = {"amperes": "A", "ampere": "A", "amps": "A", "volts": "V", "volt": "V", "seconds": "s"}
_UNITS |= {"picoamperes": "pA", "nanoamperes": "nA", "millivolts": "mV", "n/a": "", "unknown": ""}


def datasets_of(file: Any) -> dict[str, Any]:
    """Those with numbers, under dotted names; cells as MATLAB names them. None is read yet."""
    found = {}
    for name, dataset in _walk("", file, 0):
        found[name] = dataset
        check_samples(0, len(found))
    check_samples(sum(math.prod(dataset.shape) for dataset in found.values()))
    return found


def members(group: Any) -> dict[str, Any]:
    """Only hard links, and only stored data: the other kinds can point at other files."""
    keys = (key for key in group if isinstance(group.get(key, getlink=True), h5py.HardLink))
    return {key: group[key] for key in keys if not key.startswith("#") and _is_inside(group[key])}


def values_of(dataset: Any, rows: slice | tuple[()] = ()) -> Any:
    """A chunk is unpacked whole, however little of it is used."""
    check_size(
        math.prod(dataset.chunks or ()) * dataset.dtype.itemsize, MOST_UNPACKED_BYTES, "A chunk"
    )
    check_samples(math.prod(dataset.shape))
    return np.asarray(dataset[rows])


def attribute(node: Any, *names: str, several: bool = False) -> Any:
    """The first of these attributes that the node has, in any case. Arrays need `several`."""
    keys = {key.lower(): key for key in node.attrs}
    for name in (each for each in names if each in keys):
        if np.size(value := node.attrs[keys[name]]) > 1 and several:
            return value
        if np.size(value) == 1 and not isinstance(value, h5py.Empty):
            value = np.ravel(value).tolist()[0]
            return value.decode(errors="replace") if isinstance(value, bytes) else value
    return None


def unit_of(dataset: Any) -> str:
    unit = str(attribute(dataset, "unit", "units", "yunits", "y_units") or "").strip()
    return _UNITS.get(unit.lower(), unit)


def in_counting_order(name: str) -> str:
    """A key by which sweep_10 follows sweep_9."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name)


def _is_inside(node: Any) -> bool:
    return not (isinstance(node, h5py.Dataset) and (node.external or node.is_virtual))


def _walk(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
    if depth > _DEEPEST:
        return
    if isinstance(node, h5py.Group):
        for key, member in members(node).items():
            yield from _walk(f"{name}.{key}" if name else key, member, depth + 1)
    elif isinstance(node, h5py.Dataset) and node.shape is not None and _is_inside(node):
        check_samples(math.prod(node.shape))
        if node.attrs.get("MATLAB_empty"):
            return
        if h5py.check_ref_dtype(node.dtype):
            check_samples(0, node.size)
            for index, reference in enumerate(np.ravel(node[()]), 1):
                yield from _walk(f"{name}{{{index}}}", node.file[reference], depth + 1)
        elif (node.dtype.kind in "iuf" or _is_table(node)) and not _is_text_or_object(node):
            yield name, node


def _is_table(dataset: Any) -> bool:
    """Whether it has named columns. MATLAB's complex numbers look so too, and do not count."""
    return dataset.dtype.names not in (None, ("real", "imag")) and not dataset.dtype.hasobject


def _is_text_or_object(dataset: Any) -> bool:
    return attribute(dataset, "matlab_class") == "char" or "MATLAB_object_decode" in dataset.attrs
