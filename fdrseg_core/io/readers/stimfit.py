"""Stimfit's HDF5: a group for each channel, and in it a group for each section, which is a sweep.

A section holds its `data`, and a `description`: one row with `dt`, `xunits` and `yunits`.
"""

import re
from itertools import zip_longest
from typing import Any

import h5py
import numpy as np

from fdrseg_core._util.wording import counted, excerpt
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.readers.cstrings import decoded
from fdrseg_core.io.readers.hdf5_tree import in_counting_order, members, values_of
from fdrseg_core.io.recording import ReadLog, Sweep
from fdrseg_core.io.tables.time_axis import rate_of, report_unusable_step, time_unit

_CUT_UNITS = {"µ": "us", "μ": "us", "mi": "min", "se": "s"}  # Stimfit keeps only two bytes


def is_stimfit(file: Any) -> bool:
    return any(
        "dt" in _row(section)
        for group in members(file).values()
        for section in _sections(group)[:1]
    )


def sweeps_of(file: Any, log: ReadLog) -> list[Sweep]:
    top = members(file)
    listing = members(top["channels"]) if isinstance(top.get("channels"), h5py.Group) else {}
    names = [_text(values_of(listing[key])) for key in sorted(listing, key=in_counting_order)]
    channels = {name: _sections(top.get(name)) for name in [*names, *top]}
    for name in names:
        declared = int(_row(top.get(name)).get("n_sections", 0))
        if len(channels[name]) < max(declared, 1):
            log.add(
                "file-truncated",
                f"Channel {excerpt(name)} is incomplete: it has only"
                f" {counted(len(channels[name]), 'section')}.",
            )
    sizes = [members(each)["data"].size for sections in channels.values() for each in sections]
    check_samples(sum(sizes), len(sizes))
    columns = [[_trace(each, name, log) for each in own] for name, own in channels.items()]
    rows = (tuple(each for each in row if each is not None) for row in zip_longest(*columns))
    return [Sweep(traces) for traces in rows if traces]


def _sections(channel: Any) -> list[Any]:
    parts = members(channel) if isinstance(channel, h5py.Group) else {}
    keys = sorted(
        (key for key in parts if re.fullmatch(r"section_\d+", key)), key=in_counting_order
    )
    groups = (parts[key] for key in keys if isinstance(parts[key], h5py.Group))
    return [each for each in groups if isinstance(members(each).get("data"), h5py.Dataset)]


def _row(group: Any) -> dict[str, Any]:
    """A group's description."""
    table = members(group).get("description") if isinstance(group, h5py.Group) else None
    if not isinstance(table, h5py.Dataset) or not table.dtype.names or table.size != 1:
        return {}
    row = values_of(table).ravel()[0]
    return {name: row[name] for name in table.dtype.names}


def _trace(section: Any, name: str, log: ReadLog) -> Trace | None:
    data, row = members(section)["data"], _row(section)
    if not data.size:
        log.add("file-part-unread", f"The empty section {excerpt(section.name)} was left out.")
        return None
    if data.dtype.kind not in "iuf" or data.size != max(data.shape, default=1):
        raise ReadError(f"{excerpt(data.name)} is no vector of numbers.")
    step, axis = float(row.get("dt", 0)), _text(row.get("xunits", b""))
    if not axis:
        log.add(
            "file-rate-doubtful", "Its time has no unit, and was taken to be in ms, as in Stimfit."
        )
    unit = time_unit(_CUT_UNITS.get(axis, axis) or "ms")
    rate = rate_of(step, unit) if unit and 0 < step < np.inf else None
    if rate is None:
        report_unusable_step(step, axis, log)
    values = without_infinities(values_of(data).astype(np.float64).ravel())
    return Trace(values, rate, _text(row.get("yunits", b"")), name=name, time_unit=unit or "s")


def _text(value: Any) -> str:
    parts = np.ravel(value).tolist()
    return decoded(
        b"".join(each if isinstance(each, bytes) else str(each).encode() for each in parts)
    )
