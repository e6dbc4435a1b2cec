"""Refusing levels that do not lie on the trace, with a guess at what was meant."""

import math

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core._util.wording import amounts, numeral
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.workflow.source import Source

_NEAR = 0.25  # of the trace's range; at least one level must lie this near to it
_FAR = 100  # times the trace's range; a wrong prefix makes a factor of 1,000
_ALIKE = 1000  # levels that differ by less than the trace's range over this cannot be told apart


def check_near(levels: Floats, source: Source) -> None:
    """Levels in a wrong unit or at a wrong place are refused before any work is done with them."""
    trace, is_sweep = source.trace, source.series is not None
    values = trace.present_values
    if len(levels) == 0 or len(values) == 0 or not (width := float(np.ptp(values))):
        return
    low, lower, upper, high = np.quantile(subsample(values), [0.001, 0.1, 0.9, 0.999])
    off = _distances(levels, low, high, is_sweep)
    is_apart = off.min() > _NEAR * (high - low or width) or off.max() > _FAR * width
    if is_apart or 0 < _ALIKE * np.ptp(levels) < upper - lower:
        raise misfit(levels, trace, is_sweep)


def misfit(levels: Floats, trace: Trace, is_sweep: bool) -> InputError:
    ends = np.quantile(subsample(trace.present_values), [0.001, 0.999])
    fault = (
        f"The levels {amounts(levels, trace.unit, digits=6)} do not fit the trace, which lies from"
        f" {amounts(ends, trace.unit, ' to ')}."
    )
    if (meant := _rescaled(levels, ends, is_sweep)) is None:
        return InputError(
            f"{fault} Give the currents as the plot shows them, or give none and they are found."
        )
    scale, unit = trace.spoken
    written = ",".join(numeral(scale * level, 6).replace(",", "") for level in meant)
    return InputError(f"{fault} If the unit was mistaken, write {written}{unit}.")


def _rescaled(levels: Floats, ends: Floats, is_sweep: bool) -> Floats | None:
    """By the power of 1,000 that brings them to the size of the trace, if that is another."""
    steps = np.diff(np.unique(levels))
    given, seen = (steps.max(), np.ptp(ends)) if len(steps) else (levels[0], np.abs(ends).max())
    if not (given and seen):
        return None
    power = round((math.log10(seen) - math.log10(abs(given)) - 0.5) / 3)  # noise widens the trace
    if not 0 < abs(power) < 9:
        return None
    meant = levels * 1000.0**power
    return (
        meant
        if _distances(meant, ends[0], ends[1], is_sweep).min() <= _NEAR * np.ptp(ends)
        else None
    )


def _distances(levels: Floats, low: float, high: float, is_sweep: bool) -> Floats:
    """Sweeps may have their baseline subtracted, so a level near zero counts as near the trace."""
    off = np.abs(levels - levels.clip(low, high))
    return np.minimum(off, np.abs(levels)) if is_sweep else off
