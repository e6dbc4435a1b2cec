"""Events for kinetic programs."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import PICOAMPERES
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.errors import InputError
from fdrseg_core.io.recording import Recording
from fdrseg_core.kinetics.events import Events
from fdrseg_core.workflow.analysis import Analysis

_UNUSABLE = 8  # SCAN's flag for an interval whose duration is unknown


def dwt_file(analysis: Analysis, events: Events) -> bytes:
    """QuB's text format. Class 0 is the closed level, and the others follow by their distance."""
    ideal = _levels_of(analysis)
    scale, rate, starts = _scale(ideal), _rate(ideal), _starts_in_recording(analysis, events)
    order = np.argsort(np.abs(ideal.amplitudes - ideal.amplitudes[ideal.closed]), kind="stable")
    classes = " ".join(
        f"{scale * ideal.amplitudes[i]:.7g} {scale * ideal.sigmas[i]:.7g}" for i in order
    )
    classes_of, lines = np.argsort(order)[events.levels], []
    # A dwell that spans a gap is left out, and what follows begins a new segment, as a sweep does.
    whole = np.flatnonzero(np.isclose(events.observed, events.durations, rtol=1e-9, atol=0))
    breaks = (np.diff(whole) > 1) | (np.diff(events.sweeps[whole]) != 0)
    segments = np.split(whole, np.flatnonzero(breaks) + 1) if len(whole) else []
    for number, rows in enumerate(segments, 1):
        lines.append(
            f"Segment: {number} Dwells: {len(rows)} Sampling(ms): {1000 / rate:.10g} "
            f"Start(ms): {1000 * starts[rows[0]]:.13g} ClassCount: {len(order)} {classes}"
        )
        lines += [f"{classes_of[row]}\t{1000 * events.durations[row]:.10g}" for row in rows]
    return "\r\n".join([*lines, ""]).encode()


def scn_file(analysis: Analysis, events: Events) -> bytes:
    """DCPROGS's binary format, through dcio. Its amplitudes are integers, with 0 for shut."""
    from dcio.formats import scn

    ideal = _levels_of(analysis)
    _rate(ideal)
    currents = _scale(ideal) * (ideal.amplitudes - ideal.amplitudes[ideal.closed])
    step = float(np.abs(currents).max()) / 30_000 or 1.0
    with TemporaryDirectory() as folder:
        return scn.write(
            Path(folder, "events.scn"),
            events.durations,
            currents[events.levels] / step,
            np.where(events.complete, 0, _UNUSABLE),
            calfac=step,
            # dcio converts the durations to the format's ms, but writes these as they are.
            treso=1000 * events.dead_time,
            tresg=1000 * events.dead_time,
            title="FDRSeg for Python" + ("" if events.edited is None else ", edited by hand"),
        ).read_bytes()


def _levels_of(analysis: Analysis) -> Idealization:
    """The sweep on show may be one that the pool leaves out."""
    return analysis.first.counted[0]


def _starts_in_recording(analysis: Analysis, events: Events) -> Floats:
    """The events' own starts count within their sweeps."""
    source = analysis.source
    if source.recording is None:
        return events.starts
    sweeps = events.sweeps if analysis.pool else source.sweep or 0
    return events.starts + _origins(source.recording)[sweeps]


def _origins(recording: Recording) -> Floats:
    """When each sweep's axis has its 0. Unless the file gives every start, they lie end to end."""
    firsts = [min(each.start_time for each in sweep.traces) for sweep in recording.sweeps]
    starts = np.array([sweep.start for sweep in recording.sweeps], dtype=float)
    if np.isnan(starts).any():
        durations = [
            max(len(each) / (each.sample_rate or np.inf) for each in sweep.traces)
            for sweep in recording.sweeps
        ]
        starts = np.cumsum([firsts[0], *durations[:-1]])
    return starts - firsts


def _rate(ideal: Idealization) -> float:
    if not ideal.raw.sample_rate:
        raise InputError(
            "This format holds times in ms, so it needs the sample rate. Set the rate."
        )
    return ideal.raw.sample_rate


def _scale(ideal: Idealization) -> float:
    return PICOAMPERES.get(ideal.raw.unit, 1.0)
