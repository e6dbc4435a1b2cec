"""Recognising a column of times, and finding its step although the times are rounded."""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, pieces
from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.timestamps import TIME_UNITS
from fdrseg_core.io.recording import ReadLog

LOW_RATE = 200.0  # Hz. If a step with no unit gives less, it may well be in ms
_UNITS = {
    "s": r"s|secs?|seconds?|sek(unden)?",
    "ms": r"ms|msecs?|milliseconds?",
    "us": r"[uµμ](s|secs?)|microseconds?",
    "ns": r"ns|nsecs?|nanoseconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "d": r"d|days?",
}


class Spacing(NamedTuple):
    start: float
    step: float
    uneven_at: int | None  # the row after the worst step, if rounding cannot explain the steps


def time_unit(text: str) -> str | None:
    """The key of TIME_UNITS that `text` spells. "nS" and "mS" are siemens."""
    spelling = text.strip() if re.fullmatch(r"[numµμ]S", text.strip()) else text.strip().lower()
    return next((unit for unit, pattern in _UNITS.items() if re.fullmatch(pattern, spelling)), None)


def rate_of(step: float, unit: str = "s") -> float:
    """In Hz, without the last digits, which the division leaves a little off.

    It may be the interval that is round, as 30 s is, and not the rate.
    """
    interval = step * TIME_UNITS[unit]
    rate, rounded = float(f"{1 / interval:.13g}"), float(f"{interval:.13g}")
    return 1 / rounded if _is_round(rounded) and not _is_round(rate) else rate


def _is_round(number: float) -> bool:
    return number == float(f"{number:.9g}")


def timing_of(step: float, start: float, unit: str) -> dict[str, Any]:
    """The fields of a `Trace` whose axis has that step and that start, both in `unit`."""
    start_time = start * TIME_UNITS[unit]
    return {"sample_rate": rate_of(step, unit), "start_time": start_time, "time_unit": unit}


def report_low_rate(name: str, rate: float, log: ReadLog) -> None:
    """Warn if a time with no unit, taken as seconds, gives a rate that is suspiciously low."""
    if rate < LOW_RATE:
        log.add(
            "file-rate-doubtful",
            f"{name} has no unit. Taken as seconds it gives only {rate:,.6g} Hz; if it is in"
            " another, set the sample rate.",
        )


def report_unusable_step(step: float, unit: str, log: ReadLog) -> None:
    """Warn of a step that gives no rate: it is not positive, or its unit is not one of time."""
    log.add(
        "file-rate-doubtful",
        f"Its samples are {step:g} apart, in {excerpt(unit)}. Set the sample rate.",
    )


def is_counter(values: Floats) -> bool:
    return len(values) > 2 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def rises(values: Floats, setbacks: float = 0.0) -> bool:
    """Whether a column rises. Values may repeat, and it may fall `setbacks` times for each rise."""
    if (missing := np.isnan(values)).any():
        values = values[~missing]
    before, after = values[:-1], values[1:]
    ups, downs = np.count_nonzero(after > before), np.count_nonzero(after < before)
    return bool(ups >= max(1, len(after) / 20, min(len(after), 3)) and downs <= setbacks * ups)


def spacing_of(times: Floats) -> Spacing:
    is_stamped = ~np.isnan(times)
    first, last = int(is_stamped.argmax()), len(times) - 1 - int(is_stamped[::-1].argmax())
    step = float(times[last] - times[first]) / (last - first)
    least, greatest, scatter = _extremes(times, step)
    unit = _rounding_unit(_ends(times, is_stamped))
    slack = 0.02 * abs(step)
    steady = max(greatest - step, step - least) < unit * (1 - 1e-9) + slack
    is_even = step > 0 and steady and scatter <= 2 * unit + slack
    is_uniform = greatest < 1.1 * least
    if is_even and (is_uniform or not _has_lone_gap(_steps(times, np.flatnonzero(is_stamped)))):
        step = _simplest(step, min(scatter, unit) / (last - first) + step * 1e-12)
        return Spacing(float(times[first] - step * first), step, None)

    steps = _steps(times, rows := np.flatnonzero(is_stamped))
    typical = step if is_uniform else float(np.median(steps))
    usual = steps[np.abs(steps - typical) <= max(abs(typical) / 2, unit * (typical <= 0))]
    step = float(np.mean(usual) if np.mean(usual) > 0 else np.median(steps[steps > 0]))
    worst = int(rows[np.argmax(np.abs(steps - step)) + 1])
    return Spacing(float(times[first] - step * first), _simplest(step, step * 1e-6), worst)


def _steps(times: Floats, rows: Ints) -> Floats:
    return np.diff(times[rows]) / np.diff(rows)


def _has_lone_gap(steps: Floats) -> bool:
    """Rounding moves each stamp by half a unit, in a regular pattern. A lone odd step is a gap."""
    typical = float(np.median(steps))
    odd = np.count_nonzero(steps > 1.5 * typical) + np.count_nonzero(steps < 0.5 * typical)
    return bool(0 < odd <= 2 and typical > 0 and len(steps) > 20)


def _extremes(times: Floats, step: float) -> tuple[float, float, float]:
    """The least and the greatest step, and how widely the stamps scatter about even ones."""
    rows, steps, offsets = np.empty(0, np.int64), [], []
    for piece in pieces(len(times)):
        stamped = piece.start + np.flatnonzero(~np.isnan(times[piece]))
        if len(rows := np.append(rows[-1:], stamped)) > 1:
            gaps, moves = _steps(times, rows), times[rows] - step * rows
            steps += [gaps.min(), gaps.max()]
            offsets += [moves.min(), moves.max()]
    return float(min(steps)), float(max(steps)), float(np.ptp(offsets))


def _ends(times: Floats, is_stamped: Bools) -> Floats:
    """At least the first and the last thousand stamps."""
    reach = 1000 + len(times) - np.count_nonzero(is_stamped)
    ends = times if len(times) <= 2 * reach else np.append(times[:reach], times[-reach:])
    return ends[~np.isnan(ends)]


def _rounding_unit(times: Floats) -> float:
    """The last decimal place of the greatest stamps, or the precision of 32-bit floats."""
    greatest = times[-1000:] if abs(times[-1]) >= abs(times[0]) else times[:1000]
    size = float(np.abs(greatest).max())
    greatest = greatest[np.abs(greatest) >= 10.0 ** math.floor(math.log10(size))]
    single = float(np.spacing(np.float32(min(size, 1e38))))
    unit = 10.0 ** math.floor(math.log10(size))
    if len(greatest) < 10:  # too few to show their last place
        greatest = times[-1000:]
    while unit > size * 1e-14 and np.abs(greatest / unit - np.rint(greatest / unit)).max() > 1e-3:
        unit /= 10
    return max(unit, single) if unit < single and size < 1e6 else unit


def _simplest(step: float, error: float) -> float:
    """The step within `error` that has the fewest digits, itself or as a rate."""
    for digits in range(6):
        for candidate in (1 / float(f"{1 / step:.{digits}e}"), float(f"{step:.{digits}e}")):
            if abs(candidate - step) <= error:
                return candidate
    return step
