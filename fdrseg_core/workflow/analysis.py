"""Running `Settings` on a `Source`."""

from collections.abc import MutableMapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fdrseg_core.arrays import Floats, Ints, as_positive
from fdrseg_core.errors import InputError
from fdrseg_core.evaluation import Discoveries, changepoints_of, discoveries
from fdrseg_core.noise.sigma import estimate_sigma
from fdrseg_core.progress import report
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace, as_trace
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source

if TYPE_CHECKING:
    import pandas as pd

Memo = MutableMapping[Any, Any]


@dataclass(frozen=True, eq=False)
class Result:
    """One method's fit. Its positions count from the start of the analysed span."""

    settings: Settings
    fit: Segmentation
    true_changepoints: Ints | None = None

    @property
    def nbytes(self) -> int:
        """About how much memory it holds, beside its source's."""
        return 64 * len(self.fit.levels)

    @cached_property
    def discoveries(self) -> Discoveries | None:
        if self.true_changepoints is None:
            return None
        return discoveries(self.fit.jumps, self.true_changepoints, self.fit.n)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    source: Source
    settings: Settings
    first: Result
    second: Result | None = None

    def __repr__(self) -> str:
        return (
            f"<Analysis of {self.source.name!r}:"
            f" {', '.join(repr(each.fit) for each in self.results)}>"
        )

    @property
    def fit(self) -> Segmentation:
        return self.first.fit

    @property
    def results(self) -> list[Result]:
        return [self.first, self.second] if self.second else [self.first]

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    def table(self) -> "pd.DataFrame":
        """The main result: the segments of each method."""
        import pandas as pd

        if self.second is None:
            return self.fit.to_frame()
        frames = [each.fit.to_frame().assign(method=each.fit.method) for each in self.results]
        return pd.concat(frames, ignore_index=True)

    def figures(self) -> dict[str, Any]:
        """The headline numbers, for a row of a summary table."""
        fit = self.fit
        figures = {
            "method": fit.method,
            "samples": fit.n,
            "unit": fit.trace.unit,
            "sigma": fit.sigma,
        }
        figures |= {"alpha": fit.alpha, "changepoints": len(fit.jumps)}
        if judged := self.first.discoveries:
            figures |= {name: len(getattr(judged, name)) for name in ("true", "false", "missed")}
        if self.second:
            figures |= {
                "second_method": self.second.fit.method,
                "second_changepoints": len(self.second.fit.jumps),
            }
        return figures


def analyze(y: Any, settings: Settings | None = None, *, memo: Memo | None = None) -> Analysis:
    """Do what the dashboard does, to an array, a `Trace` or a `Source`.

    `memo` keeps fits and σ estimates between calls. It must serve only this one source.
    """
    source = y if isinstance(y, Source) else Source(as_trace(y))
    settings, memo = (settings or Settings()).resolved(source.trace), {} if memo is None else memo
    first = _result(source, replace(settings, second=None, second_alpha=None), memo)
    second = _result(source, settings.of_second(), memo) if settings.second else None
    return Analysis(source, settings, first, second)


def _result(source: Source, settings: Settings, memo: Memo) -> Result:
    if (known := memo.get(settings)) is not None:
        return known
    method, span = METHODS[settings.method], settings.span or (0, len(source.trace))
    trace = source.trace.crop(*span) if settings.span else source.trace
    taps = settings.kernel_taps(trace) if method.filtered else None

    options: dict[str, Any] = {"sigma": _sigma(source.trace, trace, settings, taps, memo)}
    if taps is not None:
        options["kernel"] = taps
    if method.controls == "fdr":
        options["beta"] = settings.beta
    if method.controls and settings.alpha is not None:
        options["alpha"] = settings.alpha
    fit = method.estimator(trace, **options)

    true = None if source.truth is None else changepoints_of(source.truth[slice(*span)])
    memo[settings] = result = Result(settings, fit, true)
    return result


def _sigma(
    whole: Trace, trace: Trace, settings: Settings, taps: Floats | None, memo: Memo
) -> float | None:
    """σ; None for a noiseless trace, which the estimators recognise themselves."""
    if settings.sigma is not None:
        return as_positive(settings.sigma, "σ (sigma)")
    if settings.sigma_method == "quiet":
        if settings.quiet is None:
            raise InputError("Choose the quiet stretch: a part of the trace with no jump in it.")
        if not (sigma := estimate_sigma(whole, "quiet", stretch=settings.quiet)):
            raise InputError("The quiet stretch has no noise at all. Choose another.")
        return sigma
    lag = 1 if taps is None else len(taps)
    key = ("sigma", settings.sigma_method, settings.span, lag)
    if (estimate := memo.get(key)) is None:
        report("Estimating σ")
        memo[key] = estimate = estimate_sigma(trace, settings.sigma_method, lag)
    return estimate or None
