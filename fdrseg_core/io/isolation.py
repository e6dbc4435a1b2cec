"""Running a reader in a process of its own, so that a crash in native code costs only that."""

import pickle
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path

from fdrseg_core._runtime.progress import report
from fdrseg_core.errors import InputError, ReadError
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep

_CHILD = Path(__file__).with_name("isolated_child.py")
_SECONDS, _BYTES_A_SECOND = 120, 1e6  # a reader that is slower than this has hung
_POLL_SECONDS = 0.05


def read_isolated(module: str, path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    """Call `read` of that module of `io.readers` in a child process, and copy its log to `log`."""
    deadline = time.monotonic() + _SECONDS + path.stat().st_size / _BYTES_A_SECOND
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    quiet = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    with (
        subprocess.Popen([sys.executable, "-P", _CHILD], creationflags=quiet, **pipes) as child,  # type: ignore[call-overload]
        ThreadPoolExecutor(1, "fdrseg-reading") as thread,
    ):
        try:
            with suppress(OSError), child.stdin:  # it may have died already
                pickle.dump(sys.path, child.stdin)
                pickle.dump((module, path, options, log), child.stdin)
            answer = thread.submit(pickle.load, child.stdout)
            while not wait([answer], _POLL_SECONDS).done:
                report("Reading the file")
                if time.monotonic() > deadline:
                    raise ReadError("Its reader did not come to an end, so it is probably damaged.")
            outcome, child_log = answer.result()
        except (EOFError, pickle.UnpicklingError) as error:
            raise ReadError("Its reader crashed, so it is probably damaged.") from error
        finally:
            child.kill()
    vars(log).update(vars(child_log))
    if isinstance(outcome, list):
        return outcome
    kind, message = outcome
    raise {"input": InputError, "memory": MemoryError}.get(kind, RuntimeError)(message)
