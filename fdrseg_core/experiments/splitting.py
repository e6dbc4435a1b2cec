"""Cutting a recording into parts: by voltage, and by tags or marked stretches."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import bridged, covered, runs_of, subsample
from fdrseg_core._util.wording import PICOAMPERES, listed, sweeps_named
from fdrseg_core.conditioning.plateau import STEP, Plateau, plateaus, settling, steadied
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.conditions import CONTROL, Conditions, as_labels, spoken_voltage
from fdrseg_core.experiments.part import Part
from fdrseg_core.io.recording import Recording, position_of
from fdrseg_core.io.series import Series

Place = tuple[float, float]  # a sweep, and a sample in it
_FEWEST_TOGETHER = 3  # sweeps; of two, neither can show which of them is gating
_SHORTEST = 200  # samples, of a piece that is worth idealizing


class Stretch(NamedTuple):
    start: Place = (0, 0)
    stop: Place = (math.inf, 0)
    sweeps: tuple[int, ...] = ()  # if only these count


def split(
    recording: Recording, like: Part, stretch: Stretch | None = None, tags: bool = True
) -> list[Part]:
    """Parts with the file, the labels and the settings of `like`.

    Without a `stretch`, the file's tags begin one each. A typed voltage chooses among several.
    """
    like = replace(like, checksum=recording.checksum, options=recording.options)
    stretches = [(stretch or Stretch(), like)]
    if tags and stretch is None and any(tag.sweep is not None for tag in recording.tags):
        stretches = [*_tagged(recording, like)]
    if stretch and (beyond := [n for n in stretch.sweeps if n >= recording.n_sweeps]):
        raise InputError(f"{like.name} has no {sweeps_named(beyond)}. Sweeps count from 0.")
    windows = [*_windows(recording, like)]
    parts = []
    for each, own in stretches:
        found = [(p, at) for series, span, at in windows for p in _cut(series, span, each, own)]
        parts += _at_typed_voltage(found, own.settings.voltage)
    if not parts:
        raise InputError(f"{like.name} has no samples to analyse there.")
    return parts


def place_at(recording: Recording, time: float) -> Place:
    """A time in seconds: on the trace's own axis, or for sweeps on the recording's clock."""
    first = recording.sweeps[0].traces[0]
    if not first.sample_rate:
        raise InputError(f"{recording.name} has no sample rate, so times mean nothing in it.")
    if recording.n_sweeps == 1:
        return 0, first.index_at(time)
    if any(sweep.start is None for sweep in recording.sweeps):
        raise InputError(f"{recording.name} does not say when its sweeps began. List them instead.")
    begun = [n for n, sweep in enumerate(recording.sweeps) if (sweep.start or 0) <= time] or [0]
    return begun[-1], recording.sweeps[begun[-1]].sample_at(time)


def current_channel(recording: Recording) -> int:
    """The suggested one, unless that is no current and another is."""
    units = [trace.unit for trace in recording.sweeps[0].traces]
    order = [recording.suggested_channel, *range(len(units))]
    is_potential = units[order[0]] in ("mV", "V")
    return next((each for each in order if units[each] in PICOAMPERES and is_potential), order[0])


def _tagged(recording: Recording, like: Part) -> Iterator[tuple[Stretch, Part]]:
    """Before the first tag is the control, unless `like` says otherwise."""
    tags = [
        ((tag.sweep, recording.sweeps[tag.sweep].sample_at(tag.time)), tag.text)
        for tag in recording.tags
        if tag.sweep is not None
    ]
    after = [Conditions(like.settings.voltage, like.concentration)]
    for number, (_, text) in enumerate(tags, 1):
        after.append(after[-1].after_tag(text.strip() or f"tag {number}"))
    names_solutions = any(each[1:] != after[0][1:] for each in after)
    edges = pairwise([(0, 0), *(place for place, _ in tags), (math.inf, 0)])
    for (start, stop), (voltage, dose, labels) in zip(edges, after, strict=True):
        is_first = names_solutions and (dose, labels) == after[0][1:] and not like.concentration
        texts = {**dict(as_labels(CONTROL * is_first)), **dict(like.labels), **dict(labels)}
        own = replace(like, concentration=dose, labels=texts).with_settings(voltage=voltage)
        yield Stretch(start, stop), own


def _windows(recording: Recording, like: Part) -> Iterator[tuple[Series, Span, float | None]]:
    """Each set of repeats, the samples that it has at one voltage, and that voltage."""
    protocols: dict[int, dict[Series, None]] = {}
    fullest = max((sweep.traces for sweep in recording.sweeps), key=len)
    position_of(like.channel, [trace.name for trace in fullest], "channel")  # or it is refused
    for number, sweep in enumerate(recording.sweeps):
        if isinstance(like.channel, str) or like.channel < len(sweep.traces):
            repeats = recording.repeats_of(like.channel, number)
            protocols.setdefault(sweep.series, {})[repeats] = None
    for family in protocols.values():
        traces = [max(series.traces.values(), key=len) for series in family]
        varied = like.settings.span or _varied(traces)
        for series, trace in zip(family, traces, strict=True):
            spans = [_pulse(trace, varied or series.pulse)]
            if recording.n_sweeps == 1 and trace.voltage is not None and not varied:
                spans = plateaus(trace.voltage) or spans
            yield from ((series, span, _voltage_in(trace, span)) for span in spans)


def _varied(traces: Sequence[Trace]) -> Span | None:
    """The test pulse of a family of steps, which may have a prepulse and a tail of its own."""
    length = min(map(len, traces))
    waves = [each.voltage[:length] for each in traces if each.voltage is not None]
    if len(waves) < max(len(traces), 2) or any(np.isnan(wave).all() for wave in waves):
        return None
    steady = np.array([steadied(bridged(wave))[0] for wave in waves])
    if len(runs := runs_of(np.ptp(steady, axis=0) > STEP)) == 0:
        return None
    start, stop = runs[np.diff(runs).argmax()].tolist()
    distinct = 1 + np.count_nonzero(np.diff(np.sort(steady[:, (start + stop) // 2])) > 1)
    is_family = 2 * distinct > len(traces) and stop - start < length
    return (start, stop) if is_family else None  # else the pulses differ in their timing


def _pulse(trace: Trace, window: Span | None) -> Span:
    start, stop = window or (0, len(trace))
    if trace.voltage is None or (plateau := Plateau.of(trace.voltage, window)) is None:
        return start, min(stop, len(trace))
    inside = covered(np.array([start]), np.array([stop]), len(trace))
    runs = runs_of(plateau.marks(len(trace)) & inside)
    first, last = runs[np.diff(runs).argmax()].tolist()
    return first, last


def _voltage_in(trace: Trace, span: Span) -> float | None:
    """None if it is not known, or not steady."""
    some = np.empty(0) if trace.voltage is None else subsample(trace.voltage[slice(*span)])
    if len(some := some[~np.isnan(some)]) == 0:
        return None
    low, middle, high = np.quantile(steadied(some)[0], [0.05, 0.5, 0.95])
    return float(middle) if high - low <= STEP else None


def _cut(series: Series, window: Span, stretch: Stretch, like: Part) -> Iterator[Part]:
    """The sweeps that lie wholly in the stretch are one part, if they are enough to be pooled."""
    settings, spans = like.settings, {}
    for number, trace in series.traces.items():
        start = max(stretch.start, (number, window[0]))
        stop = min(stretch.stop, (number, min(window[1], len(trace))))
        is_out = number in settings.reject or (settings.heed_marks and number in series.marks)
        if start < stop and number in (stretch.sweeps or [number]) and not is_out:
            spans[number] = (round(start[1]), round(stop[1]))
    stops = {n: min(window[1], len(trace)) for n, trace in series.traces.items()}
    whole = [n for n, span in spans.items() if span == (window[0], stops[n])]
    is_pulse = window[0] > 0
    if len(whole) >= _FEWEST_TOGETHER and settings.together:
        others = tuple(n for n in series.traces if n not in whole and n not in series.marks)
        span = None if window == (0, max(map(len, series.traces.values()))) else window
        yield replace(like, sweep=whole[0]).with_settings(span=span, pool=True, reject=others)
        spans = {n: span for n, span in spans.items() if n not in whole and not is_pulse}
    for number, (first, last) in spans.items():
        trace = series.traces[number]
        if is_pulse and first == window[0]:  # alone, its capacitive spike cannot be subtracted
            first += settling(trace.values[first:last])
        if last - first >= min(_SHORTEST, len(trace)):
            span = None if (first, last) == (0, len(trace)) else (first, last)
            alone = {"together": len(series.traces) == 1, "pool": False, "reject": ()}
            yield replace(like, sweep=number).with_settings(span=span, **alone)


def _at_typed_voltage(found: list[tuple[Part, float | None]], typed: float | None) -> list[Part]:
    recorded = sorted({round(at) for _, at in found if at is not None})
    if typed is None or not recorded or recorded[-1] - recorded[0] <= STEP:
        return [part for part, _ in found]
    if chosen := [part for part, at in found if at is not None and abs(at - typed) <= STEP / 2]:
        return chosen
    raise InputError(
        f"{found[0][0].name} has {listed([*map(spoken_voltage, recorded)])}, but not"
        f" {spoken_voltage(typed)}. Leave the voltage empty, or say which sweeps or times have it."
    )
