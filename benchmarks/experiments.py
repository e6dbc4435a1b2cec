"""Simulated experiments with no settings: the curves' errors and coverage, and the cost of many."""

import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import fdrseg_core as fs
from benchmarks.common import header, megabytes, row, seconds, wanted
from fdrseg_core.simulate.cases.dwells import ladder_scheme
from fdrseg_core.simulate.cases.experiments import Channel, Patch, clamped, doses, step_family
from fdrseg_core.studies.coverage import covers, true_events

FIRST_SEED = 10_000  # lower ones were used to choose the method
Scores = dict[str, tuple[float, bool]]  # each parameter's error, and whether it is covered
GOALS = {"γ (%)": 3, "E_rev (mV)": 2, "V½ (mV)": 2, "k (%)": 15, "EC₅₀ (%)": 15, "h (%)": 15}


def score(name: str, estimate: tuple[float, float, float], truth: float) -> Scores:
    error = 100 * (estimate[0] / truth - 1) if "%" in name else estimate[0] - truth
    return {name: (error, covers(estimate, truth))}


def steps(seed: int, patches: int) -> Scores:
    """Eight voltages, with 4 s at each. Patches differ in their seal, noise, spike and channels."""
    rng = np.random.default_rng(seed)
    channel = Channel.drawn(rng)
    families = (step_family(rng, channel, Patch.drawn(rng, channel)) for _ in range(patches))
    experiment = fs.Experiment.from_files([fs.Recording.of(each) for each in families])
    line, curve = experiment.current_voltage(), experiment.boltzmann()
    return (
        score("γ (%)", line.conductance, channel.conductance)
        | score("E_rev (mV)", line.reversal, channel.reversal)
        | score("V½ (mV)", curve.v_half, channel.v_half)
        | score("k (%)", curve.slope_factor, channel.slope_factor)
    )


def concentrations(seed: int) -> Scores:
    """Six of them, with 5 s at each. Nothing says which way the channel opens."""
    rng = np.random.default_rng(seed)
    channel = Channel.drawn(rng)
    traces = doses(rng, channel, Patch.drawn(rng, channel))
    parts = [fs.Part(fs.Recording.of([t]), "one", f"{dose} uM") for dose, t in traces.items()]
    curve = fs.Experiment(tuple(parts)).hill()
    ec50 = curve.ec50.scaled({"µM": 1, "mM": 1000}[curve.unit])
    return score("EC₅₀ (%)", ec50, channel.ec50) | score("h (%)", curve.coefficient, channel.hill)


def curves(only: list[str]) -> None:
    cases: dict[str, tuple[Callable[..., Scores], int, tuple]] = {
        "Steps, one patch": (steps, 60, (1,)),
        "Steps, three patches": (steps, 20, (3,)),
        "Concentrations, one patch": (concentrations, 100, ()),
    }
    header("Case", "Runs", "Parameter", "RMS error", "Greatest", "Within", "Covered")
    for name, (run, count, arguments) in cases.items():
        if not wanted(name, only):
            continue
        with ProcessPoolExecutor() as pool:
            futures = [pool.submit(run, FIRST_SEED + n, *arguments) for n in range(count)]
        runs = [each.result() for each in futures if not each.exception()]
        for parameter in runs[0]:
            errors, covered = np.abs([each[parameter] for each in runs]).T
            goal = GOALS[parameter]
            sizes = (f"{size:.2g}" for size in (np.sqrt(np.mean(errors**2)), errors.max()))
            shares = f"{goal} in {np.mean(errors <= goal):.0%}", f"{covered.mean():.0%}"
            row(name, f"{len(runs)} of {count}", parameter, *sizes, *shares)


def ladders() -> None:
    """True dwells, with a dead time of 0.2 ms, of channels that open at 40/s and close at 100/s."""
    header("Patch", "Called not binomial", "Po, opening rate, closing rate covered")
    for channels, coupling in [(2, 1), (3, 1), (5, 1), (3, 1.3)]:
        scheme, rows = ladder_scheme(channels, 40, 100, coupling), []
        for seed in range(FIRST_SEED, FIRST_SEED + 200):
            found = true_events(*scheme, 10, None, seed).resolved(2e-4).ladder(channels)
            truths = [(found.po, 40 / 140), (found.opening_rate, 40), (found.closing_rate, 100)]
            rows.append([found.p_binomial < 0.01, *(covers(*each) for each in truths)])
        refused, *held = (f"{share:.1%}" for share in np.mean(rows, axis=0))
        name = "independent" if coupling == 1 else f"coupled by {coupling}"
        row(f"{channels} {name}", refused, ", ".join(held) if coupling == 1 else "")


def sixty() -> None:
    """Ten patches at six voltages. One patch is simulated, and the others are its rotations."""
    rng, channel, rows = np.random.default_rng(FIRST_SEED), Channel(relaxation=100), []
    with tempfile.TemporaryDirectory() as folder:
        for voltage in (-60, -40, -20, 30, 50, 70):
            values = clamped(rng, channel, Patch(), [(voltage, 100)]).values
            for patch in range(10):
                name = f"{patch}_{voltage}.npy"
                np.save(Path(folder, name), np.roll(values, 999 * patch))
                rows.append(f"{name},{patch},{voltage}")
        (manifest := Path(folder, "all.csv")).write_text("\n".join(["file,patch,voltage", *rows]))
        trace = fs.Trace(values, 1e4, "pA")
        fs.idealize(trace)
        alone = seconds(lambda: fs.idealize(trace).events())

        def analyse() -> None:
            whole = fs.Experiment.from_files(manifest, options=fs.ReadOptions(sample_rate=1e4))
            assert len(whole.table()) == 60 and whole.current_voltage().is_determined

        start = time.perf_counter()
        (worker := threading.Thread(target=analyse)).start()
        sizes = megabytes(None, worker.is_alive)
        took = time.perf_counter() - start
    header("60 × 10⁶ samples (480 MB)", "Time (s)", "× one idealization", "MB before", "Peak MB")
    row("All tables", took, took / alone, f"{sizes[0]:,.0f}", f"{max(sizes):,.0f}")


def main(only: list[str]) -> None:
    curves(only)
    for name, run in [("ladder", ladders), ("sixty", sixty)]:
        if wanted(name, only):
            run()
