"""Small helpers for sentences."""


def counted(count: int, noun: str) -> str:
    """Such as "1 sweep" and "2,500 sweeps"."""
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def amount(value: float, unit: str) -> str:
    return f"{value:.3g} {unit}".strip()


def frequency(cycles_per_sample: float, sample_rate: float | None) -> str:
    """In Hz or kHz where the rate is known."""
    if not sample_rate:
        return f"{cycles_per_sample:.3g} of the sample rate"
    hertz = cycles_per_sample * sample_rate
    return f"{hertz / 1000:.3g} kHz" if hertz >= 999.5 else f"{hertz:.3g} Hz"


def excerpt(text: str, length: int = 40) -> str:
    """Users' text, quoted and cut short for a message."""
    return repr(text if len(text) <= length else text[: length - 1] + "…")
