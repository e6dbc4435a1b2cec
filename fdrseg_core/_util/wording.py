"""Small helpers for sentences."""

import math
from collections.abc import Iterable, Sequence

PICOAMPERES = {
    "A": 1e12,
    "mA": 1e9,
    "µA": 1e6,
    "μA": 1e6,
    "uA": 1e6,
    "nA": 1e3,
    "pA": 1.0,
    "fA": 1e-3,
}
_MOST_PICOAMPERES = 1e5  # a larger current does not come from a patch, so it keeps its unit
SECONDS_IN_MS = 10  # longer times are given in seconds
_WRITTEN_OUT = (1e-5, 1e15)  # beyond these, a number has too many digits to take in


def numeral(value: float, digits: int = 4) -> str:
    """Such as "0.01235", "30,000" and "119,360,490": so many digits, or the whole part if longer.

    Only a number that is too small or too large to read when written out gets an exponent.
    """
    if value == 0:
        return "0"
    if not _WRITTEN_OUT[0] <= abs(value) < _WRITTEN_OUT[1]:
        return f"{value:.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def agreeing(count: float, singular: str, plural: str) -> str:
    """The form of a word that goes with a count, such as "has" or "have"."""
    return singular if count == 1 else plural


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 sweep" and "2,500 sweeps". `plural` is for one that does not just add an s."""
    return f"{count:,} {agreeing(count, noun, plural or f'{noun}s')}"


def listed(parts: Sequence[str], joint: str = "and") -> str:
    """Such as "hum, drift and a shift"."""
    return f" {joint} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def sweeps_named(numbers: Iterable[int], most: int = 8) -> str:
    """Such as "sweep 3" and "sweeps 3, 5 and 12 more"."""
    names = [str(number) for number in numbers]
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return f"{'sweep' if len(names) == 1 else 'sweeps'} {listed(names)}"


def percent(share: float) -> str:
    return f"{numeral(100 * share, 3)}%"


def rough_percent(estimate: float) -> str:
    """With no more digits than an estimate deserves."""
    return "under 0.1%" if estimate < 0.001 else f"about {numeral(100 * estimate, 2)}%"


def false_share(estimate: float) -> str:
    return f"of which {rough_percent(estimate)} are estimated to be false"


def spoken_unit(unit: str, size: float) -> tuple[float, str]:
    """The factor that puts a patch's current in pA, whatever its file's unit; and the new unit."""
    scale = PICOAMPERES.get(unit)
    return (scale, "pA") if scale and not abs(size) * scale > _MOST_PICOAMPERES else (1.0, unit)


def amount(value: float, unit: str, digits: int = 3) -> str:
    """Such as "1.5 pA", for a file in amperes too."""
    return amounts([value], unit, digits=digits)


def amounts(values: Iterable[float], unit: str, between: str = ", ", digits: int = 3) -> str:
    """Such as "0, 1.5 pA"."""
    values = list(values)
    scale, unit = spoken_unit(unit, max(map(abs, values), default=0))
    # Values that lie close together get the digits that tell them apart.
    while digits < 12 and len({numeral(scale * each, digits) for each in values}) < len({*values}):
        digits += 1
    text = between.join(numeral(scale * each, digits) for each in values)
    return f"{text} {'sample' if (text, unit) == ('1', 'samples') else unit}".strip()


def with_error(value: float, error: float, unit: str = "") -> str:
    """Such as "1.50 ± 0.12 pA". Both are rounded to the second digit of the error."""
    scale, unit = spoken_unit(unit, value)
    value, error = scale * value, scale * error
    if not 0 < error < math.inf:
        return f"{numeral(value)} {unit}".strip()
    decimals = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:,.{decimals}f} ± {error:,.{decimals}f} {unit}".strip()


def frequency(cycles_per_sample: float, sample_rate: float | None) -> str:
    """In Hz or kHz where the rate is known."""
    if not sample_rate:
        return f"{numeral(cycles_per_sample, 3)} of the sample rate"
    hertz = cycles_per_sample * sample_rate
    return f"{numeral(hertz / 1000, 3)} kHz" if hertz >= 999.5 else f"{numeral(hertz, 3)} Hz"


def excerpt(text: str, length: int = 40) -> str:
    """Users' text, quoted and cut short for a message."""
    return repr(text if len(text) <= length else text[: length - 1] + "…")


def ignored(name: str, value: object, reason: str) -> str:
    return f"The setting {name} = {value!r} was ignored: {reason}."
