"""The settings that describe the noise: its size, and the filter that it went through."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from fdrseg_core._util.arrays import Floats, as_positive
from fdrseg_core.data.parameters import POSITIVE, Parameters, Range, Span, parameter
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.filters import kernels

SIGMA_METHODS = {
    "iqr": "IQR of differences",
    "mad": "MAD of differences",
    "sd": "SD of differences",
    "quiet": "A quiet stretch",
}
KERNELS = {
    "bessel": "Bessel",
    "gaussian": "Gaussian",
    "average": "Moving average",
    "taps": "My own taps",
    "estimated": "From the noise",
}
_UNUSED_BY_KERNEL = {
    "bessel": ("taps",),
    "gaussian": ("poles", "taps"),
    "average": ("cutoff", "poles", "taps"),
    "taps": ("cutoff", "poles", "kernel_length"),
    "estimated": ("cutoff", "poles", "taps"),
}


@dataclass(frozen=True)
class SigmaSettings(Parameters):
    title: ClassVar = "noise"
    sigma: float | None = parameter(
        None, "σ", "The noise's standard deviation, if known.", POSITIVE, "signal"
    )
    sigma_method: str = parameter(
        "iqr", "σ from", "How σ is estimated. Jumps do not mislead the IQR or MAD.", SIGMA_METHODS
    )
    quiet: Span | None = parameter(None, "Quiet stretch", "Samples with no jump, to measure σ in.")

    def unused(self) -> dict[str, str]:
        if self.sigma is not None:
            return dict.fromkeys(("sigma_method", "quiet"), "σ is given")
        return {} if self.sigma_method == "quiet" else {"quiet": "sigma_method is not 'quiet'"}


@dataclass(frozen=True)
class KernelSettings(Parameters):
    title: ClassVar = "filter"
    kernel: str = parameter("bessel", "Filter", "The low-pass that the trace has passed.", KERNELS)
    cutoff: float | None = parameter(
        None, "Cutoff", "Its half-power frequency; else the file's, or estimated.", POSITIVE, "Hz"
    )
    poles: int = parameter(
        4, "Poles", "See the amplifier's manual; mostly 4 or 8.", Range(1, kernels.MOST_POLES)
    )
    kernel_length: int | None = parameter(
        None, "Taps", "The kernel's length; else it is chosen.", Range(1, kernels.MOST_TAPS)
    )
    taps: tuple[float, ...] = parameter((), "Taps", "Your own kernel, such as 0.2,0.5,0.3.")

    def unused(self) -> dict[str, str]:
        return dict.fromkeys(_UNUSED_BY_KERNEL[self.kernel], f"the kernel is {self.kernel!r}")

    def with_cutoff(self, cutoff: float) -> Self:
        """With a cutoff that has been estimated. The shape stays, if one was chosen.

        Parameters
        ----------
        cutoff : float
            In Hz, or as a fraction of an unknown sample rate.

        Returns
        -------
        Settings
            All else is as it was.
        """
        if self.kernel == "estimated":
            return replace(self, kernel="bessel", poles=4, cutoff=cutoff)
        return replace(self, cutoff=cutoff)

    def relative_cutoff(self, trace: Trace) -> float:
        """The cutoff as a fraction of `trace`'s sample rate.

        Parameters
        ----------
        trace : Trace
            The one to be analysed.

        Returns
        -------
        float
            Of the given cutoff, or else of the header's.
        """
        cutoff = header_cutoff(trace) if self.cutoff is None else self.cutoff
        if cutoff is None:
            raise InputError("The file names no filter, so give the filter's cutoff.")
        if as_positive(cutoff, "The cutoff") > 1 and not trace.sample_rate:
            raise InputError(
                f"The cutoff is {cutoff:g}, but the sample rate is unknown. Set the rate, or give "
                "the cutoff as a fraction of it."
            )
        return cutoff / (trace.sample_rate or 1)

    def kernel_taps(self, trace: Trace) -> Floats:
        """The taps of the chosen filter at `trace`'s sample rate.

        Parameters
        ----------
        trace : Trace
            The one to be analysed.

        Returns
        -------
        ndarray
            The taps, which sum to 1.
        """
        if self.kernel == "taps":
            return kernels.as_taps(self.taps)
        if self.kernel == "average":
            if self.kernel_length is None:
                raise InputError("A moving average needs its length: the number of taps.")
            return kernels.moving_average_kernel(self.kernel_length)
        cutoff = self.relative_cutoff(trace)
        if cutoff > 1:  # so fast a filter leaves the samples independent
            return np.ones(1)
        if self.kernel == "gaussian":
            return kernels.gaussian_kernel(cutoff, length=self.kernel_length)
        return kernels.bessel_kernel(cutoff, self.poles, length=self.kernel_length)


def header_cutoff(trace: Trace) -> float | None:
    """The filter that the file names, in Hz, if the sample rate is known too."""
    return trace.filter_cutoff if trace.sample_rate else None
