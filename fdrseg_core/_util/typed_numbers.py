"""Numbers as people type them. A comma may group thousands, mark decimals, or separate items."""

import math
import re

from fdrseg_core._util.wording import excerpt
from fdrseg_core.errors import InputError

_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<mark>[,.'’\s])\d{3}(?:(?P=mark)\d{3})*(?P<rest>[.,]\d*)?"
)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)


def parse_number(text: str, *, large: bool = False) -> float:
    """A number such as 1,250 is refused as ambiguous, unless it is known to be `large`.

    If it is `large`, 20.000 is refused instead: its final zeros suggest a thousands separator.
    """
    plain = text.strip().replace("−", "-")
    grouped = _GROUPED.fullmatch(plain)
    if grouped and not (grouped["rest"] or "").startswith(grouped["mark"]):
        mark = grouped["mark"]
        lone = plain.count(mark) == 1 and not grouped["rest"]
        ambiguous = mark == "." and plain.endswith("0") if large else mark == ","
        if lone and ambiguous:
            whole, decimal = plain.replace(mark, ""), float(plain.replace(",", "."))
            raise InputError(f"Write {whole} or {decimal:.15g}: {plain} could be either.")
        if not (lone and mark == "."):
            plain = plain.replace(mark, "")
    try:
        number = float(plain.replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{excerpt(text.strip())} is not a number.")
    return number


def parse_numbers(text: str) -> tuple[float, ...]:
    """A list, such as "0.2, 0.5", "[1,2]", or with decimal commas "0,2; 0,5" or "0,2 0,5"."""
    text = re.sub(r"[\[\]()]", " ", text).strip()
    words = re.findall(r"[^;\s]+", text)
    apart = len(words) > 1 or ";" in text
    if apart and "." not in text and any(_DECIMAL_COMMA.fullmatch(w.strip(",")) for w in words):
        if any(word.count(",") > 1 or word.endswith(",") for word in words):
            raise InputError(
                "The commas could part the numbers or mark decimals. Write 0.2, 0.5 or 0,2; 0,5."
            )
        return tuple(map(parse_number, words))
    return tuple(map(parse_number, re.findall(r"[^,;\s]+", text)))


def parse_counts(text: str) -> tuple[int, ...]:
    """Such as "3, 7-9", which is 3, 7, 8 and 9."""
    counts: set[int] = set()
    for word in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").replace(";", " ").split():
        ends = re.fullmatch(r"([0-9]{1,5})(?:-([0-9]{1,5}))?", word)
        if not ends or int(ends[1]) > int(ends[2] or ends[1]):
            raise InputError(f"{excerpt(word)} is no whole number from 0, nor a range such as 7-9.")
        counts.update(range(int(ends[1]), int(ends[2] or ends[1]) + 1))
    return tuple(sorted(counts))
