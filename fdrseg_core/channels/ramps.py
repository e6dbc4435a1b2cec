"""Voltage ramps, which become ordinary traces once they are divided by the driving force.

    current = leak(V) + open channels × conductance × (V − reversal) + noise

The leak is a parabola, with an offset for each sweep and a capacitive current that follows the
ramp's direction. Opening can only add conductance, so no ramp is ever turned upside down.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints, in_blocks
from fdrseg_core._util.wording import PICOAMPERES, amount
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.patch import Drive
from fdrseg_core.conditioning.noise import Noise, estimate_noise
from fdrseg_core.data.findings import Finding, messages
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.kernels import correlation_time
from fdrseg_core.filters.sigma import spread_by_iqr

# These were set on the ramps of simulate/cases/mixed.py.
_PARTS = 100  # a ramp's slope is taken over 1/100 of the sweep to each side
_LEAST_SLOPE, _LEAST_SHARE = 10, 0.2  # mV in the sweep's length; of the sweep, that must be a ramp
_STEEPEST = 3  # times its usual slope
_CLEAR, _FEWEST_JUMPS = 5, 6  # the size of a jump, in deviations of the noise; their number
_REVERSALS = np.arange(-150.0, 151)  # mV
_NEAR, _MOSTLY = 0.25, 0.7  # of a step: so near to a level must that share of the clear blocks lie
_RARE = 0.01  # of the clear blocks; a level with fewer is not the closed one
_ROUNDS = 6
_ABOUT = 5  # mV, by which the first guess at the reversal may be off
# Openings are not ohmic if in one of so many bands of the voltage they miss the line by this share.
_BANDS, _BENT = 8, 0.04
# In σ: a faint opening is averaged until it has the first size, and is lost under the second.
_SMOOTHED, _LOST = 6.0, 1.2

Result = TypeVar("Result")


class _Blocks(NamedTuple):
    """Means over the noise's memory, of all the ramps in turn."""

    currents: Floats
    voltages: Floats
    rising: Floats  # 1 or -1
    sweeps: Ints


