"""What a reader returns: the traces of a file, by sweep and channel."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Self

from fdrseg_core._util.arrays import as_count
from fdrseg_core._util.wording import counted, excerpt
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.timestamps import TIME_UNITS as TIME_UNITS
from fdrseg_core.data.timestamps import spoken_stamps
from fdrseg_core.data.trace import Trace, as_trace, moment, time_in_words, voltage_in_words
from fdrseg_core.errors import InputError

# These were released at this path.
from fdrseg_core.io.options import BYTE_ORDERS as BYTE_ORDERS
from fdrseg_core.io.options import DATE_ORDERS as DATE_ORDERS
from fdrseg_core.io.options import DECIMAL_MARKS as DECIMAL_MARKS
from fdrseg_core.io.options import DTYPES as DTYPES
from fdrseg_core.io.options import SEPARATORS as SEPARATORS
from fdrseg_core.io.options import ReadOptions as ReadOptions
from fdrseg_core.io.series import Series, checksum_of_traces, series_among

_MOST_TAGS = 50  # that `describe` lists


class Tag(NamedTuple):
    """A moment that was marked during the experiment."""

    time: float  # seconds from the recording's start, as `Sweep.start` is
    sweep: int | None  # the last to have begun by then, or else the first; None if not known
    text: str


@dataclass
class ReadLog:
    """What a reader reports besides the sweeps. An isolated reader sends it back pickled."""

    findings: list[Finding] = field(default_factory=list)
    columns: list[str] = field(default_factory=list)  # of a table, axes and labels included
    suggested_channel: int = 0
    format: str = ""  # a reader may refine it, as from HDF5 to NWB
    tags: list[Tag] = field(default_factory=list)

    def add(self, code: str, message: str) -> None:
        """`code` is one of data/findings.toml, which gives the severity."""
        self.findings.append(Finding.of(code, message))

    def discard(self, code: str) -> None:
        self.findings = [each for each in self.findings if each.code != code]

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(f.message for f in self.findings if f.severity == "note"))

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(f.message for f in self.findings if f.severity != "note"))


@dataclass(frozen=True)
class Sweep:
    traces: tuple[Trace, ...]  # one for each channel
    label: str = ""
    series: int = 0  # sweeps that repeat one protocol share it
    mark: str = ""  # "rejected", "leak" or "rejected leak", if the file says so
    command: Trace | None = None  # the waveform that the protocol asked for
    start: float | None = None  # seconds from the recording's start to its first sample, if known

    def sample_at(self, time: float) -> float:
        """Where a time on the recording's clock falls. It may lie outside the sweep."""
        return round((time - (self.start or 0)) * (self.traces[0].sample_rate or 1), 6)


