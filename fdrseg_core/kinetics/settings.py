"""The settings for what is read from an idealization's events."""

from dataclasses import dataclass
from typing import ClassVar

from fdrseg_core.data.parameters import POSITIVE, Parameters, Range, parameter
from fdrseg_core.kinetics.mixtures import MOST_COMPONENTS

_COMPONENTS = Range(1, MOST_COMPONENTS)


@dataclass(frozen=True)
class EventSettings(Parameters):
    title: ClassVar = "idealization"
    dead_time: float | None = parameter(
        None, "Dead time", "Shorter dwells join the one before; else it is chosen.", Range(0), "s"
    )
    open_components: int | None = parameter(
        None, "Open components", "Exponentials for the open times; else BIC chooses.", _COMPONENTS
    )
    shut_components: int | None = parameter(
        None, "Shut components", "Exponentials for the shut times; else BIC chooses.", _COMPONENTS
    )
    t_crit: float | None = parameter(
        None, "t_crit", "A longer shut time ends a burst; else one is suggested.", POSITIVE, "s"
    )
