"""The result of idealizing a recording."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fdrseg_core.arrays import Floats, Ints, frozen
from fdrseg_core.channels.dwells import Dwells
from fdrseg_core.channels.events import Events
from fdrseg_core.channels.response import rendered
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.wording import counted


@dataclass(frozen=True, eq=False, repr=False)
class Idealization:
    """A recording as a sequence of conductance levels.

    Only `segmentation` carries the FDR statement. The rest is refinement, with no guarantee.

    Attributes
    ----------
    segmentation
        (D-)FDRSeg's fit to the conditioned trace, which is `segmentation.trace`.
    amplitudes
        The conductance levels, ascending, and `sigmas`, the noise at each.
    transitions
        The time of each change of level, in samples, with the filter's delay taken out.
    sequence
        The index of the level before each transition, and of the last.
    closed
        The index of the closed level.
    resolution
        About the briefest event that is found reliably, in samples: the default dead time.
    warnings
        Where the plain model did not fit, and what was done about it.
    notes
        What each stage did.
    """

    segmentation: Segmentation
    amplitudes: Floats
    sigmas: Floats
    transitions: Floats
    sequence: Ints
    closed: int
    resolution: float
    raw: Trace
    kernel: Floats
    cutoff: float | None  # of the filter that the noise shows: in Hz, or as a fraction of the rate
    delay: float  # between a transition and the start of the kernel's response to it
    warnings: tuple[str, ...]
    notes: tuple[str, ...]

    def __post_init__(self) -> None:
        for name in ("amplitudes", "sigmas", "transitions", "sequence", "kernel"):
            object.__setattr__(self, name, frozen(getattr(self, name)))

    def __repr__(self) -> str:
        levels = ", ".join(f"{amplitude:.3g}" for amplitude in self.amplitudes)
        return (
            f"<Idealization: {counted(len(self.transitions), 'transition')} between the levels "
            f"{f'{levels} {self.raw.unit}'.strip()}; {counted(len(self.warnings), 'warning')}>"
        )

    @property
    def trace(self) -> Trace:
        """The conditioned trace."""
        return self.segmentation.trace

    @cached_property
    def states(self) -> Ints:
        """For each sample, an index into `amplitudes`."""
        return frozen(self.dwells.per_sample())

    @property
    def dwells(self) -> Dwells:
        return Dwells(self.transitions, self.sequence, len(self.raw))

    def fitted(self) -> Floats:
        """The level at each sample."""
        return self.amplitudes[self.states]

    def filtered(self) -> Floats:
        """The idealization passed through the filter: the trace as it would be with no noise."""
        return rendered(
            self.transitions + self.delay,
            self.amplitudes[self.sequence],
            self.kernel,
            len(self.raw),
        )

    def events(self, dead_time: float | None = None) -> Events:
        """The dwells, with those shorter than a dead time merged away.

        `dead_time` is in seconds, or in samples if the rate is unknown. By default, `resolution`.
        """
        return Events.of(self, dead_time)

    def plot(self, ax: Any = None, *, view: tuple[float, float] | None = None) -> Any:
        """Draw the trace and the idealization with Matplotlib, and return the axes."""
        from fdrseg_core.drawing.figure import plot_idealization

        return plot_idealization(self, ax, view)
