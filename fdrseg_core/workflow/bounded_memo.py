"""A bounded memory of recent results, which several threads may use."""

import threading
from typing import Any

import numpy as np
from cachetools import LRUCache

from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.data.trace import Trace
from fdrseg_core.sweeps.aligned import Aligned
from fdrseg_core.sweeps.result import IdealizedSweeps
from fdrseg_core.workflow.result import Result

_MOST_ENTRIES = 64
_LEAST_BYTES = 128 << 20


class BoundedMemo(LRUCache[Any, Any]):
    """It holds at most 64 entries, and about 128 MB or seven copies of the trace's sweeps."""

    def __init__(self, trace: Trace, sweeps: int = 1) -> None:
        self._trace, self._lock = trace, threading.RLock()
        super().__init__(max(_LEAST_BYTES, 7 * sweeps * trace.values.nbytes), self._size)

    def get(self, key: Any, default: Any = None) -> Any:
        with self._lock:
            return super().get(key, default)

    def __setitem__(self, key: Any, value: Any) -> None:
        with self._lock:
            super().__setitem__(key, value)

    def _size(self, entry: Any) -> int:
        held = 0
        if isinstance(entry, Result):
            # A result keeps its conditioned trace alive, even once that has left the memo.
            copies, pieces = (2, entry.ideal.sequence) if entry.ideal else (1, entry.fit.levels)
            copies *= entry.unedited is None  # an edited one shares its samples
            held = 64 * len(pieces) + copies * self._own_bytes(entry.fit.trace)
        elif isinstance(entry, Preparation):
            held = 3 * entry.trace.values.nbytes
        elif isinstance(entry, Aligned):
            held = entry.joined.trace.values.nbytes
        elif isinstance(entry, IdealizedSweeps) and not any(len(s.edited) for s in entry.sweeps):
            held = sum(sweep.trace.values.nbytes for sweep in entry.sweeps)
        elif isinstance(entry, Trace):
            held = self._own_bytes(entry)
        return int(min(max(held, self.maxsize // _MOST_ENTRIES), self.maxsize))

    def _own_bytes(self, trace: Trace) -> int:
        return 0 if np.may_share_memory(trace.values, self._trace.values) else trace.values.nbytes
