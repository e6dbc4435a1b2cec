"""Collecting what libraries warn of or log while one thread reads a file.

Python keeps one set of warning filters and loggers for all threads, so `catch_warnings` would mix
up files that are read at the same time. These hooks act only on the threads that are collecting.
"""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import numpy as np

from fdrseg_core._util.wording import counted
from fdrseg_core.io.recording import ReadLog

_MOST = 5  # a damaged file can cause a warning for each of its rows
# These concern the program, or a workbook's formatting, and say nothing of the samples.
_ABOUT_CODE = (
    DeprecationWarning,
    PendingDeprecationWarning,
    FutureWarning,
    ImportWarning,
    ResourceWarning,
    SyntaxWarning,
    EncodingWarning,
    np.exceptions.VisibleDeprecationWarning,
)
_ABOUT_STYLE = re.compile(
    r"no (default style|stylesheet)|extension is not supported|header or footer|Print area"
    r"|Failed to load a conditional formatting"
)

_messages: ContextVar[list[str] | None] = ContextVar("messages", default=None)
_lock, _hooks, _users = threading.Lock(), ExitStack(), 0


@contextmanager
def library_warnings(log: ReadLog) -> Iterator[None]:
    """What this thread warns of or logs within the block is added to `log`."""
    global _users
    messages: list[str] = []
    with _lock:
        _users += 1
        _install()
    token = _messages.set(messages)
    try:
        yield
    finally:
        _messages.reset(token)
        with _lock:
            if not (_users := _users - 1):
                _hooks.close()
        report_messages([each for each in messages if not _ABOUT_STYLE.search(each)], log)


def report_messages(messages: list[str], log: ReadLog) -> None:
    """Log a library's first few messages, each once, and say that they are the library's."""
    texts = list(dict.fromkeys(" ".join(each.split()).rstrip(".")[:300] for each in messages))
    for text in texts[:_MOST]:
        log.add("file-library-warning", f"The library that read it warns: {text}.")
    if len(texts) > _MOST:
        log.add(
            "file-library-warning",
            f"That library gave {counted(len(texts) - _MOST, 'more warning')}.",
        )


class _ByThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _messages.get() is not None and not issubclass(category, _ABOUT_CODE)


class _Collected(Warning, metaclass=_ByThread):
    """As the category of a filter, it matches only on a thread that is collecting."""


def _install() -> None:
    """Each reader renews the filter, since other code may have put its own in front."""
    warnings.simplefilter("always", _Collected)
    if _users > 1:
        return
    show, make_record = warnings.showwarning, logging.getLogRecordFactory()

    def shown(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if (messages := _messages.get()) is not None and issubclass(category, _Collected):
            messages.append(str(message))
        else:
            show(message, category, *rest, **named)

    def made(*arguments: Any, **named: Any) -> logging.LogRecord:
        record = make_record(*arguments, **named)
        if (messages := _messages.get()) is not None and (record.levelno or 0) >= logging.WARNING:
            messages.append(record.getMessage())
        return record

    def remove() -> None:
        warnings.showwarning = show
        logging.setLogRecordFactory(make_record)
        with suppress(ValueError):
            warnings.filters.remove(("always", None, _Collected, None, 0))  # type: ignore[attr-defined]

    warnings.showwarning = shown
    logging.setLogRecordFactory(made)  # unlike a handler, it leaves the program's logging as it is
    _hooks.callback(remove)
