"""Dates and times as an axis."""

from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.errors import InputError

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
_JITTER = 0.02  # times that stray by up to this share of a step still count as evenly spaced
# The steps between ticks, as NumPy's unit and a count of it.
_STEPS = [
    *(("ms", count) for count in (1, 2, 5, 10, 20, 50, 100, 200, 500)),
    *((unit, count) for unit in "sm" for count in (1, 2, 5, 15, 30)),
    *(("h", count) for count in (1, 3, 6, 12)),
    *(("D", count) for count in (1, 2, 7, 14)),
    *(("M", count) for count in (1, 2, 3, 6)),
    *(("Y", count) for count in (1, 2, 5, 10, 20, 50, 100, 500, 2000)),
]
_MOST_TICKS = 6


def as_stamps(values: Any) -> Any:
    try:
        return np.asarray(values, dtype="datetime64[us]")
    except (TypeError, ValueError) as error:
        raise InputError(f"The stamps must be dates and times ({error}).") from error


def seconds_between(start: Any, stamps: Any) -> Floats:
    return (stamps - start) / np.timedelta64(1, "s")


def axis_of(stamps: Any) -> dict[str, Any]:
    """The fields of a `Trace`: a rate if the stamps are even, and else positions in seconds."""
    seconds = seconds_between(stamps[0], stamps)
    if rate := even_rate(seconds):
        return {"stamps": stamps, "sample_rate": rate}
    return {"stamps": stamps, "positions": seconds, "position_label": "Time (s)"}


def even_rate(seconds: Floats) -> float | None:
    step = float(seconds[-1] - seconds[0]) / max(len(seconds) - 1, 1)
    off = np.ptp(seconds - step * np.arange(len(seconds)))
    if step <= 0 or off > _JITTER * step:
        return None
    # Round the step of a slow series, and the rate of a fast one: that is the one people chose.
    return 1 / float(f"{step:.10g}") if step > 1 else float(f"{1 / step:.10g}")


def unit_of_steps(stamps: Any) -> str:
    """The longest unit of time, from seconds to days, that is no longer than the mean step."""
    step = float(seconds_between(stamps[0], stamps[-1])) / max(len(stamps) - 1, 1)
    return next((unit for unit in ("d", "h", "min") if step >= TIME_UNITS[unit]), "s")


def spoken_stamps(stamps: Any) -> Any:
    """The stamps as text, down to the finest unit that any of them needs."""
    unit = next(u for u in ("D", "s", "ms", "us") if np.all(stamps.astype(f"M8[{u}]") == stamps))
    return np.char.replace(np.datetime_as_string(stamps, unit), "T", " ")  # type: ignore[call-overload]


def round_stamps(first: Any, last: Any) -> tuple[Any, list[str]]:
    """Round ticks between two stamps, and their labels. Only a day's first label has the date."""
    for unit, count in _STEPS:
        low, high = (int(each.astype(f"M8[{unit}]").astype(np.int64)) for each in (first, last))
        if high - low <= _MOST_TICKS * count:
            break
    ticks = np.arange(low // count * count, high + 1, count).astype(f"M8[{unit}]")
    ticks = ticks[ticks >= first]
    texts = np.datetime_as_string(ticks.astype("M8[m]") if unit == "h" else ticks).tolist()
    labels = [
        text.partition("T")[2]
        if "T" in text and text[:10] == before[:10]
        else text.replace("T", " ")
        for before, text in zip(["", *texts], texts, strict=False)
    ]
    return as_stamps(ticks), labels
