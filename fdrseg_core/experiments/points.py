"""The figures of one patch under one condition: a row of the table, and a point of a curve."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from fdrseg_core.data.findings import Finding, concerning, gravest_first, overall, said_of, worst
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.conditions import (
    SAME_VOLTAGE,
    Concentration,
    Conditions,
    nominal_voltages,
    parse_voltage,
)
from fdrseg_core.experiments.measuring import Example, Measurement
from fdrseg_core.experiments.sharing import Measured
from fdrseg_core.kinetics.events import Events
from fdrseg_core.kinetics.settings import EventSettings
from fdrseg_core.kinetics.shares import UNKNOWN, Estimate
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.workflow.settings import in_own_units


class Quantity(NamedTuple):
    label: str
    unit: str
    figure: str  # by which findings know it

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def suffix(self) -> str:
        return f"_{self.unit}" if self.unit else ""


QUANTITIES = {
    "current": Quantity("Current", "pA", "current"),
    "popen": Quantity("Popen", "", "popen"),
    "npo": Quantity("NPo", "", "popen"),
    "po": Quantity("Po", "", "popen channels"),
    "mean_open": Quantity("Mean open time", "ms", "dwells/ladder/open channels"),
    "mean_shut": Quantity("Mean shut time", "ms", "dwells/ladder/shut channels"),
    "burst_length": Quantity("Burst length", "ms", "bursts/length"),
    "burst_openings": Quantity("Openings in a burst", "", "bursts/openings"),
    "burst_popen": Quantity("Popen within bursts", "", "bursts/popen"),
}
# Gating follows a ramp, and a band's sweeps are seen too briefly to be compared.
_NOT_OF_RAMPS = {"gating-changes", "popen-changes", "gating-follows-stimulus", "long-silence"}
_NOT_OF_RAMPS |= {"openings-unlike", "pool-incomplete", "not-binomial"}


@dataclass(frozen=True, eq=False)
class Point:
    """Its voltage and its current are in the experiment's convention."""

    patch: str
    conditions: Conditions  # with the nominal voltage, which other patches share
    voltage: float | None  # its own
    parts: tuple[int, ...]  # their places in the experiment
    measurements: tuple[Measurement, ...]
    kinetics: Kinetics | None
    earlier: tuple[Finding, ...]
    include: bool | None
    sign: int

    @classmethod
    def of(
        cls, members: dict[int, Measured], conditions: Conditions, channels: int, sign: int
    ) -> Self:
        """A part that is left out has no share in a point that has others."""
        members = {n: e for n, e in members.items() if e.part.include is not False} or members
        parts, results = zip(*members.values(), strict=True)
        usable = [each for each in results if each.events and not each.events.objection] or results
        found = [
            finding
            for each in results
            if each in usable or not each.events
            for finding in each.findings
        ]
        kinetics = None
        try:
            if tables := [each.events for each in results if each.events]:
                events = tables[0] if len(tables) == 1 else Events.pooled(tables)
                rate = 1 / events.sample_interval if events.in_seconds else None
                own = in_own_units(replace(parts[0].settings, levels=None, sigma=None), "pA", rate)
                kinetics = Kinetics(events, EventSettings.within(own), (), channels)
        except InputError:
            found.append(Finding.of("parts-unlike"))
        choices = {part.include for part in parts}
        include = True if True in choices else parts[0].include
        voltages = [each.voltage for each in results if each.voltage is not None]
        voltage = round(sign * float(np.mean(voltages)), 1) + 0.0 if voltages else None
        about = (parts[0].patch, conditions, voltage, tuple(members), results)
        return cls(*about, kinetics, tuple(found), include, sign)

    @property
    def is_ramp(self) -> bool:
        return any(each.is_ramp for each in self.measurements)

    @property
    def example(self) -> Example | None:
        """Of the part with the most transitions."""
        example = max(self.measurements, key=lambda each: each.transitions).example
        return example and example.signed(self.sign)

    @cached_property
    def figures(self) -> dict[str, Estimate]:
        """Each of `QUANTITIES`. One that is not known is NaN."""
        figures, kinetics = dict.fromkeys(QUANTITIES, UNKNOWN), self.kinetics
        if kinetics is None or (ladder := kinetics.ladder) is None or self._is_lost:
            return figures
        figures |= {"popen": kinetics.popen, "npo": kinetics.npo, "po": ladder.po}
        if kinetics.unitary:
            figures["current"] = kinetics.unitary.current.scaled(self.sign)
        if self.is_ramp or not kinetics.events.in_seconds:
            return figures
        figures["mean_open"] = ladder.mean_open.scaled(1000)
        figures["mean_shut"] = ladder.mean_shut.scaled(1000)
        if bursts := kinetics.bursts:
            figures["burst_length"] = bursts.mean_length().scaled(1000)
            figures |= {"burst_openings": bursts.mean_openings(), "burst_popen": bursts.popen()}
        return figures

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        """Without those on time constants, which a point does not have."""
        found = [*self.earlier]
        if self.kinetics and not self._is_lost:
            own = [*overall(self.kinetics.findings), *self._check_times(self.kinetics)]
            own += [
                each for each in self.kinetics.findings if each.figures[0].startswith("bursts/")
            ]
            found += [each for each in own if not (self.is_ramp and each.code in _NOT_OF_RAMPS)]
        return tuple(gravest_first(found))

    def on(self, quantity: str) -> list[Finding]:
        """The findings that put one of its figures in doubt."""
        found = concerning(self.findings, figure := QUANTITIES[quantity].figure)
        return [f for f in found if f.code != "several-channels" or "ladder" not in figure]

    def is_unreliable(self, quantity: str) -> bool:
        return worst(self.on(quantity)) == "unreliable"

    def counts(self, quantity: str) -> bool:
        """Whether that figure goes into the curves and the means."""
        is_wanted = not self.is_unreliable(quantity) if self.include is None else self.include
        return is_wanted and not np.isnan(self.figures[quantity].value)

    def __str__(self) -> str:
        return ", ".join(filter(None, [self.patch, str(self.conditions)]))

    @property
    def _is_lost(self) -> bool:
        return any(each.code == "openings-too-small" for each in self.earlier)

    def _check_times(self, kinetics: Kinetics) -> Iterator[Finding]:
        """The mean times allow for the missed events of two states, and no more."""
        missed = kinetics.events.missed if kinetics.ladder else None
        for own, other in [("open", "Shut"), ("shut", "Open")]:
            mean, fit = self.figures[f"mean_{own}"], kinetics.mixtures.get(other)
            is_two_state = kinetics.several or fit is None or len(fit.areas) == 1
            if missed and not np.isnan(mean.value) and (missed.is_flickery or not is_two_state):
                for each in missed.check("lengthened", other == "Open", mean):
                    yield said_of(each, f"The mean {own} time is", f"dwells/ladder/{own}")


