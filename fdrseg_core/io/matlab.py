"""MATLAB files: through SciPy up to version 7, and through h5py for 7.3."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from fdrseg_core.io.limits import MOST_UNPACKED_BYTES, check_samples, check_size
from fdrseg_core.io.recording import ReaderFindings, ReadOptions, Sweep
from fdrseg_core.io.variables import sweeps_of_variables

_HEADER_BYTES = 128
_COMPRESSED = 15
_DEEPEST = 8


def read(path: Path, options: ReadOptions, findings: ReaderFindings) -> list[Sweep]:
    with path.open("rb") as file:
        head = file.read(_HEADER_BYTES)
    if head.startswith((b"MATLAB 7.3", b"\x89HDF")):
        variables = _hdf5_variables(path)
    else:
        import scipy.io

        if head.startswith(b"MATLAB"):
            check_size(_unpacked_size(path, head), MOST_UNPACKED_BYTES, "Unpacked, it")
        with path.open("rb") as file:
            variables = dict(_flattened("", scipy.io.loadmat(file, simplify_cells=True)))
    return sweeps_of_variables(variables, options, findings)


def _unpacked_size(path: Path, head: bytes) -> int:
    """The sum of the sizes that the variables declare, which for packed ones is inside them."""
    tag, total = struct.Struct("<II" if head.endswith(b"IM") else ">II"), 0
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while len(header := file.read(tag.size)) == tag.size:
            (kind, size), start = tag.unpack(header), file.tell()
            if kind == _COMPRESSED:
                total += tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
            else:
                total += size
            file.seek(start + size)
    return total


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

    def datasets(name: str, node: Any, depth: int) -> Iterator[tuple[str, Any]]:
        if depth > _DEEPEST:
            return
        if isinstance(node, h5py.Group):
            # Only hard links, and only stored data: the other kinds can point at other files.
            for key in node:
                if not key.startswith("#") and isinstance(
                    node.get(key, getlink=True), h5py.HardLink
                ):
                    yield from datasets(f"{name}.{key}" if name else key, node[key], depth + 1)
        elif isinstance(node, h5py.Dataset) and node.shape is not None:
            check_samples(math.prod(node.shape))
            if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
                return
            if h5py.check_ref_dtype(node.dtype):
                check_samples(0, node.size)
                for index, reference in enumerate(np.ravel(node[()]), 1):
                    yield from datasets(f"{name}{{{index}}}", node.file[reference], depth + 1)
            elif node.dtype.kind in "iuf" and not _is_text_or_object(node):
                yield name, node

    with h5py.File(path, "r") as file:
        found = {}
        for name, dataset in datasets("", file, 0):
            found[name] = dataset
            check_samples(0, len(found))
        check_samples(sum(math.prod(dataset.shape) for dataset in found.values()))
        return {name: np.asarray(dataset[()]).T for name, dataset in found.items()}


def _is_text_or_object(dataset: Any) -> bool:
    kind = dataset.attrs.get("MATLAB_class")
    return kind in (b"char", "char") or "MATLAB_object_decode" in dataset.attrs
