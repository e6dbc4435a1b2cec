"""The wait for a new kernel's thresholds, and their error rate far beyond the simulated lengths."""

import os
import tempfile
from functools import partial

import numpy as np
from scipy.signal import oaconvolve

import fdrseg_core as fs
from benchmarks.common import header, row, seconds, wanted
from fdrseg_core._runtime.progress import stoppable_threads
from fdrseg_core.quantiles.dyadic import dyadic_statistics
from fdrseg_core.quantiles.statistic import null_statistics

ALPHAS = (0.01, 0.05, 0.3)
CASES = [  # the noise, its kernel, the length and the number of runs
    ("white", np.ones(1), 1 << 20, 2000),
    ("Bessel at 0.1", fs.bessel_kernel(0.1), 1 << 17, 6000),
    ("Bessel at 0.1", fs.bessel_kernel(0.1), 1 << 20, 2000),
    ("Bessel at 0.01", fs.bessel_kernel(0.01), 1 << 17, 6000),
    ("Gaussian at 0.002", fs.gaussian_kernel(0.002), 1 << 17, 6000),
    ("Bessel at 0.1, J-SMURF", fs.bessel_kernel(0.1), 1 << 17, 6000),
    ("Bessel at 0.1, J-SMURF", fs.bessel_kernel(0.1), 1 << 20, 2000),
]


def statistic(is_dyadic: bool, taps: np.ndarray, m: int, run: int) -> float:
    white = np.random.default_rng([1, run]).standard_normal(m + len(taps) - 1)
    noise = oaconvolve(white, taps / np.linalg.norm(taps), "valid")
    if is_dyadic:
        return dyadic_statistics(noise, m, len(taps))[0]
    return null_statistics(noise, m, centred=True)[0]


def threshold(is_dyadic: bool, taps: np.ndarray, m: int, alpha: float) -> float:
    if is_dyadic:
        return fs.jsmurf_quantile(m, alpha, taps)
    return fs.local_quantiles(m, alpha, taps)[-1]


def main(only: list[str]) -> None:
    header(
        "Noise", "Taps", "Wait (s)", "m", "Runs", *(f"Exceeded at α = {alpha}" for alpha in ALPHAS)
    )
    for is_dyadic in (False, True):
        statistic(is_dyadic, np.ones(1), 8, 0)
    with tempfile.TemporaryDirectory() as folder, stoppable_threads() as pool:
        os.environ["FDRSEG_CACHE_DIR"] = folder
        for name, taps, m, runs in CASES:
            if wanted(name, only):
                case = (name.endswith("J-SMURF"), taps, m)
                wait = seconds(partial(threshold, *case, 0.05))
                values = np.array(list(pool.map(partial(statistic, *case), range(runs))))
                rates = [np.mean(values > threshold(*case, alpha)) for alpha in ALPHAS]
                cells = [f"{rate:.3f} ± {np.sqrt(rate * (1 - rate) / runs):.3f}" for rate in rates]
                row(name, len(taps), wait, f"{m:,}", f"{runs:,}", *cells)
