"""The script that `isolation` runs: it reads one file, and pickles the result to stdout."""

import os
import pickle
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get into the answer
    with suppress(OSError):  # on Linux, have this process killed first if memory runs out
        Path("/proc/self/oom_score_adj").write_text("1000", encoding="ascii")
    sys.path[:] = pickle.load(sys.stdin.buffer)
    # The package's own __init__ would load the solver, which takes longer than most files.
    package = sys.modules["fdrseg_core"] = ModuleType("fdrseg_core")
    package.__path__ = [str(Path(__file__).parents[1])]
    module, path, options, log = pickle.load(sys.stdin.buffer)
    with answers:
        pickle.dump((_outcome(module, path, options, log), log), answers, protocol=5)


def _outcome(module: str, path: Path, options: Any, log: Any) -> Any:
    """The sweeps; or the kind of failure and its message, as not every exception pickles."""
    from fdrseg_core._runtime.libraries import needed_for
    from fdrseg_core.errors import InputError
    from fdrseg_core.io.library_warnings import library_warnings

    try:
        with needed_for("This format"):
            reader = import_module(f"fdrseg_core.io.readers.{module}")
            with library_warnings(log):
                return reader.read(path, options, log)
    except InputError as error:
        return "input", str(error)
    except MemoryError:
        return "memory", ""
    except BaseException as error:  # a panic in Rust is no Exception
        return "other", str(error) or type(error).__name__


if __name__ == "__main__":
    main()
