"""Finding and measuring mains hum, its harmonics, and other steady tones."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdrseg_core.arrays import Floats
from fdrseg_core.wording import frequency

_MAINS = (50, 60)
_MOST_TONES = 48
_FEWEST_CYCLES = 8
_BLOCK = 128
_STEADY_CYCLES = 100  # for so long, the lowest tone keeps its amplitude and phase
_MOST_SAMPLES = (1 << 20) - 1  # for the search


@dataclass(frozen=True)
class Hum:
    frequencies: Floats  # in cycles a sample, the strongest first
    wave: Floats

    @property
    def rms(self) -> float:
        scale = float(np.abs(self.wave).max()) or 1.0
        return scale * float(np.sqrt(np.mean((self.wave / scale) ** 2)))

    def name(self, sample_rate: float | None) -> str:
        """Such as "50 Hz mains hum"."""
        for mains in _MAINS if sample_rate else ():
            harmonics = self.frequencies * (sample_rate or 0) / mains
            matches = np.abs(harmonics / np.maximum(np.rint(harmonics), 1) - 1) < 0.02
            if np.any(matches & (harmonics < 1.5)) or (matches[0] and harmonics[0] < 5.5):
                return f"{mains} Hz mains hum"
        return f"a hum at {frequency(self.frequencies[0], sample_rate)}"


def tones(values: Floats) -> Floats:
    """The frequencies of lines that stand out of the spectrum, the strongest first.

    NaN marks a missing sample.
    """
    values = values[:_MOST_SAMPLES]
    centred = (
        np.nan_to_num(values - np.nanmean(values)) if not np.isnan(values).all() else np.zeros(1)
    )
    if len(values) < 256 or not centred.any():
        return np.empty(0)
    size = 1 << len(values).bit_length()
    window = np.sin(np.linspace(0, np.pi, len(values), dtype=np.float32)) ** 2
    window *= centred / np.abs(centred).max()
    power = np.abs(np.fft.rfft(window, size)).astype(np.float64) ** 2 + 1e-30
    width = size / len(values)  # of one independent bin
    floor = _floor(power, width)

    peaks = np.flatnonzero(power[1:-1] > (math.log(len(values)) + 14) * floor[1:-1]) + 1
    peaks = peaks[(power[peaks] > power[peaks - 1]) & (power[peaks] >= power[peaks + 1])]
    # A tone far below the total power is harmless, even where the filter has left little else.
    peaks = peaks[(peaks > _FEWEST_CYCLES * width) & (power[peaks] > 1e-4 * power.sum() / width)]
    chosen: list[int] = []
    for peak in peaks[np.argsort(-power[peaks])]:
        apart = max(8 * width, min(chosen or [peak]) / _STEADY_CYCLES)
        if len(chosen) < _MOST_TONES and all(abs(peak - other) > apart for other in chosen):
            chosen.append(peak)
    left, middle, right = (np.log(power[np.array(chosen, dtype=int) + side]) for side in (-1, 0, 1))
    return (np.array(chosen) + (left - right) / (2 * (left - 2 * middle + right))) / size


def measure(values: Floats, frequencies: Floats) -> Hum:
    """Follow each tone's amplitude and phase through the trace; mains wanders a little."""
    rows = -(-len(values) // _BLOCK)
    blocks = np.full((rows, _BLOCK), np.nan)
    blocks.reshape(-1)[: len(values)] = values - np.nanmean(values)
    within = np.exp(2j * np.pi * np.outer(np.arange(_BLOCK), frequencies))
    across = np.exp(2j * np.pi * np.outer(np.arange(rows) * _BLOCK, frequencies))
    filled = np.nan_to_num(blocks)
    sums = (filled @ within.real - 1j * (filled @ within.imag)) / across
    counts = np.count_nonzero(~np.isnan(blocks), axis=1)[:, None]

    span = max(_STEADY_CYCLES / frequencies.min(), 10_000) / _BLOCK / 2
    phasors = 2 * _smoothed(sums, span) / np.maximum(_smoothed(counts, span), _BLOCK / 4) * across
    wave = phasors.real @ within.real.T - phasors.imag @ within.imag.T
    return Hum(frequencies, wave.ravel()[: len(values)])


def _smoothed(rows: np.ndarray, span: float) -> np.ndarray:
    """Running sums, twice: a triangular window."""
    half, index = max(1, round(span / 2)), np.arange(len(rows))
    for _ in range(2):
        totals = np.concatenate([np.zeros_like(rows[:1]), np.cumsum(rows, axis=0)])
        rows = totals[np.minimum(index + half + 1, len(rows))] - totals[np.maximum(index - half, 0)]
    return rows


def _floor(power: Floats, width: float) -> Floats:
    """The mean power of the noise about each frequency, from medians over bands."""
    edges = [0]
    while edges[-1] < len(power):
        edges.append(edges[-1] + round(max(min(edges[-1], 60 * width), 20 * width, edges[-1] / 25)))
    bands = [power[start:stop] for start, stop in pairwise(edges)]
    medians = np.array([np.median(band[:: len(band) // 2000 + 1]) for band in bands]) / math.log(2)
    # The greater of neighbouring bands, so that a slope in the spectrum is not taken for a line.
    medians = np.maximum(medians, np.maximum(np.append(medians[1:], 0), np.append(0, medians[:-1])))
    return np.repeat(medians, [len(band) for band in bands])