@dataclass(frozen=True, repr=False)
class Recording:
    """The traces in a file, by sweep and channel.

    Attributes
    ----------
    name, format : str
        Of the file.
    checksum : str
        The file's SHA-256.
    sweeps : tuple of Sweep
        Each has its `traces`, a `label`, a `series`, any `mark` and any `command` waveform. Its
        `start` is in seconds from the start of the recording, or None if the file does not say.
    notes, warnings : tuple of str
        The messages of the `findings`: what was understood, and what deserves a look.
    columns : tuple of str
        The titles of a table, axes and labels included.
    suggested_channel : int
        In a table, the first column that looks like a measured signal.
    options : ReadOptions
        Those that it was read with.
    tags : tuple of Tag
        Moments that were marked, in order. Each has a `time` in seconds from the start of the
        recording, the `sweep` that had last begun (None if that is not known), and a `text`.
    findings : tuple of Finding
        Every note and warning of the reader, with its code and severity.

    Examples
    --------
    >>> recording = fs.read(fs.sample_path("simulated_channel.csv"))
    >>> recording.n_channels, recording.n_sweeps
    (2, 1)
    """

    name: str
    format: str
    checksum: str
    sweeps: tuple[Sweep, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    suggested_channel: int = 0
    options: ReadOptions = field(default_factory=ReadOptions)
    tags: tuple[Tag, ...] = ()
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)

    @classmethod
    def of(cls, traces: Iterable[Trace], name: str = "traces") -> Self:
        """A recording that is in no file.

        Parameters
        ----------
        traces : iterable of Trace
            One for each sweep, with any `voltage`.
        name : str
            What to call it.

        Returns
        -------
        Recording
            With one channel.
        """
        sweeps = tuple(Sweep((as_trace(trace),)) for trace in traces)
        if not sweeps:
            raise InputError("Give at least one sweep.")
        return cls(name, "traces", checksum_of_traces(each.traces[0] for each in sweeps), sweeps)

    def __repr__(self) -> str:
        contents = f"{counted(self.n_channels, 'channel')}, {counted(self.n_sweeps, 'sweep')}"
        return f"<Recording {self.name!r} ({self.format}): {contents}>"

    @property
    def n_channels(self) -> int:
        """The most channels that any sweep has."""
        return max(len(sweep.traces) for sweep in self.sweeps)

    @property
    def n_sweeps(self) -> int:
        """The number of sweeps; 1 for a continuous recording."""
        return len(self.sweeps)

    def trace(self, channel: int | str | None = None, sweep: int = 0) -> Trace:
        """One channel of one sweep.

        Parameters
        ----------
        channel : int or str, optional
            Its position from 0, or its name. By default the first; of CNVkit's table, `log2`.
        sweep : int
            From 0.

        Returns
        -------
        Trace
            The samples, with their rate and unit. A current has any `voltage` that the file holds.
        """
        if channel is None:
            channel = self.suggested_channel if self.format == "CNVkit" else 0
        traces = self.sweeps[as_count(sweep, "The sweep", 0, self.n_sweeps - 1)].traces
        return traces[position_of(channel, [trace.name for trace in traces], "channel")]

    def series_of(self, sweep: int) -> list[int]:
        """The sweeps that repeat this one's protocol, itself included.

        Parameters
        ----------
        sweep : int
            From 0.

        Returns
        -------
        list of int
            Their numbers.
        """
        series = self.sweeps[sweep].series
        return [index for index, each in enumerate(self.sweeps) if each.series == series]

    def repeats_of(self, channel: int | str = 0, sweep: int = 0) -> Series:
        """The sweeps of this one's series that had the same stimulus, as far as the file shows.

        Parameters
        ----------
        channel : int or str
            Its position from 0, or its name.
        sweep : int
            From 0.

        Returns
        -------
        Series
            Their `traces` by number, the file's `marks`, and the samples of any `pulse`.
        """
        trace = self.trace(channel, sweep)
        if (key := (self.sweeps[sweep].traces.index(trace), sweep)) not in self._repeats:
            traces, others = {}, {}
            for number in self.series_of(sweep):
                own = self.sweeps[number]
                for each in own.traces[key[0] : key[0] + 1]:
                    if (each.sample_rate, each.unit) == (trace.sample_rate, trace.unit):
                        channels = (*own.traces, _command_of(each), own.command)
                        traces[number] = each
                        others[number] = [c for c in channels if c is not None and c is not each]
            marks = {number: self.sweeps[number].mark for number in traces}
            for series in series_among(traces, {**others}, marks):
                self._repeats.update({(key[0], number): series for number in series.traces})
        return self._repeats[key]

    @cached_property
    def _repeats(self) -> dict[tuple[int, int], Series]:
        return {}

    def findings_for(self, channel: int | str | None) -> tuple[Finding, ...]:
        """The `findings`, and one more if the reader had to pick the signal among several columns.

        Parameters
        ----------
        channel : int or str or None
            The one that the user chose, if any.

        Returns
        -------
        tuple of Finding
            The added one is last, and has the code "file-column-guessed".
        """
        guessed = (Finding.of("file-column-guessed", text) for text in self.doubts(channel))
        return (*self.findings, *guessed)

    def doubts(self, channel: int | str | None) -> list[str]:
        """A sentence if the signal was left for the reader to pick among a table's columns.

        Parameters
        ----------
        channel : int or str or None
            The one that the user chose, if any.

        Returns
        -------
        list of str
            That sentence, or none.
        """
        if (
            channel is not None
            or not self.columns
            or self.n_channels == 1
            or self.format == "CNVkit"
        ):
            return []
        name = self.trace(self.suggested_channel).name
        return [f"Of {self.n_channels} columns of numbers, {name!r} was taken as the signal."]

    def tags_in(self, sweep: int) -> tuple[tuple[float, str], ...]:
        """The tags that fall within a sweep.

        Parameters
        ----------
        sweep : int
            From 0.

        Returns
        -------
        tuple of (float, str)
            Each one's place, in samples of that sweep, and its text.
        """
        own = self.sweeps[sweep]
        places = ((own.sample_at(tag.time), tag.text) for tag in self.tags if tag.sweep == sweep)
        return tuple(each for each in places if 0 <= each[0] <= len(own.traces[0]))

    def describe(self) -> str:
        """A few lines on what the file holds."""
        lengths = [len(sweep.traces[0]) for sweep in self.sweeps]
        span = counted(max(lengths), "sample")
        if min(lengths) < max(lengths):
            span = f"{min(lengths):,} to {span}"
        lines = [f"{self.name}: {self.format}, {counted(self.n_sweeps, 'sweep')} of {span}"]
        for index, trace in enumerate(self.sweeps[0].traces):
            facts = [f"{trace.sample_rate:,.10g} Hz" if trace.sample_rate else "no sample rate"]
            if trace.sample_rate and trace.sample_rate < 1:
                facts = [f"every {time_in_words(trace, 1 / trace.sample_rate)}"]
            if trace.start_time:
                facts.append(f"starting at {moment(trace, 0)}")
            if trace.stamps is not None:
                facts.append("from {} to {}".format(*spoken_stamps(trace.stamps[[0, -1]])))
            if trace.filter_cutoff:
                facts.append(f"filtered at {trace.filter_cutoff:,.6g} Hz")
            same = (each for sweep in self.sweeps for each in sweep.traces[index : index + 1])
            facts += filter(None, [voltage_in_words(same)])
            lines.append(f"Channel {index}: {trace.value_label}, {', '.join(facts)}")
        if self.n_sweeps > 1 and (pulse := self.repeats_of().pulse):
            lines.append("The stimulus is on from sample {:,} to {:,}.".format(*pulse))
        for time, sweep, text in self.tags[:_MOST_TAGS]:
            place = "" if sweep is None or self.n_sweeps == 1 else f", sweep {sweep}"
            lines.append(f"Tag at {time:,.10g} s{place}: {excerpt(text, 200)}")
        if len(self.tags) > _MOST_TAGS:
            lines.append(f"It has {counted(len(self.tags) - _MOST_TAGS, 'more tag')}.")
        return "\n".join([*lines, *self.notes, *(f"Warning: {text}" for text in self.warnings)])


def _command_of(trace: Trace) -> Trace | None:
    """Its own voltage, which another amplifier's command need not follow."""
    if trace.voltage is None or trace.voltage.strides == (0,):
        return None
    return Trace(trace.voltage, unit="mV")


def position_of(choice: int | str, names: list[str], kind: str) -> int:
    """The index of a channel or column that was chosen by name, in any case, or by position."""
    if isinstance(choice, str) and choice in names:
        return names.index(choice)
    alike = [index for index, name in enumerate(names) if name.casefold() == str(choice).casefold()]
    if isinstance(choice, str) and len(alike) == 1:
        return alike[0]
    if str(choice).isdecimal() and int(choice) < len(names):
        return int(choice)
    listing = ", ".join(f"{index} ({name})" for index, name in enumerate(names[:20]))
    raise InputError(f"There is no {kind} {choice!r}. Choose from {listing}.")
