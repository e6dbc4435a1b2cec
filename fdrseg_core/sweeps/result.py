"""The result of idealizing a recording's sweeps together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.memo import Memo, cached
from fdrseg_core._util.wording import counted
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.data.findings import Finding
from fdrseg_core.kinetics.events import Events
from fdrseg_core.sweeps.blocks import extended

_SHARP, _BEGUN = 0.3, 0.03  # of the locked current's range, within the filter's response


@dataclass(frozen=True, eq=False, repr=False)
class IdealizedSweeps:
    """Sweeps that share their levels, their noise and their filter.

    Attributes
    ----------
    sweeps : tuple of Idealization
        One for each. Its `trace` has had the locked current and its own baseline taken out.
    numbers : tuple of int
        What each is called: its place among those given, or its key.
    baselines : ndarray
        How far each one's baseline lay above that of `amplitudes`.
    locked : ndarray or None
        What the stimulus adds to every sweep, if anything: capacitive spikes and leak, from the
        sweep's start. It is NaN where it could not be subtracted, and so was left out.
    lowpass : float or None
        The further filter, given or chosen.

    Examples
    --------
    >>> traces = [fs.signals.channel(0.1, seed, duration=0.2).trace for seed in range(10)]
    >>> result = fs.idealize_sweeps(traces)
    >>> len(result.sweeps), len(result.amplitudes), result.locked
    (10, 2, None)
    """

    sweeps: tuple[Idealization, ...]
    numbers: tuple[int, ...]
    baselines: Floats
    locked: Floats | None
    lowpass: float | None

    def __repr__(self) -> str:
        parts = (
            counted(len(self.sweeps), "sweep"),
            counted(self.n_transitions, "transition"),
            counted(len(self.amplitudes), "level"),
            counted(len(self.warnings), "warning"),
        )
        return f"<IdealizedSweeps: {', '.join(parts)}>"

    @property
    def amplitudes(self) -> Floats:
        """The conductance levels, ascending."""
        return self.sweeps[0].amplitudes

    @property
    def closed(self) -> int:
        """The index of the closed level."""
        return self.sweeps[0].closed

    @property
    def estimated_fdp(self) -> float:
        """The estimated share of false transitions, over all the sweeps: at most β."""
        return self.sweeps[0].estimated_fdp

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of `findings`."""
        return self.sweeps[0].warnings

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Where the plain model did not fit, what was done about it, and what is in doubt."""
        return self.sweeps[0].findings

    @property
    def n_transitions(self) -> int:
        """In all the sweeps."""
        return sum(len(sweep.transitions) for sweep in self.sweeps)

    @property
    def onset(self) -> int | None:
        """The sample at which the locked current first steps, as it does with the voltage."""
        if self.locked is None:
            return None
        lag = len(self.sweeps[0].kernel)
        changes = np.abs(self.locked - np.pad(self.locked, (lag, 0), "edge")[:-lag])
        size = np.nanmax(self.locked) - np.nanmin(self.locked)
        changes[np.isnan(self.locked)] = size  # a spike too large to subtract
        sharp = np.flatnonzero(changes > _SHARP * size)
        if len(sharp) == 0:
            return None
        calm = np.flatnonzero(changes[: sharp[0]] < _BEGUN * size)
        return int(calm[-1]) + 1 if len(calm) else None

    def background_of(self, number: int, length: int) -> Floats:
        """What was subtracted from a sweep: its baseline, and the locked current.

        Parameters
        ----------
        number : int
            The sweep. One that was left out gets the baseline of its neighbours.
        length : int
            Its samples, from its start.

        Returns
        -------
        ndarray
            A value for each.
        """
        order = np.argsort(self.numbers)
        baseline = np.interp(number, np.array(self.numbers)[order], self.baselines[order])
        return baseline + extended(np.zeros(1) if self.locked is None else self.locked, length)

    def n_dwells(self, dead_time: float) -> int:
        """How many `events` would have. Each sweep's result asks, so the count is kept.

        Parameters
        ----------
        dead_time : float
            As for `events`.

        Returns
        -------
        int
            In all the sweeps.
        """
        counts = (len(sweep.resolved(dead_time).states) for sweep in self.sweeps)
        return cached(self._dwell_counts, dead_time, lambda: sum(counts))

    @cached_property
    def _dwell_counts(self) -> Memo:
        return {}

    def events(self, dead_time: float | None = None) -> Events:
        """The dwells of all the sweeps, with those shorter than a dead time merged away.

        Parameters
        ----------
        dead_time : float, optional
            As for `Idealization.events`.

        Returns
        -------
        Events
            Their `sweeps` are the `numbers`.
        """
        pooled = Events.joined([sweep.events(dead_time) for sweep in self.sweeps])
        return pooled.numbered(self.numbers)
