"""Reading the unit and the time axis from neo and pandas objects, without importing either."""

from typing import Any

import numpy as np

from fdrseg_core.data.timestamps import as_stamps, axis_of, even_rate


def metadata_of(values: Any) -> dict[str, Any]:
    """Fields of a `Trace`, from a neo signal, a quantity, or the index of a pandas object."""
    if hasattr(values, "dimensionality") and hasattr(values, "rescale"):
        return _of_quantity(values)
    index: Any = getattr(values, "index", None)
    index = index.to_timestamp() if hasattr(index, "to_timestamp") else index
    if getattr(index, "inferred_type", "") == "date":  # Python's own objects
        index = index.astype("datetime64[us]")
    kind = getattr(getattr(index, "dtype", None), "kind", "")
    if index is None or kind not in ("M", "m") or not _is_increasing(index):
        return {}
    if kind == "m":
        return _of_seconds(np.asarray(index.total_seconds()))
    if index.tz is not None:  # local time, unless the clocks change
        local, utc = index.tz_localize(None), index.tz_convert(None)
        index = local if (local - utc).nunique() == 1 or local.equals(local.normalize()) else utc
    return axis_of(as_stamps(index))


def _is_increasing(index: Any) -> bool:
    return (
        len(index) > 1
        and not index.hasnans
        and index.is_monotonic_increasing
        and index[0] < index[-1]
    )


def _of_quantity(signal: Any) -> dict[str, Any]:
    unit = signal.dimensionality.string.replace("dimensionless", "")
    metadata = {"unit": unit, "name": str(getattr(signal, "name", None) or "")}
    if hasattr(signal, "sampling_rate"):
        rate, start = signal.sampling_rate.rescale("Hz"), signal.t_start.rescale("s")
        return metadata | {"sample_rate": float(rate), "start_time": float(start)}
    if hasattr(signal, "times"):
        return metadata | _of_seconds(np.asarray(signal.times.rescale("s")))
    return metadata


def _of_seconds(seconds: Any) -> dict[str, Any]:
    if rate := even_rate(seconds):
        return {"sample_rate": rate, "start_time": float(seconds[0])}
    return {"positions": seconds, "position_label": "Time (s)"}
