"""One signal, with what is known of its axes and its filter."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from fdrseg_core._util.arrays import (
    Floats,
    Ints,
    as_count,
    as_finite_vector,
    as_number,
    as_positive,
    as_vector,
    frozen,
    subsample,
)
from fdrseg_core._util.wording import SECONDS_IN_MS, amount, spoken_unit
from fdrseg_core.data.array_likes import metadata_of
from fdrseg_core.data.timestamps import TIME_UNITS, as_stamps, spoken_stamps, unit_of_steps
from fdrseg_core.errors import InputError

_BY_ROW = ("positions", "position_ends", "groups", "stamps", "voltage")
_STRETCH = 1000  # the duration of so many samples decides the unit in which times are shown


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Evenly spaced samples. NaN marks a missing one, which every analysis skips.

    Parameters
    ----------
    values : array-like
        One-dimensional, or one column. A neo signal brings its rate and its unit, and a pandas
        object its index of dates or times.
    sample_rate : float, optional
        In Hz.
    unit, name : str
        Such as "pA" and "Current".
    filter_cutoff : float, optional
        The low-pass that the file's header names, in Hz.
    start_time : float
        The time of the recording's first sample, in seconds.
    offset : int
        How many of the recording's samples precede this trace, after `crop`.
    positions : array-like, optional
        Each sample's place, such as along a chromosome, to serve as the axis in place of time.
    position_label : str
        The title of that axis.
    groups : array-like, optional
        Each sample's label, such as its chromosome. Runs of one label are analysed apart.
    stamps : array-like, optional
        Each sample's date and time, which plots and tables then carry.
    position_ends : array-like, optional
        Where each sample's bin ends, if `positions` are the starts of bins. They are in the unit of
        `positions`, and are dropped with them.
    time_unit : str
        The unit of the file's own time axis: "s", "ms", "us", "ns", "min", "h" or "d". The rate and
        all times stay in seconds, but charts and tables show minutes, hours and days as such.
    voltage : float or array-like, optional
        The potential across the patch, in mV: one number, or one for each sample, with NaN where
        it is not known. It is kept as one for each sample; a single number takes no more memory.

    Examples
    --------
    >>> fs.Trace(np.zeros(500), 20_000, "pA").crop(100, 300)
    <Trace: 200 samples at 20,000 Hz, in pA>
    """

    values: Floats
    sample_rate: float | None = None
    unit: str = ""
    _: KW_ONLY
    name: str = ""
    filter_cutoff: float | None = None
    start_time: float = 0.0
    offset: int = 0
    positions: Floats | None = None
    position_label: str = "Position"
    groups: Any = None
    stamps: Any = None
    position_ends: Floats | None = None
    time_unit: str = "s"
    voltage: Floats | None = None

    def __post_init__(self) -> None:
        self._fill_from(metadata_of(self.values))
        values = as_vector(self.values, "The trace")
        if values.size == 0:
            raise InputError("The trace is empty. Give at least one sample.")
        if np.isinf(values).any():
            raise InputError(
                f"The trace is infinite at index {np.isinf(values).argmax()}. "
                "Replace non-finite values by NaN to have them skipped."
            )
        object.__setattr__(self, "values", frozen(values))
        if self.sample_rate is not None:
            object.__setattr__(
                self, "sample_rate", as_positive(self.sample_rate, "The sample rate")
            )
        if self.time_unit not in TIME_UNITS:
            raise InputError(f"Unknown time unit {self.time_unit!r}. Use {', '.join(TIME_UNITS)}.")
        if self.voltage is not None:
            object.__setattr__(self, "voltage", _as_voltage(self.voltage, len(self)))
        self._check_rows()

    def __getstate__(self) -> dict[str, Any]:
        """Pickling would write a steady voltage out for every sample."""
        if self.voltage is None or self.voltage.strides != (0,):
            return vars(self)
        return vars(self) | {"voltage": float(self.voltage[0])}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self.voltage, float):
            vars(self)["voltage"] = np.broadcast_to(self.voltage, len(self))

    def __len__(self) -> int:
        return len(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.values, dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        rate = f" at {self.sample_rate:,.7g} Hz" if self.sample_rate else ""
        unit = f", in {self.unit}" if self.unit else ""
        return f"<Trace: {len(self):,} samples{rate}{unit}>"

    @cached_property
    def present(self) -> Ints | None:
        """The indices of the samples that are not missing; None if none is."""
        missing = np.isnan(self.values)
        return np.flatnonzero(~missing) if missing.any() else None

    @property
    def present_values(self) -> Floats:
        """The samples that are not missing."""
        if self.present is None:
            return self.values
        if len(self.present) == 0:
            raise InputError("Every sample here is missing (NaN). Choose another column or range.")
        return self.values[self.present]

    def with_present(self, values: Floats) -> Self:
        """The same trace, with new values for the samples that are present.

        Parameters
        ----------
        values : ndarray
            As many as `present_values`.

        Returns
        -------
        Trace
            A new one.
        """
        if self.present is not None:
            rows = np.full(len(self), np.nan)
            rows[self.present] = values
            values = rows
        return replace(self, values=values)

    @cached_property
    def group_edges(self) -> Ints:
        """0, the first index of each later group, and the length."""
        starts: Any = (
            [] if self.groups is None else np.flatnonzero(self.groups[1:] != self.groups[:-1]) + 1
        )
        return np.concatenate([[0], starts, [len(self)]]).astype(np.int64)

    @property
    def present_edges(self) -> Ints:
        """`group_edges`, counted in the samples that are present."""
        if self.present is None:
            return self.group_edges
        return np.unique(np.searchsorted(self.present, self.group_edges))

    @property
    def axis_label(self) -> str:
        """The title of the x axis."""
        if self.stamps is not None:
            return "Date"
        if self.positions is not None:
            return self.position_label
        return "Time (s)" if self.sample_rate else "Sample"

    @property
    def value_label(self) -> str:
        """The title of the y axis, such as "Current (pA)"."""
        name = self.name or "Signal"
        return f"{name.removesuffix(' ' + self.unit)} ({self.unit})" if self.unit else name

    @cached_property
    def spoken(self) -> tuple[float, str]:
        """The factor that puts a patch's current in pA, for display; and the unit after it."""
        return spoken_unit(self.unit, float(np.fmax.reduce(np.abs(subsample(self.values)))))

    @property
    def spoken_label(self) -> str:
        """`value_label`, in the `spoken` unit."""
        unit = self.spoken[1]
        return (
            f"{self.value_label.removesuffix(f'({self.unit})')}({unit})"
            if unit
            else self.value_label
        )

    def spoken_time(self, size: float | None = None) -> tuple[float, str]:
        """The factor that puts seconds in the unit for display; and that unit.

        It is the file's own, if that is minutes or longer, and else ms for brief times.

        Parameters
        ----------
        size : float, optional
            The longest of the times, in seconds. By default, that of 1,000 samples.

        Returns
        -------
        (float, str)
            Such as (1000, "ms").
        """
        stretch = _STRETCH / self.sample_rate if self.sample_rate else np.inf
        size = stretch if size is None else abs(size)
        unit = self.time_unit if self.stamps is None else unit_of_steps(self.stamps)
        if TIME_UNITS[unit] <= 1 or max(size, stretch) <= SECONDS_IN_MS:
            unit = "ms" if size <= SECONDS_IN_MS else "s"
        return 1 / TIME_UNITS[unit], unit

    def axis_at(self, indices: Any) -> Floats:
        """Where samples lie on the recording's axis: by position, in seconds, or in samples.

        Parameters
        ----------
        indices : array-like
            Of this trace's samples; fractions too.

        Returns
        -------
        ndarray
            Their places.
        """
        if self.positions is not None:
            return np.interp(indices, np.arange(len(self)), self._axis)
        samples = np.asarray(indices, dtype=np.float64) + self.offset
        return self.start_time + samples / self.sample_rate if self.sample_rate else samples

    def index_at(self, place: float) -> float:
        """The inverse of `axis_at`.

        Parameters
        ----------
        place : float
            On the recording's axis.

        Returns
        -------
        float
            The index there, which may lie outside the trace.
        """
        if self.positions is not None:
            return float(np.interp(place, self._axis, np.arange(len(self))))
        samples = (place - self.start_time) * self.sample_rate if self.sample_rate else place
        return samples - self.offset

    @cached_property
    def _axis(self) -> Floats:
        """The positions, with each group laid after the one before."""
        assert self.positions is not None
        shifts = np.zeros(len(self))
        starts = self.group_edges[1:-1]
        shifts[starts] = self.positions[starts - 1] - np.minimum(self.positions[starts], 0)
        return self.positions + np.cumsum(shifts)

    def crop(self, start: int, stop: int) -> Self:
        """A part of the trace. Tables and plots keep the samples' original places.

        Parameters
        ----------
        start, stop : int
            The first sample, and the one after the last.

        Returns
        -------
        Trace
            It shares this one's memory.
        """
        start = as_count(start, "The start of the range", 0, len(self) - 1)
        stop = as_count(stop, "The end of the range", start + 1, len(self))
        sliced = {
            name: array[start:stop]
            for name in ("values", *_BY_ROW)
            if (array := getattr(self, name)) is not None
        }
        return replace(self, offset=self.offset + start, **sliced)

    def _fill_from(self, metadata: dict[str, Any]) -> None:
        """Fill in fields from an array's metadata, except those that the caller has given."""
        if self.sample_rate is not None or self.positions is not None:
            metadata = {name: metadata[name] for name in metadata.keys() & {"unit", "name"}}
        for name, value in metadata.items():
            if (
                (given := getattr(self, name)) is None
                or (np.isscalar(given) and not given)
                or name == "position_label"
            ):
                object.__setattr__(self, name, value)

    def _check_rows(self) -> None:
        if self.stamps is not None:
            object.__setattr__(self, "stamps", frozen(as_stamps(self.stamps)))
        if self.groups is not None:
            object.__setattr__(self, "groups", frozen(np.asarray(self.groups)))
        if self.positions is None:
            object.__setattr__(self, "position_ends", None)
        for name in ("positions", "position_ends"):
            if (places := getattr(self, name)) is not None:
                object.__setattr__(self, name, frozen(as_finite_vector(places, name)))
        if any(
            (rows := getattr(self, name)) is not None and rows.shape != (len(self),)
            for name in _BY_ROW
        ):
            raise InputError("Positions, groups and stamps must have one entry for each sample.")
        if self.positions is not None:
            if (ends := self.position_ends) is not None and (early := ends < self.positions).any():
                raise InputError(f"The bin of sample {early.argmax():,} ends before it starts.")
            falls = np.setdiff1d(np.flatnonzero(np.diff(self.positions) < 0) + 1, self.group_edges)
            if len(falls):
                raise InputError(
                    f"The position falls at sample {falls[0]:,}. Sort the rows by position, and "
                    "choose the grouping column if positions start again in each group."
                )


def _as_voltage(given: Any, n: int) -> Floats:
    """A read-only value in mV for each of n samples."""
    if hasattr(given, "rescale"):  # a quantity, which knows its unit
        try:
            given = given.rescale("mV").magnitude
        except ValueError as error:
            raise InputError(f"The voltage is in {given.dimensionality}. Give it in mV.") from error
    if np.isscalar(given) or getattr(given, "ndim", None) == 0:
        return np.broadcast_to(as_number(given, "The voltage"), n)
    voltage = as_vector(given, "The voltage")
    if len(voltage) != n:
        raise InputError(
            f"The voltage has {len(voltage):,} values, but the trace has {n:,} samples. "
            "Give one number in mV, or one for each sample."
        )
    if np.isinf(voltage[:1] if voltage.strides == (0,) else voltage).any():
        raise InputError("The voltage is infinite in places. Use NaN where it is not known.")
    return frozen(voltage)


def voltage_in_words(traces: Iterable[Trace]) -> str:
    """Such as "at -60 mV" or "from -80 to 40 mV". It is empty if no voltage is known."""
    voltages = [subsample(each.voltage) for each in traces if each.voltage is not None]
    known = [part for each in voltages if len(part := each[~np.isnan(each)])]
    if not known:
        return ""
    # A measured voltage has noise, and overshoots its steps.
    ends = np.array([np.quantile(each, [0.005, 0.995], method="nearest") for each in known])
    low, high = round(ends.min()), round(ends.max())
    return f"at {round(ends.mean())} mV" if high - low <= 2 else f"from {low} to {high} mV"


def time_in_words(trace: Trace, seconds: float) -> str:
    """Such as "12.5 ms", or "90 min" for a file in minutes."""
    scale, unit = trace.spoken_time(seconds)
    return amount(scale * seconds, unit, 5 if unit == "ms" else 6)


def moment(trace: Trace, row: int) -> str:
    """A sample's place in words: its date, its time, or its number."""
    if trace.stamps is not None:
        return str(spoken_stamps(trace.stamps[[min(max(row, 0), len(trace) - 1)]])[0])
    if trace.sample_rate and trace.positions is None:
        return time_in_words(trace, float(trace.axis_at(row)))
    return f"sample {row + trace.offset:,}"


def without_infinities(values: Floats) -> Floats:
    """The values with NaN for each infinity, so that an overflow in a file counts as missing."""
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def as_trace(y: Any) -> Trace:
    """`y` as a `Trace`. Plain arrays must be finite, so that no gap goes unnoticed."""
    if isinstance(y, Trace):
        return y
    values = as_finite_vector(y, "The trace", "Wrap it in Trace(...) to have NaNs skipped.")
    return Trace(values, **metadata_of(y))
