"""Libraries that serve one method or one format, and are not published for every platform."""

import platform
from collections.abc import Iterator
from contextlib import contextmanager

from fdrseg_core.errors import InputError


@contextmanager
def needed_for(purpose: str) -> Iterator[None]:
    """Around an import: its failure becomes an error that says what to do."""
    try:
        yield
    except ImportError as error:
        library = (error.name or "library").partition(".")[0]
        raise InputError(
            f"{purpose} needs the package {library}, which could not be loaded ({error}). Try"
            f" `pip install {library}`. If there is none for Python {platform.python_version()} on"
            f" {platform.machine()}, use Python 3.13, and on Windows its x64 build."
        ) from error
