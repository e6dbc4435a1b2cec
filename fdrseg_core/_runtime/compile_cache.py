"""Keeping compiled kernels on disk for as long as their sources stay the same.

numba looks only at a kernel's own file, but it compiles in the routines and constants that the
file imports. So the name of each cache entry carries a digest of those files too.
"""

import hashlib
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from fdrseg_core\.?([\w.]*) import (\([^)]*|.*)", re.MULTILINE)
_MARK = "_from_"


def cached(function: Any, compiler: Callable[..., Any]) -> Any:
    """`compiler(function, cache=True)`; or with no cache, if there is nowhere to keep one."""
    try:
        path = Path(function.__code__.co_filename)
        function.__qualname__ += _MARK + _digest(path)
        dispatcher = compiler(function, cache=True)
    except (OSError, RuntimeError):  # no sources, or no folder that numba can write to
        return compiler(function, cache=False)
    for entry in Path(dispatcher.stats.cache_path).glob(f"{path.stem}.*.nb[ic]"):
        if _MARK + _digest(path) not in entry.name:
            with suppress(OSError):
                entry.unlink()
    return dispatcher


@cache
def _digest(path: Path) -> str:
    """A hash of a module and of all that it imports from this package, directly or not."""
    sources, waiting = {}, [path]
    while waiting:
        if (current := waiting.pop()) not in sources:
            sources[current], imported = _read(current)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(sources.values()))).hexdigest()[:12]


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    """A module's digest, and the files of its imports."""
    source = path.read_bytes()
    imported: list[Path] = []
    for module, names in _IMPORT.findall(source):
        place = _PACKAGE.joinpath(*module.decode().split("."))
        submodules = [place / f"{name}.py" for name in re.findall(r"\w+", names.decode())]
        candidates = [place.with_suffix(".py"), place / "__init__.py", *submodules]
        imported += filter(Path.is_file, candidates)
    return hashlib.sha256(source).digest(), imported
