"""What the clear parts of a patch tell of its faint ones: their direction, size and baseline."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from fdrseg_core._util.wording import amount
from fdrseg_core.data.findings import Finding, concerning, worst
from fdrseg_core.experiments.conditions import SAME_VOLTAGE
from fdrseg_core.experiments.measuring import Measurement
from fdrseg_core.experiments.part import Part

# Sizes of an opening, in σ. Under the second, the idealizer lost most openings in simulation.
_CLEAR, _LOST = 4.0, 2.0
_FAINT = 2 * _CLEAR  # under which the levels that were found may be wrong
_OHMIC = 0.15  # the share by which a clear current may miss the line
_AGREES = 0.25  # and by which a faint one may
_OFF_THE_LEAK = 0.6  # of an opening
_SHRINKS = 1.5  # the ratio of two currents that is more than an error
_SELECTIVE = 50  # mV, within which a selective channel's current often runs the other way
_GUESSED = "closed-level-guessed"


class Measured(NamedTuple):
    part: Part
    result: Measurement

    @property
    def is_clear(self) -> bool:
        result = self.result
        is_sound = worst(concerning(result.findings, "current")) != "unreliable"
        return is_sound and abs(result.current) > _CLEAR * result.sigma

    @property
    def is_guess(self) -> bool:
        return any(each.code == _GUESSED for each in self.result.findings)

    @property
    def solution(self) -> tuple[Any, Any]:
        return self.part.concentration, self.part.labels

    def least_open(self, opening: float) -> float:
        """Its outermost level on the closed side, if openings carry that current."""
        result = self.result
        is_turned = result.current * opening < 0
        return result.leak + (result.current * result.most_open if is_turned else 0)


class Line(NamedTuple):
    """One open channel's current against the voltage."""

    slope: float  # pA for each mV
    reversal: float

    def at(self, voltage: float) -> float:
        return self.slope * (voltage - self.reversal)

    @classmethod
    def through(cls, clear: Sequence[Measured]) -> Self | None:
        """Any of them may be upside down, so each place for the change of sign is tried.

        There is none if they are too few, or if the channel rectifies.
        """
        voltages = np.array([each.result.voltage for each in clear], dtype=np.float64)
        currents = np.array([each.result.current for each in clear])
        distinct = np.unique(np.rint(voltages / 5))
        if len(distinct) < 2:
            return None
        options = []
        for first_outward in [*np.unique(voltages), np.inf]:
            signed = np.where(voltages < first_outward, -1, 1) * np.abs(currents)
            slope, intercept = np.polyfit(voltages, signed, 1)
            misses = np.abs((slope * voltages + intercept) / signed - 1)
            turned = np.count_nonzero(signed != currents)
            if slope > 0 and misses.max() < _OHMIC and not (turned and len(distinct) == 2):
                cost = np.sum((3 * misses / _OHMIC) ** 2) + turned
                options.append((cost, cls(float(slope), float(-intercept / slope))))
        return min(options)[1] if options else None


