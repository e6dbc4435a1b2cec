"""The settings for a recording with sweeps."""

from dataclasses import dataclass
from typing import ClassVar

from fdrseg_core.data.parameters import Parameters, SweepSpan, parameter


@dataclass(frozen=True)
class SweepSettings(Parameters):
    title: ClassVar = "sweeps"
    together: bool = parameter(
        True, "Learn from all sweeps", "They share their levels and noise. Off, each is alone."
    )
    subtract_locked: bool = parameter(
        True, "Subtract spikes and leak", "Whatever the stimulus adds to every sweep alike."
    )
    reject: tuple[int, ...] = parameter(
        (), "Rejected sweeps", "Those to leave out, such as 3, 7-9."
    )
    heed_marks: bool = parameter(
        True, "Heed the file's marks", "Leave out the sweeps that it marks as rejected or as leak."
    )
    exclude_in: tuple[SweepSpan, ...] = parameter(
        (), "Exclude in a sweep", "Samples to leave out of one sweep."
    )
    pool: bool = parameter(
        False, "Pool all sweeps", "Give the events and the kinetics of all the sweeps as one."
    )

    def unused(self) -> dict[str, str]:
        shared = () if self.together else ("subtract_locked", "reject", "heed_marks", "pool")
        return dict.fromkeys(shared, "each sweep is analysed alone")
