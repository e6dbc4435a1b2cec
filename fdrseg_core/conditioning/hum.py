"""Finding and measuring mains hum, its harmonics, and other steady tones."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core._util.wording import frequency, listed

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_MAINS = (50, 60)
_MISTUNED, _HIGHEST_HARMONIC = 0.02, 5  # for a tone to be called mains [none]
_MOST_TONES = 48  # that are followed [×5: deep78]
_FEWEST_SAMPLES, _FEWEST_CYCLES = 256, 8  # in a trace [none]
_FEWEST_IN_SWEEPS = 4  # cycles in each of several
_ABOVE_NOISE = 14  # in log chance, beyond the highest of n noise bins [deep78]
_LEAST_POWER = 1e-4  # of the total; less is harmless, however clear [none]
_APART = 8  # independent bins between two tones [none]
_NARROWEST_BAND, _USUAL_BAND, _BAND_SHARE = 20, 60, 1 / 25  # bins; of the frequency [deep78]
_BLOCK = 128  # [none]
_STEADY_CYCLES, _STEADY_SAMPLES = 100, 10_000  # so long, a tone stays the same [deep78]
_MOST_SAMPLES = (1 << 20) - 1  # for the search [none]


@dataclass(frozen=True)
class Hum:
    frequencies: Floats  # in cycles a sample, the strongest first
    wave: Floats

    @property
    def rms(self) -> float:
        scale = float(np.abs(self.wave).max()) or 1.0
        return scale * float(np.sqrt(np.mean((self.wave / scale) ** 2)))

    def name(self, sample_rate: float | None) -> str:
        """Every tone, such as "50 Hz mains hum (also at 150 Hz) and a hum at 1.2 kHz"."""
        parts, left = [], self.frequencies
        for mains in _MAINS if sample_rate else ():
            harmonics = left * (sample_rate or 0) / mains
            nearest = np.maximum(np.rint(harmonics), 1)
            low = (np.abs(harmonics / nearest - 1) < _MISTUNED) & (nearest <= _HIGHEST_HARMONIC)
            if not (np.any(low & (nearest == 1)) or low[:1].any()):
                continue
            # Mains is a little off its nominal frequency, and its high harmonics are far off.
            exact = harmonics / (harmonics / nearest)[low][0]
            own = low | (
                np.abs(exact - np.maximum(np.rint(exact), 1)) < _HIGHEST_HARMONIC * _MISTUNED
            )
            higher = _spoken(left[own & (nearest > 1)], sample_rate)
            parts.append(
                f"{mains} Hz mains hum" + (f" (also at {listed(higher)})" if higher else "")
            )
            left = left[~own]
        if others := _spoken(left, sample_rate):
            parts.append(f"a hum at {listed(others)}")
        return listed(parts)


def _spoken(frequencies: Floats, sample_rate: float | None) -> list[str]:
    """Ascending. Those that round alike are named once."""
    return list(dict.fromkeys(frequency(each, sample_rate) for each in np.sort(frequencies)))


def tones(values: Floats) -> Floats:
    """The frequencies of lines that stand out of the spectrum, the strongest first.

    NaN marks a missing sample. Several rows are sweeps, whose spectra are averaged.
    """
    rows = np.atleast_2d(values)
    rows = rows[: max(_MOST_SAMPLES // rows.shape[1], 1), :_MOST_SAMPLES]
    rows = rows[~np.isnan(rows).all(axis=1)]
    count, length = rows.shape
    if length < _FEWEST_SAMPLES or count == 0:
        return np.empty(0)
    if not (centred := np.nan_to_num(rows - np.nanmean(rows, axis=1, keepdims=True))).any():
        return np.empty(0)
    size = 1 << length.bit_length()
    window = np.sin(np.linspace(0, np.pi, length, dtype=np.float32)) ** 2
    tapered = (window * (centred / np.abs(centred).max())).astype(np.float32)
    power = np.mean(np.abs(np.fft.rfft(tapered, size)).astype(np.float64) ** 2, axis=0) + 1e-30
    width = size / length  # of one independent bin
    chance = math.log(length) + _ABOVE_NOISE
    if count > 1:  # a bound on the tail of a mean of exponentials
        chance = 1 + math.sqrt(2 * chance / count) + chance / count
    least = np.maximum(chance * _floor(power, width), _LEAST_POWER * power.sum() / width)
    least[: int((_FEWEST_CYCLES if count == 1 else _FEWEST_IN_SWEEPS) * width) + 1] = np.inf
    if not np.any(power > least):  # the usual case, which need not wait for SciPy to load
        return np.empty(0)
    from scipy.signal import find_peaks

    peaks = find_peaks(power, height=least)[0]
    chosen: list[int] = []
    for peak in peaks[np.argsort(-power[peaks])]:
        apart = max(_APART * width, min(chosen or [peak]) / _STEADY_CYCLES)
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
    counts = np.count_nonzero(~np.isnan(blocks), axis=1)[:, None].astype(np.float64)
    span = max(_STEADY_CYCLES / frequencies.min(), _STEADY_SAMPLES) / _BLOCK / 2
    phasors = 2 * _smoothed(sums, span) / np.maximum(_smoothed(counts, span), _BLOCK / 4) * across
    wave = phasors.real @ within.real.T - phasors.imag @ within.imag.T
    return Hum(frequencies, wave.ravel()[: len(values)])


def _smoothed(rows: np.ndarray, span: float) -> np.ndarray:
    """Running sums, twice: a triangular window."""
    from scipy.ndimage import uniform_filter1d

    size = 2 * max(1, round(span / 2)) + 1
    for _ in range(2):
        rows = size * uniform_filter1d(rows, size, axis=0, mode="constant")
    return rows


def _floor(power: Floats, width: float) -> Floats:
    """The mean power of the noise about each frequency, from medians over bands."""
    edges = [0]
    while edges[-1] < len(power):
        band = np.clip(edges[-1], _NARROWEST_BAND * width, _USUAL_BAND * width)
        edges.append(edges[-1] + round(max(band, edges[-1] * _BAND_SHARE)))
    bands = [power[start:stop] for start, stop in pairwise(edges)]
    medians = np.array([np.median(subsample(band, 2000)) for band in bands]) / math.log(2)
    # The greater of neighbouring bands, so that a slope in the spectrum is not taken for a line.
    medians = np.maximum(medians, np.maximum(np.append(medians[1:], 0), np.append(0, medians[:-1])))
    return np.repeat(medians, [len(band) for band in bands])
