"""What the user waits for, timed inside Chromium from the input to the repaint."""

import os
import statistics
import tempfile
import time
import urllib.request
from pathlib import Path

import numpy as np
import psutil

from benchmarks.common import SHARED, header, jumps, row, seconds, wanted
from devtools.browser import Tab, launched, panel_serve, served

FIT = "plot 0 estimate"
QUICK_EXPIRY = ["--check-unused-sessions", "500", "--unused-session-lifetime", "5000"]
MINIMAL_PAGE = """
import holoviews as hv, panel as pn
hv.extension("bokeh")
pn.Column(pn.widgets.FloatSlider(), hv.Curve(range(2048))).servable()
"""
# From the next input, or from now, until a data source has changed and a frame has been drawn.
STOPWATCH = """(() => {
  let start = performance.now()
  addEventListener("keydown", () => start = performance.now(), {once: true, capture: true})
  window.lap = new Promise((done, fail) => {
    setTimeout(() => fail(new Error("The page was not repainted")), 20000)
    it.properties.data.change.connect(() =>
      requestAnimationFrame(() => setTimeout(() => done(performance.now() - start))))
  })
})()"""


def repaint(tab: Tab, action, source: str = FIT) -> float:
    time.sleep(0.8)
    tab.model(source, STOPWATCH)
    action()
    return tab.page.evaluate("window.lap") / 1000


def loaded(browser, url: str, path: Path) -> Tab:
    tab = Tab(browser, url)
    tab.page.set_default_timeout(120_000)
    tab.says("finds")
    tab.upload(path)
    tab.says(path.name, "source")
    tab.until(FIT, "it.data.x.length > 100")
    return tab


def saved(folder: Path, n: int, dwell: float) -> Path:
    np.save(path := folder / f"trace{n}.npy", jumps(n, dwell, 3).astype(np.float32))
    return path


def sliders(browser, folder: Path) -> None:
    traces = {"10⁵ samples": saved(folder, 10**5, 200), "test2.abf": SHARED / "data/real/test2.abf"}
    with served(panel_serve()) as (url, _):
        for name, path in traces.items():
            if path.exists():
                tab = loaded(browser, url, path)
                for label, key in [("", "ArrowRight"), (", back to a recent β", "ArrowLeft")]:
                    laps = [repaint(tab, lambda t=tab, k=key: t.slide(k)) for _ in range(7)]
                    row(f"Slider to repaint, {name}{label}", f"{statistics.median(laps):.2f} s")
                if name == "test2.abf":
                    tab.choose("Method", "Idealize")
                    tab.says("Popen", "popen")
                    # Only the least β changes this recording's events; each of these is new.
                    keys = ["Home", "End"]
                    laps = [repaint(tab, lambda t=tab, k=key: t.slide(k)) for key in keys]
                    row(f"Slider to repaint, {name} idealized", f"{statistics.median(laps):.2f} s")
                tab.page.close()


def zooming(browser, folder: Path) -> None:
    with served(panel_serve()) as (url, _):
        tab = loaded(browser, url, saved(folder, 10**7, 200))
        views = [
            (1e6, 9e6),
            (2e6, 5e6),
            (3e6, 6e6),
            (4e6, 4.5e6),
            (4.1e6, 4.11e6),
            (4.1e6, 4.1001e6),
            (0, 1e7),
        ]
        laps = [repaint(tab, lambda view=view: tab.zoom(*view)) for view in views]
        count = tab.says("finds").split()[2]
        row(
            f"Zoom or pan, 10⁷ samples, {count} jumps",
            f"{statistics.median(laps):.2f} s, at worst {max(laps):.2f} s",
        )
        tab.page.close()


