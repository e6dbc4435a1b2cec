"""An experiment's curves: current against voltage, and Po against voltage or concentration."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core._util.wording import counted, numeral
from fdrseg_core.data.findings import Finding, briefs, gravest_first
from fdrseg_core.experiments import models
from fdrseg_core.experiments.conditions import Conditions, unit_for
from fdrseg_core.experiments.points import Point
from fdrseg_core.experiments.regression import Fit, Model
from fdrseg_core.kinetics.shares import UNKNOWN, Estimate

_KT = 25.4  # RT/F in mV, at 22 °C
_HALF_WIDTH = 2.2  # of a point's interval in standard errors: Student's t for its dozen blocks
_NAMED = 4  # points in a message


@dataclass(frozen=True, eq=False, repr=False)
class Curve:
    """Points that differ in one condition alone, and the fit to those of them that count."""

    name: ClassVar[str]
    quantity: ClassVar[str]
    varied: ClassVar[str] = "voltage"
    fewest: ClassVar[int]  # places, for a fit
    tolerance: ClassVar[float]  # of the scatter about the curve, as a share of the values' range

    conditions: Conditions  # those that the points share
    points: tuple[Point, ...]
    between: tuple[float, float] | None = None  # the only places to fit

    @classmethod
    def all_in(
        cls, points: Sequence[Point], between: tuple[float, float] | None = None
    ) -> list[Self]:
        """One for each set of the other conditions that has more than one voltage."""
        groups: dict[Conditions, list[Point]] = {}
        for point in (each for each in points if each.voltage is not None):
            groups.setdefault(point.conditions._replace(voltage=None), []).append(point)
        curves = (cls(conditions, tuple(own), between) for conditions, own in groups.items())
        return [each for each in curves if len({p.conditions for p in each.points}) > 1]

    @property
    def model(self) -> Model:
        raise NotImplementedError

    def parameters(self) -> dict[str, tuple[str, Estimate, str]]:
        """By name: its symbol, its estimate and its unit."""
        raise NotImplementedError

    def place_of(self, point: Point) -> float:
        assert point.voltage is not None
        return point.voltage

    @cached_property
    def used(self) -> tuple[Point, ...]:
        low, high = self.between or (-math.inf, math.inf)
        inside = (each for each in self.points if low <= self.place_of(each) <= high)
        return tuple(each for each in inside if each.counts(self.quantity))

    @property
    def n_patches(self) -> int:
        return len({each.patch for each in self.used})

    @cached_property
    def fit(self) -> Fit | None:
        """None if the points are too few."""
        if len({each.conditions for each in self.used}) < self.fewest:
            return None
        patches = np.unique([each.patch for each in self.used], return_inverse=True)[1]
        return Fit.across(self.model, self._places, *self._values(self.model), patches)

    @cached_property
    def is_determined(self) -> bool:
        fit = self.fit
        return fit is not None and (
            fit.method != "pooled" or self.model.is_determined(fit, self._places)
        )

    @cached_property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(gravest_first(self._check()))

    @property
    def title(self) -> str:
        return self.name + (f" ({self.conditions})" if str(self.conditions) else "")

    def __repr__(self) -> str:
        return f"<{self}>"

    def __str__(self) -> str:
        if not self.is_determined:
            return f"{self.title}: not determined by the points"
        figures = [
            f"{symbol} {_rounded(estimate, unit)}"
            for symbol, estimate, unit in self.parameters().values()
        ]
        patches = counted(self.n_patches, "patch", "patches")
        return f"{self.title}: {', '.join(figures)}, from {patches}"

    @property
    def _places(self) -> Floats:
        return np.array([self.place_of(each) for each in self.used])

    def _values(self, model: Model) -> tuple[Floats, Floats]:
        """With their errors. One with too few events for an interval counts as little as any."""
        values, low, high = np.array([each.figures[self.quantity] for each in self.used]).T
        errors = (model.evened(high) - model.evened(low)) / (2 * _HALF_WIDTH)
        is_known, size = errors > 0, float(np.ptp(model.evened(values))) or 1.0
        usual = errors[is_known].max() if is_known.any() else size / 10
        return values, np.where(is_known, errors, usual)

    def _estimate(self, index: int) -> Estimate:
        return self.fit.estimate(index) if self.fit else UNKNOWN

    def _check(self) -> Iterator[Finding]:
        def named(points: list[Point]) -> str:
            more = [f"{len(points) - _NAMED:,} more"] if len(points) > _NAMED else []
            return "; ".join([*map(str, points[:_NAMED]), *more])

        if left := [each for each in self.points if not each.counts(self.quantity)]:
            yield Finding.of("points-left-out", f"It leaves out {named(left)}.")
        if not self.is_determined:
            few = f"It needs {self.fewest} {self.varied}s with a point that counts."
            yield Finding.of("curve-undetermined", "" if self.fit else few)
            return
        assert self.fit
        if forced := [each for each in self.used if each.is_unreliable(self.quantity)]:
            yield Finding.of(
                "unreliable-included", f"Unreliable, but included by hand: {named(forced)}."
            )
        cautions = {
            p: [f for f in p.on(self.quantity) if f.severity == "caution"] for p in self.used
        }
        if biased := [point for point, own in cautions.items() if own]:
            why = "; or ".join(briefs(finding for own in cautions.values() for finding in own)[:3])
            said = (
                f"Of its {len(self.used):,} points, {len(biased):,} may be biased. They are {why}."
            )
            yield Finding.of("points-biased", said)
        values = self.model.evened(np.array([p.figures[self.quantity].value for p in self.used]))
        is_own = self.n_patches == 1 or self.fit.method == "each patch"  # else patches differ too
        if self.fit.scatter > (1 if is_own else 3) * self.tolerance * np.ptp(values):
            yield Finding.of("curve-misfit")
        if self.n_patches == 1:
            yield Finding.of("one-patch")


class CurrentVoltage(Curve):
    """i = γ (V − E_rev)."""

    name, quantity, fewest, tolerance = "I–V curve", "current", 2, 0.015

    @property
    def model(self) -> Model:
        return models.LINE

    @property
    def conductance(self) -> Estimate:
        """In pS."""
        return self._estimate(0)

    @property
    def reversal(self) -> Estimate:
        """In mV."""
        return self._estimate(1)

    def parameters(self) -> dict[str, tuple[str, Estimate, str]]:
        return {
            "conductance": ("γ", self.conductance, "pS"),
            "reversal": ("Erev", self.reversal, "mV"),
        }

    def _check(self) -> Iterator[Finding]:
        yield from super()._check()
        places, reversal = self._places, self.reversal.value
        if self.is_determined and np.abs(places - reversal).min() > np.ptp(places) / 2 + 20:
            yield Finding.of("reversal-extrapolated")


class Boltzmann(Curve):
    """Po = P_max / (1 + exp(−(V − V½) / k))."""

    name, quantity, fewest, tolerance = "Boltzmann curve", "po", 4, 0.08

    @property
    def model(self) -> Model:
        return models.BOLTZMANN

    @property
    def v_half(self) -> Estimate:
        """In mV."""
        return self._estimate(0)

    @property
    def slope_factor(self) -> Estimate:
        """k in mV, which is negative if depolarization closes the channel."""
        return self._estimate(1)

    @property
    def p_max(self) -> Estimate:
        return _as_share(self._estimate(2))

    @property
    def charge(self) -> Estimate:
        """z = RT / (F k), in elementary charges at 22 °C."""
        k = self.slope_factor
        charge = k.inverted().scaled(_KT)
        return charge if k.low * k.high > 0 else Estimate(charge.value, math.nan, math.nan)

    def parameters(self) -> dict[str, tuple[str, Estimate, str]]:
        return {
            "v_half": ("V½", self.v_half, "mV"),
            "slope_factor": ("k", self.slope_factor, "mV"),
            "charge": ("z", self.charge, ""),
            "p_max": ("Pmax", self.p_max, ""),
        }


class Hill(Curve):
    """Po = P_min + (P_max − P_min) / (1 + (EC₅₀ / c)^h). Concentrations are in `unit`."""

    name, quantity, fewest, tolerance = "Hill curve", "po", 4, 0.08
    varied = "concentration"

    @classmethod
    def all_in(
        cls, points: Sequence[Point], between: tuple[float, float] | None = None
    ) -> list[Self]:
        """A patch's point with none of the drug belongs to its curves, even if it is "control"."""
        groups: dict[tuple[Conditions, str], list[Point]] = {}
        zeros = []
        for point in points:
            if (dose := point.conditions.concentration) and dose.value:
                others = point.conditions._replace(concentration=None)
                groups.setdefault((others, dose.unit), []).append(point)
            elif dose:
                zeros.append(point)
        curves = []
        for (conditions, _), own in groups.items():
            patches = {each.patch for each in own}
            near = [z for z in zeros if z.conditions.voltage == conditions.voltage]
            alike = [z for z in near if z.conditions.labels == conditions.labels]
            alike = alike or [z for z in near if z.patch in patches and not _is_wash(z)]
            if len({each.conditions for each in own}) > 1:
                curves.append(cls(conditions, (*alike, *own), between))
        return curves

    @cached_property
    def unit(self) -> str:
        return unit_for(
            p.conditions.concentration for p in self.points if p.conditions.concentration
        )

    @property
    def model(self) -> Model:
        return models.hill(self._has_floor)

    @cached_property
    def _has_floor(self) -> bool:
        """P_min is 0 unless the points show that it is not, which takes five concentrations."""
        if len(np.unique(self._places)) <= self.fewest:
            return False
        model = models.hill(has_floor=True)
        return Fit.of(model, self._places, *self._values(model)).estimate(3).low > 0

    def place_of(self, point: Point) -> float:
        assert point.conditions.concentration
        return point.conditions.concentration.to(self.unit)

    @property
    def ec50(self) -> Estimate:
        """In `unit`. It is the IC₅₀ if the drug `inhibits`."""
        return Estimate(*np.exp(np.clip(self._estimate(0), -700, 700)).tolist())

    @property
    def inhibits(self) -> bool:
        return self._estimate(1).value < 0

    @property
    def coefficient(self) -> Estimate:
        """h, which is positive either way."""
        return self._estimate(1).scaled(-1 if self.inhibits else 1)

    @property
    def p_max(self) -> Estimate:
        return _as_share(self._estimate(2))

    @property
    def p_min(self) -> Estimate:
        is_free = self.fit is None or len(self.fit.parameters) > 3
        return _as_share(self._estimate(3)) if is_free else Estimate(0.0, math.nan, math.nan)

    def parameters(self) -> dict[str, tuple[str, Estimate, str]]:
        name, symbol = ("ic50", "IC50") if self.inhibits else ("ec50", "EC50")
        return {
            name: (symbol, self.ec50, self.unit),
            "coefficient": ("h", self.coefficient, ""),
            "p_max": ("Pmax", self.p_max, ""),
            "p_min": ("Pmin", self.p_min, ""),
        }


def _is_wash(point: Point) -> bool:
    return any(text.casefold().startswith("wash") for _, text in point.conditions.labels)


def _as_share(estimate: Estimate) -> Estimate:
    return Estimate(*np.clip(estimate, 0, 1).tolist())


def _rounded(estimate: Estimate, unit: str) -> str:
    """Such as "40.1 pS (39.8 to 40.4)", with the digits that the interval deserves."""
    width = min((estimate.high - estimate.low) / 2, abs(estimate.value) or math.inf)
    if not 0 < width < math.inf:
        return f"{numeral(estimate.value, 3)} {unit}".strip()
    places = min(max(1 - math.floor(math.log10(2 * width)), 0), 6)
    value, low, high = (
        f"{round(each, places) + 0.0:,.{places}f}".replace("-", "−") for each in estimate
    )
    return f"{value} {unit}".strip() + f" ({low} to {high})"
