"""Simulated tables, kept in memory and in the user's cache folder."""

import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import platformdirs
from cachetools import LRUCache

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.files import atomic_write
from fdrseg_core.quantiles.table import NullTable

_VERSION = 1  # raise it whenever the simulation's results change

_in_memory: LRUCache[Path, NullTable] = LRUCache(maxsize=256)
_memory_lock = threading.Lock()
# A simulation uses every core, and two tabs often want the same one.
_simulation_lock = threading.Lock()


def cache_folder() -> Path:
    """`FDRSEG_CACHE_DIR` if that is set, else the system's usual place."""
    return Path(os.environ.get("FDRSEG_CACHE_DIR") or platformdirs.user_cache_dir("fdrseg", False))


def cached_table(kind: str, taps: Floats, simulate: Callable[[], NullTable]) -> NullTable:
    """The table for these taps. A missing or damaged one is simulated."""
    rounded = np.round(taps, 10) + 0.0  # no negative zeros
    digest = hashlib.sha256(rounded.astype("<f8").tobytes()).hexdigest()[:24]
    path = cache_folder() / f"{kind}-{_VERSION}-{digest}.npz"
    if table := _load(path):
        return table
    while not _simulation_lock.acquire(timeout=0.05):
        report("Waiting for another simulation of thresholds")
    try:
        if not (table := _load(path)):
            table = simulate()
            # A read-only or full disk only costs another simulation next time.
            with suppress(OSError), atomic_write(path) as file:
                table.save(file)
            with _memory_lock:
                _in_memory[path] = table
    finally:
        _simulation_lock.release()
    return table


def _load(path: Path) -> NullTable | None:
    with _memory_lock:
        if path not in _in_memory:
            # Damage surfaces as any of a dozen errors from zipfile, zlib and NumPy.
            with suppress(Exception), path.open("rb") as file:
                _in_memory[path] = NullTable.load(file)
        return _in_memory.get(path)
