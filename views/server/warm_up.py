"""Loading what the first plot and the first fit need, while the browser loads the page."""

import threading
from functools import cache
from importlib import import_module

import fdrseg_core as fs

# A browser learns of our components only as the page loads, so these cannot wait.
from views.components import copier, table  # noqa: F401

# Two threads that import one package at once can each be handed half of it.
_importing = threading.Lock()


def wait() -> None:
    """Block until HoloViews has been imported. Call this before importing a module that draws."""
    with _importing:
        import_module("views.trace.view")
        import_module("views.tabs.tab_bar")


@cache
def run() -> None:
    wait()
    fs.fdrseg(fs.read(fs.sample_path("simulated_teeth.csv")).trace()).to_frame()
