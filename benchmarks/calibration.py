"""Which cases hold each tuning constant in place: scale it, and see whose result changes."""

import ast
import inspect
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import cache

import numpy as np

import fdrseg_core as fs
from benchmarks.common import SHARED, header, row, wanted
from fdrseg_core.simulate.cases import channels

FACTORS = (1.5, 5)  # the second is tried if the first changes nothing
NAMED = 2  # cases are enough for a constant
SAME_COUNT = 0.01  # of the transitions
TUNED = re.compile(r"fdrseg_core\.(channels|conditioning|diagnostics|filters)\.")
# Derived, taken from papers, only for pictures, or compiled into kernels, which a patch misses.
NOT_TUNED = re.compile(
    r"outliers|kernels|residuals|timing|pruning|REMEMBERED|TIMING|GOLDEN|QUARTILE|ONE_S"
)
HARD = {
    "sub": "A sub-level at 70%",
    "shift": "A shift of 0.4 openings",
    "wander": "A wandering amplitude",
    "fast": "Fast gating",
    "many": "Five fast channels",
    "offset": "The open level at zero",
    "rising": "Rising noise, no header",
    "header": "A wrong header",
    "spikes": "Spikes",
    "bursts": "Bursts, SNR 4",
    "cell": "cell",
}
PUBLIC = {
    "test2": "real/test2.abf",
    "cluster": "real/cluster.abf",
    "mosaic": "real/SingleChan-0001_1.csv",
    "ampa": "real/170404 015.axgd",
    "deep1": "truth/outfinaltest1.csv",
    "deep44": "truth/outfinaltest44.csv",
    "deep78": "truth/outfinaltest78.csv",
}


def simulated() -> dict[str, np.ndarray]:
    def channel(sigma: float, **options) -> np.ndarray:
        return fs.signals.channel(sigma, **{"duration": 2, **options}).trace.values

    rng, samples, plain = np.random.default_rng(0), np.arange(20_000), channel(0.15)
    states = np.cumsum((rng.random(20_000) < 0.005) * rng.integers(1, 3, 20_000)) % 3
    return {
        "dense": channel(1 / 8, opening_rate=200),
        "faint": channel(1 / 3, opening_rate=200),
        "open": channel(1 / 20, opening_rate=10, open_noise=3),
        "silent": channel(1, opening_rate=1e-9, closing_rate=1),
        "rare": channel(0.15, opening_rate=2, closing_rate=1000),
        "slow": channel(0.15, cutoff=200),
        "five": channel(1 / 6, closing_rate=30, channels=5) + np.sin(samples / 5000),
        "hum": plain + 0.3 * np.sin(2 * np.pi * samples / 200.3),
        "drift": plain + samples / 20_000,
        "artefact": plain + 20 * (samples // 10 == 900),
        "digitized": np.rint(6 * plain),
        "sublevel": np.array([0, -0.35, -1])[states] + 0.1 * rng.normal(size=20_000),
        "blocks": fs.signals.blocks().trace.values,
    }


@cache
def cases() -> dict[str, fs.Trace]:
    traces = {name: fs.Trace(values, 10_000) for name, values in simulated().items()}
    hard = {**channels.LEVELS, **channels.ERROR_RATE, "cell": channels.whole_cell}
    traces |= {name: hard[title](0).trace for name, title in HARD.items()}
    for name, path in PUBLIC.items():
        trace = fs.read(SHARED / "data" / path).trace(sweep=3 if name == "ampa" else 0)
        start = 130_000 if name == "test2" else 0  # where it begins to open
        traces[name] = trace.crop(start, min(len(trace), start + 30_000))
    return traces


def outcome(trace: fs.Trace) -> tuple[int, object]:
    """The number of transitions, and all else that a user would see change."""
    ideal = fs.idealize(trace)
    misfits = [each.kind for each in fs.check_model(fs.fdrseg(trace))]
    warnings = [each.code for each in ideal.findings]
    events = ideal.events()
    dead_time = round(np.log(events.dead_time) / np.log(1.2))
    levels = (len(ideal.amplitudes), ideal.closed, events.open_channels.max())
    return len(ideal.transitions), (levels, ideal.cutoff, dead_time, warnings, misfits)


@cache
def usual() -> dict[str, tuple[int, object]]:
    return {name: outcome(trace) for name, trace in cases().items()}


def constants() -> list[tuple[str, str]]:
    modules = {each.__name__: each for each in sys.modules.values() if TUNED.match(each.__name__)}
    return [
        (name, node.id)
        for name, module in sorted(modules.items())
        for statement in ast.parse(inspect.getsource(module)).body
        if isinstance(statement, ast.Assign)
        for node in ast.walk(statement.targets[0])
        if isinstance(node, ast.Name) and type(getattr(module, node.id)) in (int, float)
    ]


def turning_on(module: str, name: str, factor: float) -> list[str]:
    value, expected, changed = getattr(sys.modules[module], name), usual(), set()
    holders = [each for key, each in sys.modules.items() if TUNED.match(key) and name[0] != "_"]
    holders = [sys.modules[module], *(each for each in holders if hasattr(each, name))]
    for scaled in (value * factor, value / factor, value):
        for holder in holders:
            setattr(holder, name, round(scaled) if isinstance(value, int) else scaled)
        for case in [each for each in cases() if each not in changed] if scaled != value else ():
            if len(changed) == NAMED:
                break
            with suppress(ValueError, IndexError, ZeroDivisionError):  # such as a quantile above 1
                (count, rest), (usual_count, usual_rest) = outcome(cases()[case]), expected[case]
                if rest != usual_rest or abs(count - usual_count) > SAME_COUNT * usual_count:
                    changed.add(case)
    return sorted(changed)


def held_by(module: str, name: str) -> tuple[str, str]:
    for factor in FACTORS:
        if found := turning_on(module, name, factor):
            return f"{factor:g}", ", ".join(found)
    return "", "none"


def main(only: list[str]) -> None:
    header("Constant", "Factor", "Cases")
    chosen = [each for each in constants() if wanted(".".join(each), only)]
    chosen = [each for each in chosen if not NOT_TUNED.search(".".join(each))]
    with ProcessPoolExecutor() as pool:
        futures = {".".join(each): pool.submit(held_by, *each) for each in chosen}
        for name, future in futures.items():
            row(name.removeprefix("fdrseg_core."), *future.result())
