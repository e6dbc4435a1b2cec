"""An estimate and its interval, in words."""

import math
from collections.abc import Callable

from fdrseg_core._util.wording import numeral
from fdrseg_core.kinetics.shares import Estimate


def short_percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.095 else f"{share:.0%}"


def _three_digits(value: float) -> str:
    return numeral(value, 3)


def with_range(estimate: Estimate, spoken: Callable[[float], str] = _three_digits) -> str:
    """Such as "1.5 ms (1.2 to 1.9)"."""
    value, low, high = map(spoken, estimate)
    if math.isnan(estimate.value):
        return as_limit(estimate, spoken)
    if math.isnan(estimate.low) != math.isnan(estimate.high):
        return f"{value} ({as_limit(estimate, spoken)})"
    return value if math.isnan(estimate.low) else f"{value} ({low.split()[0]} to {high.split()[0]})"


def as_limit(estimate: Estimate, spoken: Callable[[float], str]) -> str:
    if not math.isnan(estimate.low):
        return f"over {spoken(estimate.low)}"
    return "unknown" if math.isnan(estimate.high) else f"under {spoken(estimate.high)}"


def with_interval(estimate: Estimate) -> str:
    if math.isnan(estimate.low):
        return f"{estimate.value:.3g}"
    return "{:.3g} (95% interval {:.3g} to {:.3g})".format(*estimate)