class FirstPass:
    """All the parts as they were first measured, each alone."""

    def __init__(self, measured: Sequence[Measured]) -> None:
        self._all = [each for each in measured if each.result.events and not each.result.is_ramp]
        self._lines: dict[Any, Line | None] = {}

    def helped(self, own: Measured) -> Part:
        """The part, with what the others tell of it. Nothing that the user has set is changed."""
        part, result = own
        settings = part.settings
        is_set = settings.closed is not None or settings.direction != "auto" or settings.levels
        if is_set or result.events is None or result.is_ramp:
            return part
        if hidden := self._never_shut(own, witnesses=2):
            count, opening = hidden
            rungs = own.least_open(opening) + opening * np.arange(-count, result.most_open + 1)
            return part.with_settings(levels=_typed(rungs, result), closed=0 if opening > 0 else -1)
        if (line := self._line(own)) is None or result.voltage is None:
            leader = self._leader(own) if own.is_guess else None
            if leader is None or leader.result.current * result.current > 0:
                return part
            return part.with_settings(direction="up" if leader.result.current > 0 else "down")
        expected = line.at(result.voltage)
        if abs(expected) < _LOST * result.sigma or settings.reversal is not None:
            return part
        if own.is_guess or expected * result.current < 0:
            part = part.with_settings(reversal=round(line.reversal, 1))
        is_amiss = result.events.objection or abs(abs(result.current / expected) - 1) > _AGREES
        leak = 0.0 if settings.pool else self._leak(own, expected)  # sweeps count from a baseline
        if is_amiss and abs(expected) < _FAINT * result.sigma and leak is not None:
            most = max(each.result.most_open for each in self._peers(own, "patch") or [own])
            levels = leak + expected * np.arange(max(most, 1) + 1)
            part = part.with_settings(
                reversal=round(line.reversal, 1), levels=_typed(levels, result)
            )
        return part

    def checked(self, first: Measured, last: list[Measured]) -> list[Measured]:
        """A part's last results, with the findings that only the others can give."""
        if first.result.events is None or first.result.is_ramp:
            return last
        part, result = last[0] if last[0].result.events else first  # the help may have been refused
        earlier = (each for each in first.result.findings if each.code == "spike-left-out")
        findings = (*result.findings, *earlier, *self._check(first, Measured(part, result)))
        return [Measured(part, replace(result, findings=findings))]

    def _check(self, first: Measured, last: Measured) -> Iterator[Finding]:
        result, line = last.result, self._line(first)
        if last.part.settings.closed != first.part.settings.closed:
            yield Finding.of("closed-level-shared")
        elif last.part != first.part:
            what = "direction and the size" if last.part.settings.levels else "direction"
            said = f"The {what} of the openings followed from the clearer parts of the experiment."
            yield Finding.of("patch-shared", said)
            if line is None and (leader := self._leader(first)) and leader.is_guess:
                yield Finding.of(_GUESSED)
        expected = line.at(result.voltage) if line and result.voltage is not None else np.nan
        if abs(expected) < _LOST * result.sigma:
            yield Finding.of(
                "openings-too-small",
                f"An opening would carry {amount(abs(expected), 'pA', 2)} here, in noise of"
                f" {amount(result.sigma, 'pA', 2)}. That is too little to be seen, so Popen is"
                " not known. If the events are long, type a low-pass.",
            )
        elif result.most_open == 0 and self._fades_towards(first, line):
            yield Finding.of("openings-too-small")
        elif self._is_off_the_leak(first, last, expected):
            yield Finding.of("off-the-leak")
        elif line is None:
            yield from _about_the_reversal(last)

    def _is_off_the_leak(self, first: Measured, last: Measured, expected: float) -> bool:
        if last.part.settings.closed is not None:
            return False
        opening = last.result.current if np.isnan(expected) else expected
        if (leak := self._leak(first, opening)) is not None:
            return (last.result.leak - leak) / opening > _OFF_THE_LEAK
        return self._never_shut(first, witnesses=1) is not None

    def _never_shut(self, own: Measured, witnesses: int) -> tuple[int, float] | None:
        """How many channels seem to be open throughout, and the current of each.

        Its lowest level is then whole openings from the closed level of the patch's other parts at
        that voltage. Baselines drift, so most of those must agree, and a lone one closely.
        """
        peers = [e for e in self._peers(own, "patch", "channel") if _is_at(e, own)]
        peers = [each for each in peers if each.part != own.part]
        if len(peers) < witnesses or own.part.settings.pool or not (leader := self._leader(own)):
            return None
        sizes = [abs(each.result.current) for each in ([own] if own.is_clear else peers)]
        opening = float(np.copysign(np.median(sizes), leader.result.current))
        others = np.array([each.least_open(opening) for each in peers])
        offsets = (own.least_open(opening) - others) / opening
        is_whole = np.abs(offsets - np.rint(offsets)) < min(_AGREES, len(peers) / 10)
        counts = np.rint(offsets[is_whole])
        if 2 * len(counts) <= len(peers) or (count := int(counts.max())) < 1:
            return None
        return (count, opening) if np.sum(counts == count) >= min(2, len(peers)) else None

    def _fades_towards(self, own: Measured, line: Line | None) -> bool:
        """Whether the openings shrink into the noise on the way to its voltage or concentration."""

        def has_faded(nearest: Measured, usual: float) -> bool:
            size = abs(nearest.result.current)
            return size < _FAINT * own.result.sigma and size < usual / _SHRINKS

        patch, voltage = own.part.patch, own.result.voltage
        seen = [e for e in self._all if e.part.patch == patch and abs(e.result.current) > 0]
        if doses := [each for each in seen if _is_at(each, own)]:
            nearest = min(doses, key=lambda each: abs(_log_dose(each) - _log_dose(own)))
            if has_faded(nearest, max(abs(each.result.current) for each in doses)):
                return True
        alike = (each for each in seen if each.solution == own.solution)
        steps = {each.result.voltage: each for each in alike if each.result.voltage is not None}
        if voltage is None or not steps:
            return False
        near = min(steps, key=lambda each: abs(each - voltage))
        largest = max(abs(each.result.current) for each in steps.values())
        return has_faded(steps[near], abs(line.at(near)) if line else largest)

    def _peers(self, own: Measured, *alike: str) -> list[Measured]:
        def key(each: Measured) -> list[Any]:
            return [getattr(each.part, name) for name in alike]

        return [each for each in self._all if each.is_clear and key(each) == key(own)]

    def _line(self, own: Measured) -> Line | None:
        """From its patch in the same solution, or else from all the patches in that solution."""
        solution = ("concentration", "labels")
        if (key := (own.part.patch, own.solution)) not in self._lines:
            groups = (self._peers(own, "patch", *solution), self._peers(own, *solution))
            known = (
                [each for each in group if each.result.voltage is not None] for group in groups
            )
            self._lines[key] = next(filter(None, map(Line.through, known)), None)
        return self._lines[key]

    def _leader(self, own: Measured) -> Measured | None:
        """Of the patch's parts at this voltage, the one whose direction is surest.

        A guess takes the commoner level for closed, which is likeliest with the least agonist.
        """
        peers = [each for each in self._peers(own, "patch") if _is_at(each, own)]
        return min(peers, key=lambda e: (e.is_guess, e.part.concentration or (0, "")), default=None)

    def _leak(self, own: Measured, opening: float) -> float | None:
        """Where the file's other voltages put its closed level, if they agree among themselves."""
        peers = self._peers(own, "patch", "file", "channel")
        peers = [each for each in peers if each.part != own.part and not each.is_guess]
        leaks, voltage = np.array([each.result.leak for each in peers]), own.result.voltage
        voltages = np.array([each.result.voltage for each in peers], dtype=np.float64)
        if voltage is None or not np.isfinite(voltages).all() or len(set(voltages // 5)) < 3:
            return None
        line = np.polyfit(voltages, leaks, 1)
        agree = np.abs(leaks - np.polyval(line, voltages)).max() < _AGREES * abs(opening)
        return float(np.polyval(line, voltage)) if agree else None


def _about_the_reversal(own: Measured) -> Iterator[Finding]:
    """No I–V line has measured it, so the direction may rest on its being near 0 mV."""
    settings, result = own.part.settings, own.result
    is_given = settings.reversal is not None or settings.direction != "auto" or settings.pool
    if is_given or result.voltage is None or not result.current * result.voltage > 0:
        return
    yield Finding.of("reversal-assumed")
    is_zeroed = abs(result.leak) < _AGREES * abs(result.current)
    if abs(result.voltage) < _SELECTIVE and not (is_zeroed or own.is_guess):
        yield Finding.of(
            _GUESSED,
            "The current was assumed to reverse near 0 mV. If the channel is selective, it may run"
            " the other way here, and open and closed are swapped. Give the reversal potential.",
        )


def _typed(levels: np.ndarray, result: Measurement) -> tuple[float, ...]:
    """From pA to the file's unit, with the digits that a person would type."""
    return tuple(float(f"{each / result.scale:.4g}") for each in np.sort(levels))


def _log_dose(own: Measured) -> float:
    dose = own.part.concentration
    return float(np.log(dose.value if dose and dose.value else 1e-300))


def _is_at(one: Measured, other: Measured) -> bool:
    a, b = one.result.voltage, other.result.voltage
    return a is b if a is None or b is None else abs(a - b) < SAME_VOLTAGE
