"""Numbers that are typed with a unit, such as "0, -1.2 pA", "0.5 ms" and "2 kHz"."""

import re
from collections.abc import Callable

from fdrseg_core._util.typed_numbers import parse_number, parse_numbers
from fdrseg_core._util.wording import excerpt, listed
from fdrseg_core.errors import InputError

SAMPLES = "samples"
_PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0}
# The units of each quantity, with their sizes.
_QUANTITIES = [
    *({prefix + base: size for prefix, size in _PREFIXES.items()} for base in "AVS"),
    {"µs": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0},
    {"mHz": 1e-3, "Hz": 1.0, "kHz": 1e3, "MHz": 1e6},
]
_SPELLINGS = {"sec": "s", "msec": "ms", "µsec": "µs", "sample": SAMPLES}
# A unit follows a digit, and is not the exponent of 1e-12.
_UNIT = re.compile(r"(?<=[\d.])\s*(?![eE][-+−]?\d)((?:[^\W\d_]|[%°])[^\s,;\])]*)")
_COMMA_SEPARATED, _WHOLE = re.compile(r"[^,;\s\[\]()]+"), re.compile(r"[^;\s\[\]()]+")

Measure = tuple[float, str]  # a number, and its unit or an empty text


def parse_measures(text: str, several: bool = False, large: bool = False) -> list[Measure]:
    """The numbers in a text, each with its unit.

    In a list, a number with no unit takes the next unit that is written, or else the last one.
    `large` is as for `parse_number`.
    """
    bare = _UNIT.sub("", text)
    numbers = parse_numbers(bare) if several else (parse_number(bare, large=large),)
    units = _UNIT.findall(text)
    if len(set(units)) <= 1:
        return [(number, units[0] if units else "") for number in numbers]
    # The list as a whole has shown whether its commas separate numbers or mark decimals.
    words = _COMMA_SEPARATED if len(_COMMA_SEPARATED.findall(bare)) == len(numbers) else _WHOLE
    pieces = zip(_UNIT.split(text)[::2], [*units, units[-1]], strict=True)
    each = [unit for piece, unit in pieces for _ in words.findall(piece)]
    if len(each) != len(numbers):
        raise InputError(f"Give the numbers of {excerpt(text.strip())} in one unit.")
    return list(zip(numbers, each, strict=True))


def parse_hertz(text: str) -> float:
    """A sample rate, such as "20,000" or "20 kHz"."""
    return converter("Hz", "", 1.0)(*parse_measures(text, large=True))


def is_unit(word: str) -> bool:
    """Whether it is a unit of a current, a voltage, a conductance, a time or a frequency."""
    return any(_size(word, sizes) for sizes in [*_QUANTITIES, {SAMPLES: 1.0}])


def converter(kind: str, signal_unit: str, sample_rate: float | None) -> Callable[[Measure], float]:
    """A function that converts a typed measure to the unit in which a setting is stored.

    `kind` is the setting's `Parameter.unit`. A number with no unit is returned as it is.
    """
    own = signal_unit if kind == "signal" else kind
    sizes = next(
        (each for each in _QUANTITIES if _standard_spelling(own) in each),
        {_standard_spelling(own): 1.0},
    )
    sizes = {name: size / sizes[_standard_spelling(own)] for name, size in sizes.items()}
    if kind == "s":
        sizes[SAMPLES] = 1 / (sample_rate or 1)

    def convert(measure: Measure) -> float:
        number, unit = measure
        if not unit:
            return number
        if not own:
            raise InputError(f"The file names no unit for its signal. Leave out {excerpt(unit)}.")
        if (size := _size(unit, sizes)) is None:
            raise InputError(f"{excerpt(unit)} is no unit here. Use {listed(list(sizes), 'or')}.")
        if kind in ("s", "Hz") and not sample_rate and not _size(unit, {SAMPLES: 1.0}):
            instead = "in samples" if kind == "s" else "as a fraction of the rate"
            raise InputError(
                f"A value in {unit} needs the sample rate, which is unknown. Set the rate, or give"
                f" the value {instead}."
            )
        return float(f"{number * size:.15g}")  # so that 0.3 ms is the same number as 0.0003 s

    return convert


def _standard_spelling(unit: str) -> str:
    unit = re.sub("^[uμ](?=[AVSs])", "µ", unit)
    return _SPELLINGS.get(unit.lower(), unit)


def _size(unit: str, sizes: dict[str, float]) -> float | None:
    """Capitals matter only where they tell two units apart, as in mHz and MHz."""
    if (unit := _standard_spelling(unit)) in sizes:
        return sizes[unit]
    alike = [size for name, size in sizes.items() if name.lower() == unit.lower()]
    return alike[0] if len(alike) == 1 else None
