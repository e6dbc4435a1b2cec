"""The wait for a new kernel's thresholds, and their error rate far beyond the simulated lengths."""

import os
import tempfile
from functools import partial

import numpy as np

import fdrseg_core as fs
from benchmarks.common import header, row, seconds
from fdrseg_core.progress import stoppable_threads
from fdrseg_core.quantiles.statistic import null_statistics

ALPHAS = (0.01, 0.05, 0.3)
CASES = {
    "white": (np.ones(1), 1 << 20, 2000),
    "Bessel at 0.1": (fs.bessel_kernel(0.1), 1 << 17, 6000),
    "Bessel at 0.01": (fs.bessel_kernel(0.01), 1 << 17, 6000),
    "Gaussian at 0.002": (fs.gaussian_kernel(0.002), 1 << 17, 6000),
}


def statistic(taps: np.ndarray, m: int, run: int) -> float:
    white = np.random.default_rng([1, run]).standard_normal(m)
    noise = white if len(taps) == 1 else np.fft.irfft(np.fft.rfft(white) * np.fft.rfft(taps, m))
    return null_statistics(noise / np.linalg.norm(taps), m, centred=True)[0]


def main(only: list[str]) -> None:
    header(
        "Noise", "Taps", "Wait (s)", "m", "Runs", *(f"Exceeded at α = {alpha}" for alpha in ALPHAS)
    )
    statistic(np.ones(1), 8, 0)
    with tempfile.TemporaryDirectory() as folder, stoppable_threads() as pool:
        os.environ["FDRSEG_CACHE_DIR"] = folder
        for name, (taps, m, runs) in CASES.items():
            wait = seconds(partial(fs.local_quantiles, 10**7, 0.05, taps))
            values = np.array(list(pool.map(partial(statistic, taps, m), range(runs))))
            rates = [np.mean(values > fs.local_quantiles(m, alpha, taps)[-1]) for alpha in ALPHAS]
            cells = [f"{rate:.3f} ± {np.sqrt(rate * (1 - rate) / runs):.3f}" for rate in rates]
            row(name, len(taps), wait, f"{m:,}", f"{runs:,}", *cells)
