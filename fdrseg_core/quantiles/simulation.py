"""Seeded Monte Carlo runs of a null statistic, for many lengths at once."""

import os
from functools import partial
from typing import Protocol

import numpy as np

from fdrseg_core._runtime.progress import DONE, STOP, run_kernels
from fdrseg_core._util.arrays import Floats, Ints

_SEED = 1412_5844
_CHUNK = 1 << 16


class Statistic(Protocol):
    def __call__(self, noise: Floats, m: int, /, *, signal: Ints) -> Floats:
        """The statistic of each successive run of m samples."""


def simulate(statistic: Statistic, lengths: Ints, runs: Ints, taps: Floats) -> list[Floats]:
    """`runs[i]` independent values of the statistic at `lengths[i]`, for noise filtered by `taps`.

    Noise comes in chunks that all lengths share. Each chunk has its own seed, so the result does
    not depend on the number of threads.
    """
    size = max(_CHUNK, 1 << int(lengths.max() + len(taps) - 2).bit_length())
    per_chunk = (size - len(taps) + 1) // lengths
    chunks = int(np.max(-(-runs // per_chunk)))
    response = np.fft.rfft(taps / np.linalg.norm(taps), size)
    results = [np.empty(count) for count in runs]

    def work(own_chunks: range, signal: Ints) -> None:
        buffer, spectrum = np.empty(size), np.empty_like(response)
        noise = buffer[len(taps) - 1 :]
        for chunk in own_chunks:
            np.random.Generator(np.random.SFC64([_SEED, chunk])).standard_normal(out=buffer)
            if len(taps) > 1:
                np.multiply(np.fft.rfft(buffer, out=spectrum), response, out=spectrum)
                np.fft.irfft(spectrum, out=buffer)
            for m, count, result in zip(lengths, per_chunk, results, strict=True):
                share = result[chunk * count : (chunk + 1) * count]
                if signal[STOP]:
                    return
                if len(share):
                    share[:] = statistic(noise[: len(share) * m], int(m), signal=signal)
                    signal[DONE] += len(share) * m

    threads = min(os.cpu_count() or 1, 8, chunks)
    jobs = [partial(work, range(thread, chunks, threads)) for thread in range(threads)]
    run_kernels("Simulating thresholds", jobs, total=int(runs @ lengths))
    return results


def length_grid(longest: int, per_octave: int) -> Ints:
    """Lengths from 1 to `longest`, a power of two: evenly spaced in log, and complete up to 8."""
    exponents = np.arange((longest.bit_length() - 1) * per_octave + 1) / per_octave
    return np.union1d(np.rint(2**exponents), np.arange(1, min(8, longest) + 1)).astype(np.int64)
