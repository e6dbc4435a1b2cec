"""Choosing the samples to analyse, and giving them a further low-pass."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fdrseg_core._util.arrays import Floats, as_count, as_positive
from fdrseg_core.conditioning.outliers import smooth_outliers
from fdrseg_core.data.parameters import POSITIVE, Parameters, Span, parameter
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.filters.kernels import gaussian_kernel
from fdrseg_core.filters.response import filtered


@dataclass(frozen=True)
class SelectionSettings(Parameters):
    title: ClassVar = "conditioning"
    span: Span | None = parameter(None, "Range", "Analyse only these samples.", flag="range")
    exclude: tuple[Span, ...] = parameter((), "Exclude", "Samples to leave out.")
    smooth_outliers: bool = parameter(
        False, "Smooth outliers", "Pull in lone points, as for array CGH."
    )


@dataclass(frozen=True)
class CleaningSettings(Parameters):
    """None leaves hum and drift to the method: only an idealization removes them."""

    title: ClassVar = "conditioning"
    remove_hum: bool | None = parameter(
        None, "Remove hum", "Subtract 50 or 60 Hz, its harmonics and other steady tones."
    )
    remove_drift: bool | None = parameter(
        None, "Remove drift", "Level the baseline under a channel's steps."
    )
    lowpass: float | None = parameter(
        None, "Low-pass", "A further Gaussian filter, which the kernel includes.", POSITIVE, "Hz"
    )


def selected(trace: Trace, settings: SelectionSettings) -> Trace:
    trace = excluding(trace, settings.exclude)
    trace = trace.crop(*settings.span) if settings.span else trace
    return smooth_outliers(trace) if settings.smooth_outliers else trace


def excluding(trace: Trace, ranges: Sequence[Span] | None) -> Trace:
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
    rate = trace.sample_rate
    relative = as_positive(cutoff, "The low-pass") / (rate or 1)
    if relative > 0.5:
        limit = f"{rate / 2:g} Hz" if rate else "0.5 (a fraction of the rate)"
        raise InputError(
            f"The low-pass is {cutoff:g}, but must be at most half the sample rate, {limit}."
        )
    return gaussian_kernel(relative)


def lowpassed(trace: Trace, cutoff: float | None) -> Trace:
    """Filtered with no delay. The ends are mirrored, which keeps their noise small."""
    if cutoff is None:
        return trace
    taps = lowpass_kernel(trace, cutoff)
    half = len(taps) // 2
    mirrored = np.pad(trace.present_values, half, "reflect")
    return trace.with_present(filtered(mirrored, taps)[2 * half :])