def start_up(browser, folder: Path) -> None:
    def start(script, ready, **env) -> float:
        begun = time.perf_counter()
        with served(panel_serve(script), env={**os.environ, **env}) as (url, _):
            tab = Tab(browser, url)
            tab.page.set_default_timeout(120_000)
            ready(tab)
            elapsed = time.perf_counter() - begun
            tab.page.close()
        return elapsed

    def fitted(tab: Tab) -> None:
        tab.until(FIT, "it.data.x.length")

    (minimal := folder / "minimal.py").write_text(MINIMAL_PAGE)
    row(
        "Very first start, compiling",
        f"{start('app.py', fitted, NUMBA_CACHE_DIR=str(folder)):.1f} s",
    )
    pairs = [
        (
            start("app.py", fitted),
            start(minimal, lambda tab: tab.page.locator("canvas").first.wait_for()),
        )
        for _ in range(5)
    ]
    ours, theirs = np.median(pairs, axis=0)
    row(
        "Later starts, to the first fit",
        f"{ours:.1f} s, {ours / theirs:.2f} × a minimal HoloViews page ({theirs:.1f} s)",
    )


def megabytes(process) -> str:
    return f"{psutil.Process(process.pid).memory_info().rss / 1e6:,.0f}"


def load(browser, folder: Path) -> None:
    with served(panel_serve("app.py", *QUICK_EXPIRY)) as (url, process):

        def ping() -> float:
            return seconds(lambda: urllib.request.urlopen(f"{url}favicon.ico").read())

        tabs = [loaded(browser, url, saved(folder, 10**5, 200)) for _ in range(10)]
        pings = []
        for _ in range(5):
            for tab in tabs:
                tab.slide("ArrowRight")
                pings.append(ping())
        row(
            "Ten tabs moving β: the server's reply",
            f"{statistics.median(pings):.2f} s, at worst {max(pings):.2f} s",
        )
        for tab in tabs[1:]:
            tab.page.close()
        time.sleep(10)
        sizes = []
        for move in range(201):
            sizes += [megabytes(process)] * (move % 50 == 0)
            tabs[0].slide("ArrowRight" if move // 70 % 2 == 0 else "ArrowLeft")
            time.sleep(0.15)
        row("Server memory after 0, 50, … 200 slider moves", f"{', '.join(sizes)} MB")


def closing(browser, folder: Path) -> None:
    with served(panel_serve("app.py", *QUICK_EXPIRY)) as (url, process):
        (first := Tab(browser, url)).says("finds")
        before, tab = megabytes(process), loaded(browser, url, saved(folder, 10**7, 200))
        during = megabytes(process)
        tab.page.close()
        time.sleep(12)
        row(
            "Server memory before, with and after a tab of 10⁷ samples",
            f"{before}, {during}, {megabytes(process)} MB",
        )
        first.page.close()


def idling(browser, folder: Path) -> None:
    with served(panel_serve()) as (url, process):
        tabs = [Tab(browser, url) for _ in range(5)]
        for tab in tabs:
            tab.says("finds")
        time.sleep(10)
        busy = psutil.Process(process.pid).cpu_percent(20)
        row("Five idle tabs", f"the server uses {busy:.1f}% of a core")
        for tab in tabs:
            tab.page.close()


def stopping(browser, folder: Path) -> None:
    np.save(path := folder / "slow.npy", np.linspace(0, 2, 10**6))
    with served(panel_serve()) as (url, process):
        tab = Tab(browser, url)
        tab.says("finds")
        tab.upload(path)
        tab.says("slow.npy", "source")
        tab.choose("σ from", "type")
        tab.type("σ", "1")
        time.sleep(3)
        tab.says("the", "stage")
        elapsed = seconds(lambda: (tab.click("Stop"), tab.says("stopped", "error")))
        busy = psutil.Process(process.pid).cpu_percent(0.2)
        row(
            "Stop, until the page confirms it",
            f"{elapsed:.2f} s; the server then uses {busy:.0f}% of a core",
        )


def main(only: list[str]) -> None:
    header("Wait", "Measured")
    with launched() as browser, tempfile.TemporaryDirectory() as folder:
        for case in (sliders, zooming, start_up, load, closing, idling, stopping):
            if wanted(case.__name__, only):
                case(browser, Path(folder))
