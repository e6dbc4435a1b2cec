"""What is known of a patch besides its trace, and which way that says its channels open."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core._util.typed_units import converter, parse_measures
from fdrseg_core.channels.levels import MOST_LEVELS
from fdrseg_core.conditioning.plateau import STEP, Plateau, steadied
from fdrseg_core.data.findings import Finding
from fdrseg_core.data.parameters import Parameters, Range, Span, parameter
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError

_POTENTIALS = Range(-1000, 1000)
_UNEVEN = 0.25  # the change of the driving force, as a share, that splits one level into two
# A driving force decides once it is this many mV; if the reversal is not given, the second.
_DECISIVE = (3, 20)
_NEAR_ZERO = 25  # mV, within which many a selective channel is on the other side of its reversal
_USUALLY_RIGHT = 6.0  # log odds, for a channel whose reversal is only assumed to be near 0 mV


class Polarity(NamedTuple):
    sign: int = 0  # 1 if openings go up, -1 if they go down, and 0 if nothing says
    weight: float = 0.0  # log odds; it is infinite if the user's word settles it
    reason: str = ""  # completes "the closed level …"
    doubt: float = 0.0  # so much of the weight helps to choose, but makes the choice no surer

    @property
    def is_settled(self) -> bool:
        return math.isinf(self.weight)


@dataclass(frozen=True)
class PatchSettings(Parameters):
    title: ClassVar = "patch"
    voltage: float | None = parameter(
        None, "Voltage", "The holding potential, in place of any in the file.", _POTENTIALS, "mV"
    )
    reversal: float | None = parameter(
        None,
        "Reversal potential",
        "Openings go up at voltages above it. If it is not given, it is assumed to be near 0 mV.",
        _POTENTIALS,
        "mV",
    )
    direction: str = parameter(
        "auto",
        "Openings go",
        "Their direction in the trace. By default the voltage and the trace decide.",
        {"auto": "automatic", "up": "up (outward)", "down": "down (inward)"},
    )
    channels: int | None = parameter(
        None,
        "Channels in the patch",
        "With 1, every open level is a sub-level of that channel. By default they are counted.",
        Range(1, MOST_LEVELS),
    )

    def __post_init__(self) -> None:
        for name, declared in self.declared().items():
            value = getattr(self, name)
            if declared.unit and isinstance(value, str):  # a potential needs no trace to be read
                with suppress(InputError):  # the check of its form then names the setting
                    value = converter(declared.unit, "", None)(*parse_measures(value, False, False))
            object.__setattr__(self, name, value := declared.check_form(value))
            declared.check_range(value)

    def drive(self, sweeps: Sequence[Trace], window: Span | None = None) -> "Drive":
        """The voltages at which these sweeps are analysed.

        A typed one replaces a steady one alone: it cannot give the openings of a ramp one size.
        """
        known = [
            each.voltage
            for each in sweeps
            if each.voltage is not None and not np.isnan(subsample(each.voltage)).all()
        ]
        low, high, plateau = math.nan, math.nan, None
        if len(known) == len(sweeps):
            longest = max(known, key=len)
            counted = np.zeros(len(longest), dtype=bool)
            counted[slice(*window or (None,))] = True
            plateau = Plateau.of(longest, window)
            counted &= plateau.marks(len(longest)) if plateau else True
            some = zip(sweeps[:: len(known) // 20 + 1], known[:: len(known) // 20 + 1], strict=True)
            voltages = np.concatenate(
                [
                    subsample(steadied(voltage)[0][counted[: len(each)] & ~np.isnan(each.values)])
                    for each, voltage in some
                ]
            )
            if len(voltages := voltages[~np.isnan(voltages)]):
                low, high = np.quantile(voltages, [0.05, 0.95]).tolist()
        recorded = Drive(self, low, high, plateau)
        if self.voltage is None or recorded.changes:
            return recorded
        return Drive(self, self.voltage, self.voltage, plateau)


class Drive(NamedTuple):
    """What drives the current. The voltages are in mV, and NaN if they are not known."""

    patch: PatchSettings
    low: float
    high: float
    plateau: Plateau | None = None  # if the voltage steps: the one that is analysed

    @property
    def _forces(self) -> Floats:
        return np.array([self.low, self.high]) - (self.patch.reversal or 0)

    @property
    def polarity(self) -> Polarity:
        if (direction := self.patch.direction) != "auto":
            return Polarity(1 if direction == "up" else -1, math.inf, "is so by the direction")
        if not self._forces.prod() > 0:
            return Polarity()
        is_assumed = self.patch.reversal is None
        strength = min(np.abs(self._forces).min() / _DECISIVE[is_assumed], 1)
        weight = math.inf if strength == 1 and not is_assumed else _USUALLY_RIGHT * strength
        reason = (
            f"would be closed at {round((self.low + self.high) / 2)} mV if the current reverses"
            f" {'near 0' if is_assumed else f'at {self.patch.reversal:g}'} mV"
        )
        is_near = is_assumed and np.abs(self._forces).min() < _NEAR_ZERO
        return Polarity(int(np.sign(self._forces[0])), weight, reason, weight if is_near else 0)

    @property
    def changes(self) -> bool:
        """Whether it differs so much between openings that they have no one size."""
        return bool(self.high - self.low > max(STEP, _UNEVEN * np.abs(self._forces).max()))

    def overruled(self, is_ramp: bool = False) -> Iterator[Finding]:
        """The settings that a changing voltage leaves with no meaning."""
        if self.patch.voltage is not None:
            said = "The voltage that was given was not used, as the recorded one changes."
            yield Finding.of("setting-ignored", said)
        if is_ramp and self.patch.direction != "auto":
            said = "The direction was not used, as on a ramp it follows the driving force."
            yield Finding.of("setting-ignored", said)

    def findings(self) -> Iterator[Finding]:
        if self.changes:
            yield Finding.of(
                "voltage-changes",
                f"The voltage goes from {self.low:.0f} to {self.high:.0f} mV, so a channel's"
                " current has no fixed levels. Analyse a range in which the voltage is steady.",
            )
            yield from self.overruled()
        elif self.plateau and self.plateau.leaves_some_out:
            yield Finding.of(
                "one-voltage",
                "The voltage steps, and an opening has another size at each. Only the samples at"
                f" {round(self.plateau.voltage)} mV were analysed. Choose a range to see another.",
            )
        by_voltage = self._replace(patch=replace(self.patch, direction="auto")).polarity
        if by_voltage.sign == -self.polarity.sign != 0 and by_voltage.weight >= _USUALLY_RIGHT:
            yield Finding.of("direction-disputed")
        if self.patch.reversal is not None and math.isnan(self.low):
            yield Finding.of(
                "setting-ignored", "The reversal potential was not used, as no voltage is known."
            )
