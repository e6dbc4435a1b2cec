"""Every setting of an analysis, as plain values that a page, a command or a file can hold."""

from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np

from fdrseg_core.arrays import Floats, as_positive
from fdrseg_core.errors import InputError
from fdrseg_core.noise.kernels import as_taps, bessel_kernel, gaussian_kernel, moving_average_kernel
from fdrseg_core.trace import Trace
from fdrseg_core.workflow.methods import METHODS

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


@dataclass(frozen=True)
class Settings:
    """Ranges are `(start, stop)` in samples of the whole trace.

    Attributes
    ----------
    method
        A key of `METHODS`, or "auto": D-FDRSeg if a filter is known, else FDRSeg.
    alpha
        The level of a method that controls the FWER. For one that controls the FDR, it replaces β.
    second, second_alpha
        A method to set beside the first, and its `alpha`.
    sigma
        A known σ, in place of an estimate by `sigma_method`.
    cutoff
        In Hz, or as a fraction of the sample rate if that is unknown. By default, the header's;
        without one, and for an idealization, it is estimated from the noise.
    remove_hum, remove_drift
        By default, only an idealization does.
    lowpass, exclude, levels, closed, refine
        As for `idealize`. The first two serve every method.
    dead_time
        For an idealization's events, in seconds, or in samples if the rate is unknown.
    """

    method: str = "auto"
    beta: float = 0.1
    alpha: float | None = None
    second: str | None = None
    second_alpha: float | None = None
    sigma: float | None = None
    sigma_method: str = "iqr"
    quiet: tuple[int, int] | None = None
    kernel: str = "bessel"
    cutoff: float | None = None
    poles: int = 4
    kernel_length: int | None = None
    taps: tuple[float, ...] = ()
    span: tuple[int, int] | None = None
    exclude: tuple[tuple[int, int], ...] = ()
    smooth_outliers: bool = False
    remove_hum: bool | None = None
    remove_drift: bool | None = None
    lowpass: float | None = None
    levels: tuple[float, ...] | None = None
    closed: int | None = None
    refine: bool = True
    dead_time: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _hashable(getattr(self, field.name)))
        choices: list[tuple[str, Any, list[Any]]] = [
            ("method", self.method, ["auto", *METHODS]),
            ("second method", self.second, [None, *METHODS]),
            ("σ estimator", self.sigma_method, [*SIGMA_METHODS]),
            ("kernel", self.kernel, [*KERNELS]),
        ]
        for name, choice, known in choices:
            if choice not in known:
                raise InputError(
                    f"Unknown {name} {choice!r}. Choose {', '.join(filter(None, known))}."
                )
        for span in (self.span, self.quiet, *self.exclude):
            if span is not None and not (isinstance(span, tuple) and len(span) == 2):
                raise InputError(f"A range is a start and a stop, not {span!r}.")

    def changed(self) -> dict[str, Any]:
        """The settings that differ from their defaults."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {
            field.name: values[field.name]
            for field in fields(self)
            if values[field.name] != field.default
        }

    def resolved(self, trace: Trace) -> Self:
        """With the choices that are left to the trace made."""
        if self.method != "auto":
            return self
        chosen = self.cutoff is not None or self.kernel in ("average", "taps", "estimated")
        return replace(self, method="dfdrseg" if chosen or header_cutoff(trace) else "fdrseg")

    def levels_of(self, control: str) -> list[str]:
        """The names of the α settings of the chosen methods that control "fdr" or "fwer"."""
        methods = {"alpha": self.method, "second_alpha": self.second}
        return [
            name
            for name, key in methods.items()
            if key in METHODS and METHODS[key].controls == control
        ]

    def removes(self, what: str) -> bool:
        """Whether "hum" or "drift" is taken out."""
        choice = getattr(self, f"remove_{what}")
        return self.method == "idealize" if choice is None else bool(choice)

    def estimates_kernel(self, trace: Trace) -> bool:
        if self.kernel in ("average", "taps") or (
            self.cutoff is not None and self.kernel != "estimated"
        ):
            return False
        return self.kernel == "estimated" or self.method == "idealize" or not header_cutoff(trace)

    def with_cutoff(self, cutoff: float) -> Self:
        """With a cutoff that has been estimated. The shape stays, if one was chosen."""
        if self.kernel == "estimated":
            return replace(self, kernel="bessel", poles=4, cutoff=cutoff)
        return replace(self, cutoff=cutoff)

    def without_ranges(self) -> Self:
        """For a trace of another length."""
        return replace(self, span=None, quiet=None, exclude=())

    def of_first(self) -> Self:
        return replace(self, second=None, second_alpha=None)

    def of_second(self) -> Self:
        """The settings with which the second method is fitted."""
        assert self.second is not None
        return replace(
            self, method=self.second, alpha=self.second_alpha, second=None, second_alpha=None
        )

    def relative_cutoff(self, trace: Trace) -> float:
        """The cutoff as a fraction of the sample rate."""
        cutoff = (
            header_cutoff(trace) if self.cutoff is None else as_positive(self.cutoff, "The cutoff")
        )
        if cutoff is None:
            raise InputError("The file names no filter, so give the filter's cutoff.")
        if cutoff > 1 and not trace.sample_rate:
            raise InputError(
                f"The cutoff is {cutoff:g}, but the sample rate is unknown. Set the rate, or give "
                "the cutoff as a fraction of it."
            )
        return cutoff / (trace.sample_rate or 1)

    def kernel_taps(self, trace: Trace) -> Floats:
        if self.kernel == "taps":
            return as_taps(self.taps)
        if self.kernel == "average":
            if self.kernel_length is None:
                raise InputError("A moving average needs its length: the number of taps.")
            return moving_average_kernel(self.kernel_length)
        cutoff = self.relative_cutoff(trace)
        if cutoff > 1:  # so fast a filter leaves the samples independent
            return np.ones(1)
        if self.kernel == "gaussian":
            return gaussian_kernel(cutoff, length=self.kernel_length)
        return bessel_kernel(cutoff, self.poles, length=self.kernel_length)


def header_cutoff(trace: Trace) -> float | None:
    """The filter that the file names, in Hz, if the sample rate is known too."""
    return trace.filter_cutoff if trace.sample_rate else None


def _hashable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value
