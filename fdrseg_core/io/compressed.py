"""Compressed files: gzip, bzip2, xz, and zip archives of one file."""

import bz2
import gzip
import lzma
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import Any

from fdrseg_core._runtime.progress import report
from fdrseg_core.errors import ReadError
from fdrseg_core.io import limits
from fdrseg_core.io.formats import head_of

_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZ": bz2.open, b"\xfd7": lzma.open}
_CHUNK_BYTES = 1 << 22
_ALWAYS_ALLOWED_BYTES = 1 << 27
_GREATEST_RATIO = 200  # no recording larger than that compresses so well


@contextmanager
def unpacked(path: Path, name: str) -> Iterator[tuple[Path, str]]:
    """A temporary copy of what is inside, and its name."""
    most = min(
        limits.MOST_UNPACKED_BYTES,
        max(_ALWAYS_ALLOWED_BYTES, _GREATEST_RATIO * path.stat().st_size),
    )
    with ExitStack() as stack:
        if opener := _OPENERS.get(head_of(path)[:2]):
            source, name = stack.enter_context(opener(path)), Path(name).stem
        else:
            archive = stack.enter_context(zipfile.ZipFile(path))
            source = stack.enter_context(archive.open(name := _only_member(archive)))
        folder = stack.enter_context(TemporaryDirectory(ignore_cleanup_errors=True))
        with (copy := Path(folder, "unpacked")).open("wb") as file:
            while chunk := source.read(_CHUNK_BYTES):
                report("Unpacking the file")
                if file.tell() + len(chunk) > most:
                    raise ReadError(
                        f"Unpacked, it is over {most / 1e6:,.0f} MB, and the limit is that for a"
                        " file of its size. Unpack it yourself."
                    )
                file.write(chunk)
        yield copy, name


def _only_member(archive: zipfile.ZipFile) -> str:
    names = [
        each.filename
        for each in archive.infolist()
        if not (each.is_dir() or PurePosixPath(each.filename).name.startswith("."))
    ]
    if len(names) != 1:
        raise ReadError(
            f"It is an archive of {len(names):,} files. Unpack it, or save it as .xlsx or CSV."
        )
    return names[0]
