"""Shareable links: an example and its settings, written to and read from the page's address."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple

import fdrseg_core as fs
from fdrseg_core._runtime.samples import SAMPLES
from fdrseg_core.exports.record import settings_from
from fdrseg_core.workflow.settings import PARAMETERS
from fdrseg_core.workflow.source import SimulatedOrigin
from views.persistence.file import File
from views.persistence.recording_state import RecordingState

_EXAMPLES = {
    PurePath(name).stem.removeprefix("simulated_"): name for name in SAMPLES if SAMPLES[name].title
}
del _EXAMPLES["experiment"]  # which is no one trace
_PICKS = ("channel", "sweep")


class Link(NamedTuple):
    subject: File | SimulatedOrigin
    picks: dict[str, int]
    settings: fs.Settings


def query_of(state: RecordingState) -> dict[str, str]:
    """Return the query for a link. It is empty for a user's own file, which nobody else has.

    Edits are left out, since they would make the address too long.
    """
    values: dict[str, Any]
    if isinstance(origin := state.origin, SimulatedOrigin):
        values = {"simulation": f"{origin.signal},{origin.sigma!r},{origin.seed}"}
    elif origin.name in _EXAMPLES.values() and state.file == File.of_sample(origin.name):
        values = {"example": next(key for key, name in _EXAMPLES.items() if name == origin.name)}
        values |= {name: pick for name in _PICKS if (pick := getattr(origin, name))}
    else:
        return {}
    values |= replace(state.settings, edits=()).changed()
    return {
        name: value if isinstance(value, str) else json.dumps(value, separators=(",", ":"))
        for name, value in values.items()
    }


def link_in(query: dict[str, str]) -> Link | None:
    """Parse a link from a query. Every value is checked, since anyone may edit an address."""
    subject: File | SimulatedOrigin
    try:
        if "simulation" in query:
            signal, sigma, seed = query["simulation"].split(",")
            subject = SimulatedOrigin(signal, float(sigma), int(seed))
        elif "example" in query:
            subject = File.of_sample(_EXAMPLES[query["example"]])
        else:
            return None
        picks = {name: int(query[name]) for name in _PICKS if name in query}
    except (KeyError, ValueError) as error:
        raise fs.InputError(f"It names no example. Choose from {', '.join(_EXAMPLES)}.") from error
    values = {name: _value(text) for name, text in query.items() if name in PARAMETERS}
    try:
        hash(settings := settings_from(values))
    except TypeError as error:
        raise fs.InputError("One of its settings is of the wrong kind.") from error
    return Link(subject, picks, settings)


def _value(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return json.loads(text, parse_constant=str)
    return text
