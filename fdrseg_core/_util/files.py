"""Writing files so that a crash or a mistake never costs the user one."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fdrseg_core.errors import InputError

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


def refuse_existing(path: Path, remedy: str = "--force") -> None:
    if os.path.lexists(path):
        raise InputError(f"{path} exists. Choose another folder, or use {remedy} to replace it.")


@contextmanager
def atomic_write(path: Path) -> Iterator[IO[bytes]]:
    """A file that appears at `path` only once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def checksum_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """`text` as part of a file name that is harmless on every system."""
    name = re.sub(r"[^\w.\-]+", "_", text).strip("._-")
    name = name.encode()[:120].decode(errors="ignore") or "trace"
    return f"_{name}" if _RESERVED_ON_WINDOWS.match(name) else name
