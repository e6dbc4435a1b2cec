"""What a part of an experiment was recorded under: a voltage, a concentration and any labels."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from fdrseg_core._util.typed_numbers import parse_number
from fdrseg_core._util.typed_units import converter, parse_measures
from fdrseg_core._util.wording import excerpt, numeral
from fdrseg_core.errors import InputError

Labels = tuple[tuple[str, str], ...]  # each one's name and text, in the order of the names
LABEL = "condition"  # the name of a label that was given none
CONTROL = "control"
SAME_VOLTAGE = 1.0  # mV; voltages that lie closer are one condition, measured with some error
_MOLAR = {"fM": 1e-15, "pM": 1e-12, "nM": 1e-9, "µM": 1e-6, "mM": 1e-3, "M": 1.0}
_NUMBER = r"(?<![\w.,])[-+−]?\d*[.,]?\d+(?:e[-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([^\d\s.,].*)?", re.IGNORECASE)
_DOSE_IN_TEXT = re.compile(rf"{_NUMBER}\s*(?:[fpnuµμm]M|M)\b")
_VOLTAGE_IN_TEXT = re.compile(rf"{_NUMBER}\s*mV\b", re.IGNORECASE)
_OF_THE_VOLTAGE = re.compile(r"(?:v\w{0,6}|hp|hold\w*|step|to|at|\s)*", re.IGNORECASE)


class Configuration(NamedTuple):
    label: str
    sign: int  # of the membrane's voltage and current, where the amplifier's are positive
    sentence: str  # for the methods


_TURNED = (
    "Voltages and currents are those of the membrane, which are minus those of the pipette, so"
    " outward current is positive."
)
_KEPT = "Voltages and currents have the signs with which they were recorded."
CONFIGURATIONS = {
    "as-recorded": Configuration("Signs as recorded", 1, _KEPT),
    "outside-out": Configuration(
        "Outside-out: signs kept", 1, f"Patches were outside-out. {_KEPT}"
    ),
    "inside-out": Configuration(
        "Inside-out: signs turned", -1, f"Patches were inside-out. {_TURNED}"
    ),
    "cell-attached": Configuration(
        "Cell-attached: signs turned",
        -1,
        f"Patches were cell-attached. {_TURNED} Voltages count from the cell's resting potential.",
    ),
}


class Concentration(NamedTuple):
    """Molar ones are kept in M, so that 1 mM equals 1,000 µM. Any other unit stays as written."""

    value: float
    unit: str

    @classmethod
    def parse(cls, text: str, unit: str = "") -> Self:
        """Such as "10 uM". `unit` is for a text that has none, which only 0 can do without."""
        if not (found := _AMOUNT.fullmatch(text.strip())):
            raise InputError(f"{excerpt(text.strip())} is no concentration. Write such as 10 µM.")
        value, unit = parse_number(found[1]), (found[2] or unit).strip()
        if value < 0:
            raise InputError(f"A concentration cannot be negative, as {excerpt(text.strip())} is.")
        if value and not unit:
            raise InputError(f"The concentration {found[1]} needs its unit, as in {found[1]} µM.")
        spelt = re.sub(r"^[uμ]", "µ", re.sub(r"(?i)mol/l$|(?<=^[fpnuµμm])m$", "M", unit))
        if spelt in _MOLAR or not value:
            return cls(float(f"{value * _MOLAR.get(spelt, 1):.12g}"), "M")
        return cls(value, unit)

    def to(self, unit: str) -> float:
        return float(f"{self.value / _MOLAR.get(unit, 1):.12g}")

    def __str__(self) -> str:
        """In full, as `parse` reads it."""
        unit = unit_for([self])
        return f"{self.to(unit):.12g} {unit}" if self.value else "0"


def unit_for(concentrations: Iterable[Concentration]) -> str:
    """The one in which the middle of them lies from 1 to 999. They must be of one kind."""
    if not (given := sorted(each for each in concentrations if each.value)):
        return "µM"
    value, unit = given[len(given) // 2]
    fitting = [name for name, size in _MOLAR.items() if size <= value * (1 + 1e-9)]
    return (fitting or ["fM"])[-1] if unit == "M" else unit


class Conditions(NamedTuple):
    voltage: float | None = None  # mV
    concentration: Concentration | None = None
    labels: Labels = ()

    def __str__(self) -> str:
        """Such as "−60 mV, 10 µM, ACh"."""
        voltage = "" if self.voltage is None else spoken_voltage(self.voltage)
        texts = [voltage, str(self.concentration or ""), *(text for _, text in self.labels)]
        return ", ".join(filter(None, texts))

    def after_tag(self, text: str) -> "Conditions":
        """A tag such as "10 uM ACh" or "wash" replaces the solution, and "+40 mV" the voltage."""
        conditions = self
        if found := _VOLTAGE_IN_TEXT.search(text):
            conditions = self._replace(voltage=parse_voltage(found[0]))
            if _OF_THE_VOLTAGE.fullmatch(text := text.replace(found[0], "").strip(" ,;:=@")):
                return conditions
        doses = _DOSE_IN_TEXT.findall(text)  # of two, neither is the concentration
        dose = Concentration.parse(doses[0].lstrip("+-−")) if len(doses) == 1 else None
        words = " ".join((text.replace(doses[0], "") if dose else text).split()).strip(" ,;:")
        return conditions._replace(concentration=dose, labels=as_labels(words))


def spoken_voltage(voltage: float) -> str:
    return f"{'+' * (voltage > 0)}{numeral(round(voltage, 1), 4)} mV".replace("-", "−")


def parse_voltage(text: str, unit: str = "") -> float:
    """In mV, from such as "-60" or "-0.06 V"."""
    ((number, own),) = parse_measures(text)
    return converter("mV", "", None)((number, own or unit))


def as_labels(given: Any) -> Labels:
    """From a text, a dict or pairs. Empty ones are dropped."""
    pairs = {LABEL: given} if isinstance(given, str) else given
    try:
        pairs = pairs.items() if isinstance(pairs, Mapping) else pairs
        texts = {str(name).strip(): " ".join(str(text).split()) for name, text in pairs}
    except (TypeError, ValueError) as error:
        raise InputError(f"The labels must be a text or a dict of texts, not {given!r}.") from error
    return tuple(sorted((name, text) for name, text in texts.items() if text))


def nominal_voltages(voltages: Iterable[float | None]) -> dict[float | None, float | None]:
    """For each voltage, the mean of those that count as the same."""
    groups: list[list[float]] = []
    for voltage in sorted({each for each in voltages if each is not None}):
        if not groups or voltage - groups[-1][-1] >= SAME_VOLTAGE:
            groups.append([])
        groups[-1].append(voltage)
    means = {each: round(sum(group) / len(group), 1) + 0.0 for group in groups for each in group}
    return {None: None} | means
