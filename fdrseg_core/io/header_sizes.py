"""Checks of the sizes that a header declares, made before a library allocates memory for them."""

import math
import struct
import zlib
from pathlib import Path

from fdrseg_core.errors import ReadError
from fdrseg_core.io import limits
from fdrseg_core.io.formats import head_of
from fdrseg_core.io.limits import check_samples, check_size

_MOST_ENTRIES = 10**7  # of an ABF section besides the samples, such as its tags
_ABF2_SECTIONS, _ABF2_DATA = 18, 10
_NEXT = 2000  # the version of PatchMaster Next's own layout
_MATRIX, _COMPRESSED, _CONTAINERS = 14, 15, (1, 2, 3)  # MATLAB's codes; cells, structs, objects
_MAT_HEADER_BYTES, _DEEPEST = 128, 32


def check_header_sizes(kind: str, path: Path) -> None:
    head = head_of(path).ljust(512, b"\0")
    if kind == "ABF":
        _check_abf(head, path.stat().st_size)
    elif kind == "HEKA PatchMaster":
        _check_heka(head)
    elif kind == "MATLAB" and head.startswith(b"MATLAB 5"):
        _check_matlab(path, struct.Struct("<II" if head[126:128] == b"IM" else ">II"))


def _check_abf(head: bytes, size: int) -> None:
    if head.startswith(b"ABF2"):
        counts = [struct.unpack_from("<8xq", head, 76 + 16 * i)[0] for i in range(_ABF2_SECTIONS)]
        samples, sweeps = counts.pop(_ABF2_DATA), struct.unpack_from("<I", head, 12)[0]
    elif head.startswith(b"ABF "):
        samples, sweeps, *counts = (
            struct.unpack_from("<i", head, at)[0] for at in (10, 16, 48, 96)
        )
    else:
        return
    if samples > max(size, limits.MOST_SAMPLES):
        raise ReadError(
            f"Its header declares {samples:,} samples, far more than it holds, and the limit is"
            f" {limits.MOST_SAMPLES:,}. It is probably damaged."
        )
    # A gap-free recording calls each of its buffers a sweep.
    is_gap_free = head.startswith(b"ABF ") and struct.unpack_from("<h", head, 8)[0] == 3
    check_samples(samples, 1 if is_gap_free or head.startswith(b"ABF2") else sweeps)
    if max(sweeps, *counts) > _MOST_ENTRIES:
        raise ReadError(
            f"Its header declares {max(sweeps, *counts):,} sweeps or entries, and the limit is"
            f" {_MOST_ENTRIES:,}. It is probably damaged."
        )


def _check_heka(head: bytes) -> None:
    if not head.startswith(b"DAT2"):
        raise ReadError(
            "It is an unbundled PatchMaster file, whose index is in a .pul file beside it. Open it"
            " in PatchMaster, and save it as a bundle; or export its traces as text or for Igor."
        )
    if struct.unpack_from("<i", head, 56)[0] == _NEXT:
        raise ReadError(
            "It is a file of PatchMaster Next 1.6 or later, which is not supported. Export its"
            " traces from there as text, for MATLAB or for Igor."
        )


def _check_matlab(path: Path, tag: struct.Struct) -> None:
    """A compressed variable begins with its size, so only containers are unpacked whole."""
    total = 0
    with path.open("rb") as file:
        file.seek(_MAT_HEADER_BYTES)
        while len(header := file.read(tag.size)) == tag.size:
            (kind, size), start = tag.unpack(header), file.tell()
            is_packed, data = kind == _COMPRESSED, file.read(1024)
            first = zlib.decompressobj().decompress(data, 1024) if is_packed else header + data
            total += (unpacked := tag.unpack_from(first)[1])
            check_size(total, limits.MOST_UNPACKED_BYTES, "Unpacked, it")
            if _class_of(first, 0, tag) in _CONTAINERS:
                file.seek(start)
                data = file.read(min(size, path.stat().st_size))
                first = (
                    zlib.decompressobj().decompress(data, unpacked + 8)
                    if is_packed
                    else header + data
                )
            _check_matrix(memoryview(first), 0, tag, 0)
            file.seek(start + size)


def _class_of(data: bytes | memoryview, at: int, tag: struct.Struct) -> int:
    if (
        len(data) < at + 40
        or tag.unpack_from(data, at)[0] != _MATRIX
        or not tag.unpack_from(data, at)[1]
    ):
        return 0
    return tag.unpack_from(data, at + 16)[0] & 0xFF


def _check_matrix(data: memoryview, at: int, tag: struct.Struct, depth: int) -> None:
    if (kind := _class_of(data, at, tag)) not in range(1, 16) or kind == 5:  # 5 is a sparse one
        return
    count = min(tag.unpack_from(data, at + 24)[1], len(data) - at - 32) // 4
    size = abs(math.prod(struct.unpack_from(f"{tag.format[0]}{count}i", data, at + 32)))
    check_samples(size, size if kind in _CONTAINERS else 1)
    place, end = at + 8, min(at + 8 + tag.unpack_from(data, at)[1], len(data))
    while kind in _CONTAINERS and depth < _DEEPEST and place + 8 <= end:
        code, length = tag.unpack_from(data, place)
        _check_matrix(data, place, tag, depth + 1)
        place += 8 if code >> 16 else 8 + (length + 7) // 8 * 8  # a short element is in its tag
