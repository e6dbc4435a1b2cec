"""Controlling garbage collection, and returning freed memory to the system.

glibc keeps freed memory between blocks, and at the top of each thread's own heap, where
`malloc_trim` cannot reach it. Other systems' allocators are left as they are.
"""

import ctypes
import gc
import os
import platform

from views.runtime.timers import after

_M_ARENA_MAX = -8  # from malloc.h
_START_SECONDS = 8
_RELEASE_DELAY_SECONDS = 2  # for the tab's threads to stop, and for Bokeh to drop its document
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def pause_collector_for_the_start() -> None:
    """Pause garbage collection while the server starts.

    Imports make many objects and little garbage, and searching them takes a sixth of the start.
    """
    if gc.isenabled():
        gc.disable()
        after(_START_SECONDS, _resume_collector)
        if hasattr(os, "register_at_fork"):  # a forked process has no timer
            os.register_at_fork(after_in_child=gc.enable)


def share_one_heap() -> None:
    """Have all new threads allocate from one heap, which `malloc_trim` can shrink."""
    if _glibc:
        _glibc.mallopt(_M_ARENA_MAX, 1)


def give_back_soon() -> None:
    after(_RELEASE_DELAY_SECONDS, _give_back)


def _resume_collector() -> None:
    gc.collect()  # one search now, in place of one for each generation
    gc.enable()


def _give_back() -> None:
    gc.collect()
    if _glibc:
        _glibc.malloc_trim(0)
