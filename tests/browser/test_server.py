"""The server as a process: idle, with several workers, and stopped by Ctrl-C."""

import asyncio
import os
import signal
import subprocess
import sys
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np
import pytest
from bokeh.document import Document
from panel.io import document as panel_io

from devtools import browser as driver
from views.runtime import memory
from views.runtime.old_panel import flush_stranded_messages
from views.runtime.session import Session


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="Panel has --num-procs only where it can fork")
def test_two_processes_serve_the_page_and_ctrl_c_leaves_no_upload(chromium, tmp_path):
    (temporary := tmp_path / "temporary").mkdir()
    teeth = np.arange(2_000_000) // 3 % 2 * 3 + np.random.default_rng(0).normal(size=2_000_000)
    np.save(tmp_path / "slow.npy", teeth.astype(np.float32))
    command = driver.panel_serve("app.py", "--num-procs", "2")
    env = {**os.environ, "TMPDIR": str(temporary)}
    # A shell's background job ignores Ctrl-C, and would pass that on to the server.
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with driver.served(command, env=env, start_new_session=True, **heeding) as (url, server):
        try:
            tab = driver.Tab(chromium, "about:blank")
            tab.page.set_default_timeout(180_000)  # the kernels may have to be compiled
            # The answer of a process that has not run the app yet; only chance would bring it.
            tab.page.route(
                "**/panel-material-ui.bundle.js*", lambda route: route.fulfill(status=404), times=1
            )
            tab.page.goto(url)
            tab.says("finds 48")
            assert all(each.startswith((url, "blob:", "data:")) for each in tab.requests)

            tab.upload(tmp_path / "slow.npy")
            tab.says("slow.npy", "source")
            assert list(temporary.glob("fdrseg-*/tabs/*/*.upload"))
            os.killpg(server.pid, signal.SIGINT)
            for _ in range(600):
                if not list(temporary.glob("fdrseg-*")):
                    break
                time.sleep(0.1)
            assert not list(temporary.glob("fdrseg-*"))
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(server.pid, signal.SIGKILL)


@pytest.mark.skipif(not hasattr(panel_io, "_WRITE_MSGS"), reason="a fault of Panel 1.9")
def test_a_message_queued_as_a_write_ends_is_sent_and_then_nothing_polls(monkeypatch):
    document, connection, sent = Document(), Mock(_socket=object()), []
    connection.protocol.create = lambda kind, events: events

    async def write(message):
        sent.extend(message)
        if message == ["first"]:
            panel_io.schedule_write_events(document, [connection], ["second"])

    async def serve():
        panel_io.schedule_write_events(document, [connection], ["first"])
        for _ in range(200):
            await asyncio.sleep(0.01)
            if not asyncio.get_running_loop()._scheduled:
                return True

    monkeypatch.setitem(panel_io.extra_socket_handlers, object, lambda _, msg: [write(msg)])
    flush_stranded_messages()
    with ThreadPoolExecutor(1) as thread:  # Playwright may have a loop running on this one
        has_no_timer = thread.submit(asyncio.run, serve()).result()
    assert (sent, has_no_timer) == (["first", "second"], True)


def test_the_page_is_sent_before_holoviews_loads_but_after_all_our_components():
    program = """
import importlib, pkgutil, sys, param, views.server.shell
from panel.custom import JSComponent
def components():
    return {each for each in param.descendents(JSComponent) if each.__module__.startswith("views")}
assert not {"holoviews", "pandas", "matplotlib"} & set(sys.modules)
early = components()
for module in pkgutil.walk_packages(views.__path__, "views."):
    importlib.import_module(module.name)
assert early and not components() - early, components() - early
"""
    subprocess.run([sys.executable, "-c", program], cwd=driver.ROOT, check=True)


def test_a_closed_tab_has_its_memory_handed_back(monkeypatch):
    class Cycle:
        def __init__(self):
            self.itself = self

    left, trimmed, alive = weakref.ref(Cycle()), threading.Event(), []
    library = SimpleNamespace(malloc_trim=lambda _: (alive.append(left()), trimmed.set()))
    monkeypatch.setattr(memory, "_glibc", library)
    monkeypatch.setattr(memory, "_RELEASE_DELAY_SECONDS", 0)
    Session()._close(None)
    assert trimmed.wait(60)
    assert alive[0] is None


def test_the_collector_rests_while_the_server_starts_and_then_returns():
    program = """
import gc, threading, views
assert not gc.isenabled()
(timer,) = [each for each in threading.enumerate() if isinstance(each, threading.Timer)]
timer.function()
assert gc.isenabled()
"""
    subprocess.run([sys.executable, "-c", program], cwd=driver.ROOT, check=True)
