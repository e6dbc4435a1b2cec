"""A trace to analyse, with its truth if known, and where both came from."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import excerpt
from fdrseg_core.data.evaluation import changepoints_of
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import Recording
from fdrseg_core.io.series import Series, checksum_of_samples
from fdrseg_core.simulate.signals import SIGNALS

_MOST_STATES = 64


@dataclass(frozen=True)
class FileOrigin:
    name: str
    sha256: str
    options: ReadOptions = field(default_factory=ReadOptions)
    channel: int | str = 0
    sweep: int = 0
    truth: int | str | None = None


@dataclass(frozen=True)
class SimulatedOrigin:
    signal: str
    sigma: float
    seed: int

    @property
    def name(self) -> str:
        return f"Simulated {self.signal}"


@dataclass(frozen=True, eq=False)
class Source:
    """A trace to analyse, with its truth if known, and where both came from.

    Parameters
    ----------
    trace : Trace
        The samples.
    truth : ndarray, optional
        The step function under them, to count false and missed jumps.
    origin : FileOrigin or SimulatedOrigin, optional
        What a record or a script needs to find the trace again.
    recording : Recording, optional
        The one that it is from, whose other sweeps an idealization learns from too.

    Examples
    --------
    >>> recording = fs.read(fs.sample_path("simulated_channel.csv"))
    >>> fs.Source.recorded(recording, truth="Truth").name
    'simulated_channel.csv'
    """

    trace: Trace
    truth: Floats | None = None
    origin: FileOrigin | SimulatedOrigin | None = None
    recording: Recording | None = field(default=None, repr=False)

    @classmethod
    def simulated(cls, origin: SimulatedOrigin) -> Self:
        """A test signal, with its truth.

        Parameters
        ----------
        origin : SimulatedOrigin
            The signal's name, its σ and its seed, as in a `Record`.

        Returns
        -------
        Source
            The same each time.
        """
        if origin.signal not in SIGNALS:
            raise InputError(f"Unknown signal {origin.signal!r}. Choose {', '.join(SIGNALS)}.")
        simulation = SIGNALS[origin.signal](origin.sigma, origin.seed)
        return cls(simulation.trace, simulation.truth, origin)

    @classmethod
    def recorded(
        cls,
        recording: Recording,
        options: ReadOptions | None = None,
        channel: int | str | None = None,
        sweep: int = 0,
        truth: int | str | None = None,
    ) -> Self:
        """One trace of a recording.

        Parameters
        ----------
        recording : Recording
            From `read`.
        options : ReadOptions, optional
            Those that it was read with; by default, as it says.
        channel : int or str, optional
            By default, the suggested one.
        sweep : int
            From 0.
        truth : int or str, optional
            Another channel, which holds the true steps or their numbers.

        Returns
        -------
        Source
            With its origin.
        """
        channel = recording.suggested_channel if channel is None else channel
        trace = recording.trace(channel, sweep)
        steps = None if truth is None else _as_truth(recording.trace(truth, sweep), trace)
        options = options or recording.options
        origin = FileOrigin(recording.name, recording.checksum, options, channel, sweep, truth)
        return cls(trace, steps, origin, recording)

    @property
    def name(self) -> str:
        """Of the file or the signal."""
        return self.origin.name if self.origin else "Trace"

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Those of reading its file."""
        return self.recording.findings if self.recording else ()

    @cached_property
    def checksum(self) -> str:
        """SHA-256 of the samples, which stays the same when a file is saved in another form."""
        return checksum_of_samples(self.trace)

    @property
    def sweep(self) -> int | None:
        """Its number, if it is from a file."""
        return self.origin.sweep if isinstance(self.origin, FileOrigin) else None

    @cached_property
    def series(self) -> Series | None:
        """The sweeps that repeat this one's stimulus, if the recording has several."""
        recording, origin = self.recording, self.origin
        if recording is None or recording.n_sweeps == 1 or not isinstance(origin, FileOrigin):
            return None
        series = recording.repeats_of(origin.channel, origin.sweep)
        return series if series.traces[origin.sweep] is self.trace else None


def _as_truth(column: Trace, trace: Trace) -> Floats:
    """A column's steps. State numbers, such as open channels, are put at their mean signal."""
    steps = column.values
    if len(column) != len(trace) or np.isnan(steps).all():
        raise InputError(
            f"{excerpt(column.name)} cannot be the truth: it does not cover the trace."
        )
    if len(changepoints_of(steps)) > max(0.9 * len(steps), 10):
        raise InputError(
            f"{excerpt(column.name)} cannot be the truth: it changes at nearly every sample. "
            "Choose a column that is a step function."
        )
    both = ~np.isnan(steps + trace.values)
    states, codes = np.unique(steps[both], return_inverse=True)
    if not 0 < len(states) <= _MOST_STATES or np.any(states != np.rint(states)):
        return steps
    means = np.bincount(codes, trace.values[both]) / np.bincount(codes)
    as_given, as_states = (
        np.mean((trace.values[both] - each[codes]) ** 2) for each in (states, means)
    )
    return np.interp(steps, states, means) if as_given > 2 * as_states else steps
