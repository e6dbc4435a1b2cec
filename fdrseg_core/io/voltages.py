"""Which of a sweep's waveforms is the voltage at which each of its currents was recorded."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fdrseg_core._util.wording import PICOAMPERES
from fdrseg_core.data.trace import Trace

MILLIVOLTS = {"mV": 1.0, "V": 1e3}
_HIGHEST = 500  # mV; a membrane breaks down sooner, so a signal beyond it is something else
_OTHER_SIGNAL = re.compile(r"piezo|ttl|trig|press|temp|light|\bled\b|photo", re.IGNORECASE)
_POTENTIAL = re.compile(r"^\d*\s*v|vm|volt|potential|cmd|command", re.IGNORECASE)


def is_potential(trace: Trace) -> bool:
    """Any input of a digitizer may be in volts, so such a one has to be named as a potential."""
    if trace.unit not in MILLIVOLTS or _OTHER_SIGNAL.search(trace.name):
        return False
    largest = max(np.fmax.reduce(trace.values), -np.fmin.reduce(trace.values))
    is_named = trace.unit == "mV" or _POTENTIAL.search(trace.name)
    return bool(is_named and largest * MILLIVOLTS[trace.unit] <= _HIGHEST)


def at_voltage(trace: Trace, potential: Trace | float | None) -> Trace:
    """A current that has no voltage yet takes this one, if it fits. A number is in mV."""
    if potential is None or trace.unit not in PICOAMPERES or trace.voltage is not None:
        return trace
    if not isinstance(potential, Trace):
        return replace(trace, voltage=potential)  # type: ignore[arg-type]
    if potential.unit not in MILLIVOLTS or len(potential) < len(trace):
        return trace
    if potential.sample_rate not in (None, trace.sample_rate):
        return trace
    values, scale = potential.values[: len(trace)], MILLIVOLTS[potential.unit]
    return replace(trace, voltage=values if scale == 1 else values * scale)


def with_voltages(
    traces: Sequence[Trace], commands: Iterable[Trace | float] = ()
) -> tuple[Trace, ...]:
    """The currents take the measured potentials in order, or else the commands in order.

    A measurement goes first because a command lacks whatever was dialled in on the amplifier.
    """
    result = list(traces)
    currents = [place for place, trace in enumerate(traces) if trace.unit in PICOAMPERES]
    if any(traces[place].voltage is None for place in currents):
        for potentials in (filter(is_potential, traces), commands):
            for place, potential in zip(currents, potentials, strict=False):
                result[place] = at_voltage(result[place], potential)
    return tuple(result)
