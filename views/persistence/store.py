"""The folders in which browser tabs save their work. A tab finds its folder by a secret."""

import atexit
import hashlib
import os
import shutil
import stat
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import platformdirs

from fdrseg_core import ReadError
from fdrseg_core._util.files import atomic_write

INDEX = "tab.json"
RECORD_SUFFIX = ".record.json"
_OPEN = "open"  # a marker file, touched regularly while the folder's tab is open
_ROUND_SECONDS = 600
_DAY = 86_400


@dataclass(frozen=True)
class Bounds:
    seconds: float  # how long a folder is kept after its tab has closed
    bytes: float = 5e9
    bytes_of_one: float = 2e9
    folders: int = 1000


class Store:
    """A `persistent` store belongs to one person. Any other is shared, and ends with the server."""

    def __init__(self, root: Path, bounds: Bounds, persistent: bool = False) -> None:
        self.root, self.bounds, self.persistent = root, bounds, persistent
        self._writer = ThreadPoolExecutor(1, "fdrseg-store")  # Python waits for it at exit
        self._due: dict[Path, Callable[[], bytes]] = {}
        self._made: dict[Path, bool] = {}  # this process's folders; True while open
        if not persistent:
            atexit.register(self._remove_own)

    def folder_of(self, secret: str) -> Path:
        return self.root / "tabs" / hashlib.sha256(secret.encode(errors="replace")).hexdigest()

    def has(self, secret: str) -> bool:
        return any(path.suffix == ".json" for path in _files(self.folder_of(secret)))

    def latest(self) -> Path | None:
        """The folder whose work was changed last."""
        # Records are hard links that folders share, so their times date a folder only if its index
        # is lost.
        written = self.root.glob("tabs/*/*.json")
        dating = (path for path in written if path.name == INDEX or not _has_index(path.parent))
        newest = min(dating, key=_age, default=None)
        return newest.parent if newest else None

    def open(self, folder: Path, after: Path | None) -> None:
        """Make a folder with links to the files of `after`, which may still be in use."""
        self.flush()
        for each in (self.root, folder.parent, folder):
            each.mkdir(0o700, parents=True, exist_ok=True)
        self._made[folder] = True
        (folder / _OPEN).touch()
        for path in _files(after) if after else ():
            if path.name != _OPEN and path.suffix != ".partial":
                _link(path, folder / path.name)
        self._writer.submit(self.prune)

    def close(self, folder: Path) -> None:
        if folder in self._made:
            self._made[folder] = False
        with suppress(OSError):
            (folder / _OPEN).unlink()  # which also dates the folder

    def write(self, path: Path, content: Callable[[], bytes], done: Callable[[str], None]) -> None:
        """Write atomically in the background. A later write replaces one that has not begun."""

        def work() -> None:
            if make := self._due.pop(path, None):
                try:
                    with atomic_write(path) as file:
                        file.write(make())
                except OSError as error:
                    done(error.strerror or str(error))
                else:
                    done("")

        self._due[path] = content
        self._writer.submit(work)

    def remove(self, path: Path) -> None:
        self._due.pop(path, None)
        # Windows cannot delete a file that is still being read; it then goes with its folder.
        self._writer.submit(path.unlink, missing_ok=True)

    def flush(self) -> None:
        self._writer.submit(lambda: None).result()

    def make_room(self, folder: Path, size: int) -> None:
        """Free `size` bytes for an upload, or raise if the tab or the store is full."""
        if _size([folder]) + size > self.bounds.bytes_of_one:
            limit = self.bounds.bytes_of_one / 1e9
            raise ReadError(f"A tab may hold {limit:g} GB of recordings. Close one first.")
        if not self.prune(size):
            raise ReadError("The server has no room left for uploads. Try again later.")

    def prune(self, wanted: int = 0) -> bool:
        """Remove closed tabs' folders, oldest first, until the bounds hold; and say if they do."""
        folders = sorted(self.root.glob("tabs/*"), key=_age, reverse=True)
        spared, count = self.latest() if self.persistent else None, len(folders)
        is_full = _size(folders) + wanted > self.bounds.bytes
        for folder in folders:
            if folder == spared or _age(folder / _OPEN) < 2 * _ROUND_SECONDS:
                continue
            if is_full or count > self.bounds.folders or _age(folder) > self.bounds.seconds:
                shutil.rmtree(folder, ignore_errors=True)
                self._made.pop(folder, None)
                count -= 1
                is_full = is_full and _size(folders) + wanted > self.bounds.bytes
        return not is_full

    def keep_pruning(self) -> "Store":
        def rounds() -> None:
            while True:
                time.sleep(_ROUND_SECONDS)
                for folder in [each for each, is_open in self._made.copy().items() if is_open]:
                    with suppress(OSError):
                        (folder / _OPEN).touch()
                self.prune()

        threading.Thread(target=rounds, name="fdrseg-pruning", daemon=True).start()
        return self

    def _remove_own(self) -> None:
        for folder in list(self._made):
            shutil.rmtree(folder, ignore_errors=True)
        with suppress(OSError):  # another process may still have tabs
            (self.root / "tabs").rmdir()
            self.root.rmdir()


def persistent_store() -> Store:
    """Return the store in `FDRSEG_WORK_DIR` if that is set, or else in the user's data folder."""
    root = os.environ.get("FDRSEG_WORK_DIR") or platformdirs.user_data_dir("fdrseg", False)
    return Store(Path(root).resolve(), Bounds(30 * _DAY), persistent=True).keep_pruning()


def visitors_store() -> Store:
    return _visitors_store(os.getpid())  # threads do not survive the fork of --num-procs


@cache
def _visitors_store(_process: int) -> Store:
    """All of an account's servers share one root, so that a reload may reach any process."""
    account = os.getuid() if hasattr(os, "getuid") else 0  # on Windows the folder is the user's
    root = Path(tempfile.gettempdir(), f"fdrseg-{account}")
    with suppress(OSError):
        root.mkdir(0o700, exist_ok=True)
        if not stat.S_ISDIR((found := root.lstat()).st_mode) or found.st_uid != account:
            root = Path(tempfile.mkdtemp(prefix="fdrseg-"))
    return Store(root, Bounds(_DAY)).keep_pruning()


def _link(old: Path, new: Path) -> None:
    """Hard-link a file, or else copy it. Sharing is safe, as files are never changed in place."""
    with suppress(FileNotFoundError, FileExistsError):
        try:
            new.hardlink_to(old)
        except FileExistsError:
            raise
        except OSError:  # some file systems have no links
            shutil.copyfile(old, new)


def _has_index(folder: Path) -> bool:
    return os.path.exists(folder / INDEX)  # noqa: PTH110 (it never raises)


def _files(folder: Path) -> list[Path]:
    try:
        return list(folder.iterdir())
    except OSError:
        return []


def _age(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except OSError:
        return float("inf")


def _size(folders: list[Path]) -> int:
    sizes = {}
    for path in (path for folder in folders for path in _files(folder)):
        with suppress(OSError):
            found = path.stat()
            sizes[found.st_ino or path] = found.st_size
    return sum(sizes.values())
