"""NWB's tables of intracellular recordings, which pair each response with its stimulus.

They take the place of sweep numbers. A row may name only a part of a longer series.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import h5py
import numpy as np

from fdrseg_core.io.readers.hdf5_tree import members, values_of


class Part(NamedTuple):
    series: Any
    rows: slice = slice(None)


class Entry(NamedTuple):
    """One electrode's share of a sweep."""

    sweep: Any  # entries that were recorded together have the same one
    response: Part
    stimulus: Part | None
    protocol: str | None


def entries_of(file: Any) -> list[Entry]:
    """In the table's order. There are none if the file has no such table."""
    tables = _at(file, "general", "intracellular_ephys")
    responses = list(_parts(file, _at(tables, "intracellular_recordings", "responses", "response")))
    stimuli = list(_parts(file, _at(tables, "intracellular_recordings", "stimuli", "stimulus")))
    sweeps = _owners(_at(tables, "simultaneous_recordings"), "recordings")
    sequences = _owners(_at(tables, "sequential_recordings"), "simultaneous_recordings")
    kinds = _at(tables, "sequential_recordings", "stimulus_type")
    names = [] if kinds is None else [each.decode(errors="replace") for each in values_of(kinds)]
    protocols = {sweep: names[row] for sweep, row in sequences.items() if row < len(names)}
    return [
        Entry(
            ("together", sweeps[row]) if row in sweeps else ("alone", row),
            response,
            stimuli[row] if row < len(stimuli) else None,
            protocols.get(sweeps.get(row, -1)),
        )
        for row, response in enumerate(responses)
        if response is not None
    ]


def _at(node: Any, *names: str) -> Any:
    for name in names:
        node = members(node).get(name) if isinstance(node, h5py.Group) else None
    return node


def _parts(file: Any, column: Any) -> Iterator[Part | None]:
    """A count of -1 says that the row has no such series."""
    for start, count, reference in () if column is None else values_of(column).tolist():
        yield Part(file[reference], slice(start, start + count)) if count > 0 else None


def _owners(table: Any, column: str) -> dict[int, int]:
    """A column that lists rows of another table, turned round: for each, the row that lists it."""
    listed, ends = _at(table, column), _at(table, f"{column}_index")
    if listed is None or ends is None:
        return {}
    rows = values_of(listed).tolist()
    owners = np.searchsorted(values_of(ends), np.arange(len(rows)), "right")
    return dict(zip(rows, owners.tolist(), strict=True))