def points_of(measured: Sequence[Sequence[Measured]], sign: int) -> list[Point]:
    """`measured` has each part's measurements. Only those that are alike in all are pooled."""
    nominal = nominal_voltages(each.result.voltage for own in measured for each in own)
    groups: dict[tuple[str, Conditions], dict[int, Measured]] = {}
    channels: dict[str, int] = {}
    for number, own in enumerate(measured):
        for each in own:
            part, result = each
            voltage = None if (at := nominal[result.voltage]) is None else sign * at + 0.0
            conditions = Conditions(voltage, part.concentration, part.labels)
            groups.setdefault((part.patch, conditions), {})[number] = each
            is_sure = each.is_clear or part.settings.closed is not None
            seen = result.most_open if is_sure and part.include is not False else 1
            channels[part.patch] = max(
                channels.get(part.patch, 1), seen, part.settings.channels or 1
            )
    patches = list(dict.fromkeys(patch for patch, _ in groups))
    labels = list(dict.fromkeys(conditions.labels for _, conditions in groups))

    def place(key: tuple[str, Conditions]) -> tuple[object, ...]:
        patch, (voltage, dose, own) = key
        return patches.index(patch), labels.index(own), dose or (-1, ""), voltage or 0

    points = [
        Point.of(groups[key], key[1], channels[key[0]], sign) for key in sorted(groups, key=place)
    ]
    return [replace(each, earlier=(*each.earlier, *_of_the_count(each, points))) for each in points]


def _of_the_count(point: Point, points: Sequence[Point]) -> list[Finding]:
    """A patch's number of channels is that of its busiest points, whose doubts hold for all."""

    def most(each: Point) -> int:
        return max(result.most_open for result in each.measurements)

    busier = [each for each in points if each.patch == point.patch and most(each) > most(point)]
    doubted = [each for each in busier if any(f.code == "not-binomial" for f in each.findings)]
    return [Finding.of("not-binomial")] if busier and doubted == busier else []


def chosen(points: Sequence[Point], where: dict[str, Any]) -> list[Point]:
    """Those with a `patch`, a `voltage`, a `concentration`, or a label by its name."""

    def has(point: Point, name: str, value: Any) -> bool:
        voltage, dose, labels = point.conditions
        if name == "voltage":
            return voltage is not None and abs(voltage - parse_voltage(str(value))) < SAME_VOLTAGE
        if name == "concentration":
            return dose == Concentration.parse(str(value))
        return str(value) == (point.patch if name == "patch" else dict(labels).get(name, ""))

    for name, value in where.items():
        if not (points := [each for each in points if has(each, name, value)]):
            raise InputError(f"No point has {name} = {value!r}.")
    return list(points)