@dataclass(frozen=True)
class Ramps:
    slope: float  # of one open channel, in the trace's unit per mV
    reversal: float
    channels: int  # the most that are open at once
    reference: float  # the voltage to whose currents the sweeps are scaled
    leaks: list[Floats]  # of each sweep, with NaN outside its ramps
    noise: Noise
    bend: tuple[float, float] | None  # where openings most miss the line (mV), and by what share

    @classmethod
    def of(cls, sweeps: Sequence[Trace], reversal: float | None) -> Self | None:
        """None if they are no ramps, or if no one conductance explains their jumps."""
        directions = [_direction(each) for each in sweeps]
        if min(np.mean(~np.isnan(each)) for each in directions) < _LEAST_SHARE:
            return None
        if len(on_ramp := sweeps[0].values[~np.isnan(directions[0])]) < _FEWEST_JUMPS:
            return None
        noise = estimate_noise(on_ramp - _trend(on_ramp))
        block = max(round(correlation_time(noise.kernel)), 1)
        waves = [
            np.stack([each.values, np.asarray(each.voltage), rising, np.full(len(each), number)])
            for number, (each, rising) in enumerate(zip(sweeps, directions, strict=True))
        ]
        means = np.hstack([[in_blocks(row, block).mean(axis=1) for row in each] for each in waves])
        currents, voltages, rising, numbers = means[:, ~np.isnan(means).any(axis=0)]
        blocks = _Blocks(currents, voltages, rising, numbers.astype(np.int64))
        guess = _from_jumps(blocks, _REVERSALS if reversal is None else np.array([reversal]))
        fit = guess and _fitted(blocks, *guess, noise.sigma, reversal is None, len(sweeps))
        if not fit:
            return None
        slope, reversal, channels, shape, offsets = fit
        leaks = [
            _leak_terms(each[1], each[2]) @ shape + offset
            for each, offset in zip(waves, offsets, strict=True)
        ]
        farthest = float(voltages[np.abs(voltages - reversal).argmax()])
        rest = currents - _leak_terms(voltages, rising) @ shape - offsets[blocks.sweeps]
        bend = _bend(voltages, rest, slope * (voltages - reversal), noise.sigma)
        return cls(slope, reversal, channels, round(farthest), leaks, noise, bend)

    @property
    def step(self) -> float:
        """One open channel's current at the reference voltage."""
        return self.slope * (self.reference - self.reversal)

    def idealized(self, work: Callable[..., Result], options: dict[str, Any]) -> Result:
        """`work` idealizes the scaled sweeps, which are level and have no voltage of their own.

        It is free to find sub-levels. But if it takes the slow noise near the reversal for a level
        beyond the closed one, it is held to whole channels.
        """
        direction = "up" if self.step > 0 else "down"
        options = options | {"direction": direction, "remove_drift": False}
        options |= {"voltage": None, "reversal": None}
        result = work(**options)
        if options["levels"] is None and not self._rests_on_leak(result):
            result = work(**options | {"levels": self.step * np.arange(self.channels + 1)})
        return result

    def _rests_on_leak(self, result: Any) -> bool:
        end = 0 if self.step > 0 else -1
        return bool(abs(result.amplitudes[end] / self.step) < _NEAR / 2)

    def scaled(self, sweep: Trace, number: int) -> Trace:
        """Less its leak, as if at the reference voltage.

        That magnifies the noise near the reversal, so samples are averaged there, or left out.
        """
        force = np.asarray(sweep.voltage) - self.reversal
        rest = sweep.values - self.leaks[number]
        clarity = np.abs(self.slope * force) / (self.noise.sigma or np.finfo(float).tiny)
        known = ~np.isnan(rest) & (clarity > _LOST)
        excess = (_SMOOTHED / np.where(known, np.minimum(clarity, _SMOOTHED), _SMOOTHED)) ** 2 - 1
        reach = np.rint(excess * correlation_time(self.noise.kernel) / 2).astype(np.int64)
        rows = np.arange(len(rest))
        first, stop = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(rest))
        sums = np.cumsum(np.pad(np.where(known, [rest * force, force**2], 0), ((0, 0), (1, 0))), 1)
        products, squares = sums[:, stop] - sums[:, first]
        slopes = np.divide(products, squares, out=np.full(len(rest), np.nan), where=known)
        return replace(sweep, values=slopes * self.step / self.slope, voltage=None)

    def restored(self, ideal: Idealization, raw: Trace, drive: Drive) -> Idealization:
        """The idealization of a scaled sweep, as that of the sweep itself."""
        scale = 1000 * PICOAMPERES.get(raw.unit, np.nan)  # from its unit per mV, to pS
        each = f"{self.slope * scale:.3g} pS"
        if np.isnan(scale):
            each = f"{amount(self.slope, raw.unit)} per mV"
        said = (
            f"The ramps were idealized in conductance: one opening has {each}, and reverses at"
            f" {self.reversal:.1f} mV. Currents are scaled to those at {self.reference:g} mV. Near"
            " the reversal brief events are missed, and at it the samples were left out."
        )
        findings = (*ideal.findings, *drive.overruled(True), Finding.of("ramps-scaled", said))
        if self.bend:
            at, share = self.bend
            given = "" if drive.patch.reversal is None else ", or it reverses elsewhere"
            misfit = (
                f"Near {at:.0f} mV openings are {abs(share):.0%}"
                f" {'larger' if share > 0 else 'smaller'} than one conductance would make them, so"
                f" the channel rectifies{given}. The conductance, the reversal and Popen may be"
                " wrong. Analyse a shorter part of the ramp."
            )
            findings = (Finding.of("voltage-changes", misfit), *findings)
        elif abs(ideal.amplitudes[ideal.closed] / self.step) >= _NEAR / 2:
            misfit = "The closed level is not where the leak puts it, so Popen may be wrong."
            findings = (Finding.of("voltage-changes", misfit), *findings)
        return replace(
            ideal,
            raw=raw,
            conductance=None if np.isnan(scale) else self.slope * scale,
            reversal=self.reversal,
            scaled_to=float(self.reference),
            findings=findings,
            warnings=messages(findings),
            notes=(f"Ramps: {said}", *ideal.notes),
        )


