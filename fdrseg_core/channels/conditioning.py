"""Preparing a trace: excluded ranges and a further low-pass. Hum and drift are in `learning`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdrseg_core.arrays import Floats, as_count, as_positive
from fdrseg_core.channels.response import filtered
from fdrseg_core.errors import InputError
from fdrseg_core.noise.kernels import gaussian_kernel
from fdrseg_core.trace import Trace


def excluding(trace: Trace, ranges: Sequence[tuple[int, int]] | None) -> Trace:
    """The trace with some ranges of samples marked as missing."""
    if ranges is None or len(ranges) == 0:
        return trace
    if not all(np.shape(each) == (2,) for each in ranges):
        raise InputError(f"exclude must be a list of (start, stop) pairs, not {ranges!r}.")
    values = trace.values.copy()
    for start, stop in ranges:
        start = as_count(start, "The start of an excluded range", 0)
        values[start : as_count(stop, "The end of an excluded range", start + 1)] = np.nan
    return replace(trace, values=values)


def lowpass_kernel(trace: Trace, cutoff: float) -> Floats:
    """A Gaussian filter. `cutoff` is in Hz, or a fraction of a sample rate that is unknown."""
    relative = as_positive(cutoff, "The low-pass") / (trace.sample_rate or 1)
    if relative > 0.5:
        limit = (
            f"{trace.sample_rate / 2:g} Hz" if trace.sample_rate else "0.5 (a fraction of the rate)"
        )
        raise InputError(
            f"The low-pass is {cutoff:g}, but must be at most half the sample rate, {limit}."
        )
    return gaussian_kernel(relative)


def lowpassed(trace: Trace, taps: Floats) -> Trace:
    """Filtered with no delay. The ends are mirrored, which keeps their noise small."""
    half = len(taps) // 2
    return trace.with_present(
        filtered(np.pad(trace.present_values, half, "reflect"), taps)[2 * half :]
    )
