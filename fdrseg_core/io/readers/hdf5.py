"""HDF5 files that follow no standard. Attributes are applied where their meaning is plain."""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from fdrseg_core._util.wording import excerpt, listed
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers import nwb, stimfit
from fdrseg_core.io.readers.hdf5_tree import attribute, datasets_of, unit_of, values_of
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.time_axis import rate_of, report_low_rate, time_unit
from fdrseg_core.io.tables.variables import sweeps_of_variables

_SCALES = ("scale_factor", "conversion", "scale", "scaling_factor", "scaling")
_OFFSETS = ("add_offset", "offset")
_HERTZ = {"": 1, "hz": 1, "1/s": 1, "khz": 1000}
_RATES = tuple(
    name + unit
    for name in ("sample_rate", "sampling_rate", "samplerate", "sampling_frequency", "rate", "fs")
    for unit in ("", "_hz")
)
_INTERVALS = ("dt", "sampling_interval", "sample_interval", "interval")
_AXIS_UNITS = ("time_unit", "time_units", "xunit", "xunits", "x_unit", "x_units")
_UNCLEAR = ("gain", "digitisation", "range", "multiplier", "lsb")  # to multiply or to divide by?


def read(path: Path, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    with h5py.File(path, "r") as file:
        if nwb.is_nwb(file):
            log.format = "NWB"
            return nwb.sweeps_of(file, log)
        log.format = "HDF5"
        if stimfit.is_stimfit(file):
            log.format = "Stimfit"
            return stimfit.sweeps_of(file, log)
        datasets = datasets_of(file)
        arrays = {name: each for name, each in datasets.items() if each.size > 1}
        variables = {
            name: _scaled(name, each, log) if name in arrays else values_of(each)
            for name, each in datasets.items()
        }
        units = {name: unit_of(each) for name, each in arrays.items()}
        rates = {name: rate for name, each in arrays.items() if (rate := _rate_of(each, log))}
    return sweeps_of_variables(variables, options, log, units, rates)


def _numbers(dataset: Any, *names: str) -> Any:
    """One number, or one for each column or row; else None."""
    try:
        numbers = np.ravel(attribute(dataset, *names, several=True)).astype(np.float64)
    except (TypeError, ValueError):
        return None
    if not np.isfinite(numbers).all():
        return None
    if len(numbers) == 1:
        return float(numbers[0])
    shape: Any = getattr(dataset, "shape", ())
    if len(shape) != 2 or len(numbers) != min(shape):
        return None
    return numbers if len(numbers) == shape[1] else numbers[:, None]


def _scaled(name: str, dataset: Any, log: ReadLog) -> Any:
    stored = values_of(dataset)
    scale, offset = _numbers(dataset, *_SCALES), _numbers(dataset, *_OFFSETS)
    unused = (*_UNCLEAR, *(_SCALES if scale is None else ()))
    unused += _OFFSETS if scale is None or offset is None else ()
    if unclear := [
        each
        for each in unused
        for node in (dataset, dataset.parent)
        if attribute(node, each, several=True) is not None
        and not np.array_equal(_numbers(node, each), int(each not in _OFFSETS))
    ]:
        log.add(
            "file-scale-doubtful",
            f"The {listed(unclear)} of {name} was not applied, as its meaning is not plain.",
        )
    if stored.dtype.names:
        return stored
    values = stored.astype(np.float64)
    if (fill := _numbers(dataset, "_fillvalue", "missing_value")) is not None:
        values[values == fill] = np.nan
    if scale is not None and np.all(scale):
        then = "" if offset is None else f", and then {_as_text(offset)} was added"
        log.add("file-scaled", f"{name} was multiplied by {_as_text(scale)}{then}.")
        return scale * values + (0 if offset is None else offset)
    if stored.dtype.kind != "f" and np.any(stored[1:] < stored[:-1]):
        log.add(
            "file-scale-doubtful",
            f"{name} holds whole numbers and has no scale. They look like raw counts.",
        )
    return values


def _as_text(numbers: Any) -> str:
    return ", ".join(f"{each:g}" for each in np.ravel(numbers)[:8])


def _rate_of(node: Any, log: ReadLog) -> float | None:
    """A dataset's own, or else that of the nearest group around it."""
    for name in (*_RATES, *_INTERVALS):
        if (value := attribute(node, name)) is None:
            continue
        others = _AXIS_UNITS if name in _INTERVALS else ()
        unit = attribute(node, f"{name}_unit", f"{name}_units", *others) or ""
        if rate := _in_hertz(f"{value} {unit}".strip(), name in _INTERVALS):
            log.add("file-scaled", f"The attribute {name} gives a sample rate of {rate:,.10g} Hz.")
            if name in _INTERVALS and not unit and not str(value)[-1].isalpha():
                report_low_rate(f"The attribute {name}", rate, log)
            return rate
        log.add(
            "file-rate-doubtful",
            f"The attribute {name}, {excerpt(f'{value} {unit}'.strip())}, was not understood."
            " Set the sample rate.",
        )
    return None if node.name in ("/", None) else _rate_of(node.parent, log)


def _in_hertz(text: str, is_interval: bool) -> float | None:
    """Without a unit, a rate is in Hz and an interval in s."""
    parts = re.fullmatch(r"(\d*\.?\d+(?:e[+-]?\d\d?)?) *(\S*)", text)
    if not parts or not (number := float(parts[1])):
        return None
    if is_interval:
        unit = time_unit(parts[2] or "s")
        return rate_of(number, unit) if unit else None
    return number * _HERTZ.get(parts[2].lower(), 0) or None