def _direction(sweep: Trace) -> Floats:
    """1 where the voltage rises steadily, -1 where it falls, and NaN elsewhere."""
    voltage, reach = np.asarray(sweep.voltage), max(len(sweep) // _PARTS, 1)
    changes = np.full(len(sweep), np.nan)
    if sweep.voltage is None or len(sweep) <= 2 * reach:
        return changes
    if not (is_known := ~np.isnan(voltage)).any():
        return changes
    voltage = np.interp(np.arange(len(sweep)), np.flatnonzero(is_known), voltage[is_known])
    # A step shows on one side of a sample alone, and a ramp on both alike.
    padded = np.pad(voltage, reach, "reflect", reflect_type="odd")
    before, after = voltage - padded[: -2 * reach], padded[2 * reach :] - voltage
    before, after = (np.convolve(each, np.ones(reach) / reach, "same") for each in (before, after))
    slower, faster = np.sort(np.abs([before, after]), axis=0)
    is_ramp = (before * after > 0) & (slower > _LEAST_SLOPE / _PARTS) & (faster < 2 * slower)
    if is_ramp.any():  # at the step itself, both sides are alike too
        is_ramp &= faster < _STEEPEST * np.median(faster[is_ramp])
    return np.where(is_ramp & is_known & ~np.isnan(sweep.values), np.sign(after), np.nan)


def _trend(values: Floats) -> Floats:
    rows = np.linspace(-1, 1, len(values))
    return np.vander(rows, 3) @ np.polyfit(rows, values, 2)


def _from_jumps(blocks: _Blocks, reversals: Floats) -> tuple[float, float] | None:
    """The slope and the reversal that best give the sizes of the jumps, whatever the leak."""
    from scipy.signal import find_peaks

    changes = blocks.currents[3:] - blocks.currents[:-3]
    steps = np.abs(blocks.voltages[3:] - blocks.voltages[:-3])
    changes[(blocks.sweeps[3:] != blocks.sweeps[:-3]) | (steps > 3 * np.median(steps) + 2)] = 0
    at = find_peaks(np.abs(changes), _CLEAR * spread_by_iqr(changes), distance=3)[0]
    if len(at) < _FEWEST_JUMPS:
        return None
    sizes, forces = np.abs(changes[at]), np.abs(blocks.voltages[at + 1] - reversals[:, None]) + 1e-9
    slopes = np.median(sizes / forces, axis=1)
    best = np.median(np.abs(sizes - slopes[:, None] * forces), axis=1).argmin()
    return float(slopes[best]), float(reversals[best])


def _leak_terms(voltages: Floats, rising: Floats) -> Floats:
    return np.column_stack([voltages / 100, (voltages / 100) ** 2, rising])


def _fitted(
    blocks: _Blocks, slope: float, reversal: float, sigma: float, is_free: bool, count: int
) -> tuple[float, float, int, Floats, Floats] | None:
    """The slope, the reversal, the most channels, the leak's terms and each sweep's offset.

    They are fitted by least squares, with each block at the level that it lies nearest to.
    """
    currents, voltages, rising, sweeps = blocks
    leak, terms = _first_leak(blocks, slope, reversal, sigma), _leak_terms(voltages, rising)
    for _ in range(_ROUNDS):
        step = slope * (voltages - reversal)
        is_clear = np.abs(step) > _CLEAR * sigma
        opened = (currents - leak) / np.where(is_clear, step, np.inf)
        used = is_clear & (np.abs(opened - np.rint(opened)) < _NEAR)
        if np.count_nonzero(used) < _FEWEST_JUMPS:
            return None
        opened = np.rint(opened) - np.quantile(np.rint(opened[used]), _RARE, method="lower")
        gating = [opened * (voltages - reversal), -opened * is_free]
        design = np.column_stack([*gating, terms, currents])[used]
        # Each sweep has an offset of its own, which drops out with its means.
        totals = np.maximum(np.bincount(sweeps[used], None, count), 1)
        means = np.column_stack(
            [np.bincount(sweeps[used], each, count) / totals for each in design.T]
        )
        design -= means[sweeps[used]]
        weights = np.linalg.lstsq(design[:, :-1], design[:, -1], rcond=1e-8)[0]
        if not weights[0] > 0:
            return None
        slope, reversal = float(weights[0]), float(reversal + weights[1] / weights[0])
        offsets = means[:, -1] - means[:, :-1] @ weights
        leak = terms @ weights[2:] + offsets[sweeps]
    is_fit = np.count_nonzero(used) > _MOSTLY * np.count_nonzero(is_clear)
    channels = max(int(np.quantile(opened[used], 1 - _RARE / 2, method="higher")), 1)
    return (slope, reversal, channels, weights[2:], offsets) if is_fit else None


def _bend(
    voltages: Floats, currents: Floats, steps: Floats, sigma: float
) -> tuple[float, float] | None:
    """The `currents` are less the leak, and `steps` are those that one ohmic channel would add."""
    opened = currents / np.where(np.abs(steps) > _CLEAR * sigma / 2, steps, np.inf)
    # Noise and transitions pass half height too, but not in five blocks running.
    is_open = np.convolve(opened > 0.5, np.ones(5), "same") == 5
    if not is_open.any():
        return None
    voltages, opened, steps = voltages[is_open], opened[is_open], steps[is_open]
    misses = opened / np.rint(opened) - 1
    bands = np.digitize(voltages, np.linspace(voltages.min(), voltages.max(), _BANDS + 1)[1:-1])
    worst, bend = _BENT, None
    for band in np.unique(bands):
        if (count := np.count_nonzero(inside := bands == band)) < 5 * _FEWEST_JUMPS:
            continue
        miss = float(np.median(misses[inside]))
        doubt = 4 * sigma / np.median(np.abs(steps[inside])) / np.sqrt(count)
        if abs(miss) - doubt > worst:
            worst, bend = abs(miss) - doubt, (float(np.median(voltages[inside])), miss)
    return bend


def _first_leak(blocks: _Blocks, slope: float, reversal: float, sigma: float) -> Floats:
    """A line through the current at the reversal, from which all others differ by whole channels.

    Every level's line passes through that point. From the right one, the blocks' slopes recur with
    the period of one channel's.
    """
    forces, crossings, phases = blocks.voltages - reversal, [], []
    numbers, places = np.unique(blocks.sweeps, return_inverse=True)
    for number in numbers:
        currents, force = (each[blocks.sweeps == number] for each in (blocks.currents, forces))
        clear = np.abs(slope * force) > _CLEAR * sigma
        middle = np.polyfit(force, currents, 1, w=1 / (np.abs(force) + _ABOUT))[1]
        crossings.append(middle + slope * np.linspace(-1, 1, 41) * (np.abs(force).min() + _ABOUT))
        turns = (currents[clear] - crossings[-1][:, None]) / (slope * force[clear])
        phases.append(np.exp(2j * np.pi * turns).sum(axis=1))
    # The sweeps share the leak's slope, and so the phase.
    phase = np.angle(sum(each[np.abs(each).argmax()] for each in phases))
    best = np.real(np.array(phases) * np.exp(-1j * phase)).argmax(axis=1)
    return np.array(crossings)[places, best[places]] + slope * forces * phase / (2 * np.pi)
