"""Fitting one method: condition the trace, settle the kernel and σ, and call the estimator."""

from collections.abc import Callable, MutableMapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fdrseg_core.arrays import Floats, Ints, as_positive
from fdrseg_core.channels.conditioning import excluding, lowpass_kernel, lowpassed
from fdrseg_core.channels.events import Events
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.channels.idealize import Preparation, finish, prepare
from fdrseg_core.errors import InputError
from fdrseg_core.evaluation import Discoveries, changepoints_of, discoveries
from fdrseg_core.noise.checks import Misfit, examine, misfits
from fdrseg_core.noise.estimation import Noise, estimate_noise
from fdrseg_core.noise.outliers import smooth_outliers
from fdrseg_core.noise.sigma import estimate_sigma
from fdrseg_core.progress import report
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.trace import Trace
from fdrseg_core.wording import amount
from fdrseg_core.workflow.methods import FILTERED_TWINS, METHODS
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source

T = TypeVar("T")
Memo = MutableMapping[Any, Any]

_FEWEST_KEPT = 0.25  # the share of dwells that a sensible dead time leaves, at the least
_CONDITIONING = ("span", "exclude", "smooth_outliers", "lowpass")


@dataclass(frozen=True, eq=False)
class Result:
    """One method's fit. Its positions count from the start of the analysed span.

    In `settings`, a kernel that was to be estimated has its cutoff filled in.
    """

    settings: Settings
    fit: Segmentation
    ideal: Idealization | None = None
    events: Events | None = None
    true_changepoints: Ints | None = None

    @cached_property
    def jumps(self) -> Ints:
        """The change-points or, of an idealization, the samples at which the level changes."""
        return (
            self.fit.jumps
            if self.ideal is None
            else changepoints_of(self.ideal.dwells.per_sample())
        )

    @cached_property
    def discoveries(self) -> Discoveries | None:
        if self.true_changepoints is None:
            return None
        return discoveries(self.jumps, self._beside_estimates(self.true_changepoints), self.fit.n)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of an idealization and its events."""
        if self.ideal is None or self.events is None:
            return ()
        dwells, events = len(self.ideal.sequence), self.events
        if self.settings.dead_time is None or len(events) >= _FEWEST_KEPT * dwells:
            return self.ideal.warnings
        dead_time = amount(events.dead_time, "s" if events.in_seconds else "samples")
        return (
            *self.ideal.warnings,
            f"The dead time of {dead_time} leaves {len(events):,} of {dwells:,} dwells, so Popen"
            " and the time constants mean little. Check its unit.",
        )

    def _beside_estimates(self, truth: Ints) -> Ints:
        """A true jump across an excluded range is at whichever end has the nearer estimate."""
        truth, shift = truth.copy(), self.settings.span[0] if self.settings.span else 0
        for start, stop in np.reshape(self.settings.exclude, (-1, 2)) - shift:
            before = start - self.jumps[self.jumps <= start].max(initial=-self.fit.n)
            after = self.jumps[self.jumps > start].min(initial=2 * self.fit.n) - stop
            if start > 0 and before < after:
                truth[truth == stop] = start
        return np.unique(truth)


class Fitter:
    """`memo` keeps what has been worked out for this source, under the settings it depends on."""

    def __init__(self, source: Source, settings: Settings, memo: Memo) -> None:
        self._source, self._settings, self._memo = source, settings, memo
        self._method = METHODS[settings.method]
        self._removals = (settings.removes("hum"), settings.removes("drift"))

    def result(self) -> Result:
        return self._kept(
            self._settings, self._idealized if self._settings.method == "idealize" else self._fitted
        )

    def misfits(self) -> list[Misfit]:
        """How the trace breaks the assumptions of the method's guarantee."""
        result = self.result()
        if self._method.controls is None or result.ideal:
            return []
        found = misfits(
            result.fit, self._kept(self._key("findings"), lambda: examine(result.fit.trace))
        )
        twin = {"method": FILTERED_TWINS.get(self._settings.method, self._settings.method)}
        return [
            each._replace(changes=each.changes | twin) if each.kind == "correlation" else each
            for each in found
        ]

    def _fitted(self) -> Result:
        settings, trace, taps = self._settings, self._conditioned(), None
        options: dict[str, Any] = {}
        if self._method.filtered:
            settings = (
                self._with_kernel_estimated() if settings.estimates_kernel(trace) else settings
            )
            taps = settings.kernel_taps(trace)
            options["kernel"] = taps = (
                taps
                if settings.lowpass is None
                else np.convolve(taps, lowpass_kernel(trace, settings.lowpass))
            )
        if self._method.controls == "fdr":
            options["beta"] = settings.beta
        if self._method.controls and settings.alpha is not None:
            options["alpha"] = settings.alpha
        fit = self._method.estimator(trace, sigma=self._sigma(trace, taps), **options)
        return Result(settings, fit, true_changepoints=self._true_changepoints())

    def _idealized(self) -> Result:
        settings = self._settings
        preparation = self._prepared_for_events()
        sigma = (
            self._sigma(preparation.trace, None)
            if settings.sigma_method == "quiet"
            else settings.sigma
        )
        ideal = finish(
            preparation, settings.beta, settings.alpha, sigma, settings.closed, settings.refine
        )
        return Result(
            settings,
            ideal.segmentation,
            ideal,
            ideal.events(settings.dead_time),
            self._true_changepoints(),
        )

    def _prepared_for_events(self) -> Preparation:
        settings, trace = self._settings, self._source.trace
        if not settings.estimates_kernel(trace):
            return self._prepared(settings.kernel_taps(trace), settings.levels)
        usual = self._prepared(None, settings.levels)
        shape = settings.with_cutoff(1.0)
        if (shape.kernel, shape.poles, shape.kernel_length) == ("bessel", 4, None):
            return usual
        # The noise gives the cutoff, and the user the shape. A low-pass would hide that cutoff.
        noise = usual.learned.noise if settings.lowpass is None else self._noise()
        if noise.cutoff is None:
            return usual
        taps = settings.with_cutoff(noise.cutoff * (trace.sample_rate or 1)).kernel_taps(trace)
        return replace(self._prepared(taps, settings.levels), kernel_given=False)

    def _selected(self) -> Trace:
        def select() -> Trace:
            trace = excluding(self._source.trace, self._settings.exclude)
            trace = trace.crop(*self._settings.span) if self._settings.span else trace
            return smooth_outliers(trace) if self._settings.smooth_outliers else trace

        return self._kept(("selected", *self._values(_CONDITIONING[:3])), select)

    def _prepared(self, taps: Floats | None, levels: Any) -> Preparation:
        key = (*self._key("prepared"), None if taps is None else taps.tobytes(), levels)
        return self._kept(
            key,
            lambda: prepare(
                self._selected(), taps, levels, *self._removals, self._settings.lowpass, ()
            ),
        )

    def _conditioned(self) -> Trace:
        if any(self._removals):  # they are told from the signal by idealizing it
            return self._kept(self._key("levelled"), self._prepared(None, None).with_artefacts)
        trace, cutoff = self._selected(), self._settings.lowpass
        return (
            self._kept(
                self._key("filtered"), lambda: lowpassed(trace, lowpass_kernel(trace, cutoff))
            )
            if cutoff is not None
            else trace
        )

    def _noise(self) -> Noise:
        report("Estimating the filter")
        trace = self._conditioned() if self._settings.lowpass is None else self._selected()
        return self._kept(self._key("noise"), lambda: estimate_noise(trace))

    def _with_kernel_estimated(self) -> Settings:
        if (cutoff := self._noise().cutoff) is None:
            return replace(self._settings, kernel="taps", taps=(1.0,))
        return self._settings.with_cutoff(cutoff * (self._source.trace.sample_rate or 1))

    def _sigma(self, trace: Trace, taps: Floats | None) -> float | None:
        """σ; None for a noiseless trace, which the estimators recognise themselves."""
        settings = self._settings
        if settings.sigma is not None:
            return as_positive(settings.sigma, "σ (sigma)")
        if settings.sigma_method == "quiet":
            return self._quiet_sigma(trace)
        report("Estimating σ")
        lag = 1 if taps is None else len(taps)
        key = (*self._key("sigma"), settings.sigma_method, lag)
        return self._kept(key, lambda: estimate_sigma(trace, settings.sigma_method, lag)) or None

    def _quiet_sigma(self, trace: Trace) -> float:
        if self._settings.quiet is None:
            raise InputError("Choose the quiet stretch: a part of the trace with no jump in it.")
        start, stop = (
            edge - trace.offset + self._source.trace.offset for edge in self._settings.quiet
        )
        if start < 0 or stop > len(trace):  # it lies outside the analysed span
            unlimited = replace(self._settings, span=None)
            trace, (start, stop) = (
                Fitter(self._source, unlimited, self._memo)._conditioned(),
                self._settings.quiet,
            )
        if not (sigma := estimate_sigma(trace, "quiet", stretch=(start, stop))):
            raise InputError("The quiet stretch has no noise at all. Choose another.")
        return sigma

    def _true_changepoints(self) -> Ints | None:
        """Of the jumps in an excluded range, only their net effect can be found, at its end."""
        if (truth := self._source.truth) is None:
            return None
        if self._settings.exclude:
            truth = truth.copy()
            for start, stop in sorted(
                each for each in self._settings.exclude if each[0] < len(truth)
            ):
                truth[start:stop] = truth[start - 1 if start else min(stop, len(truth) - 1)]
        return changepoints_of(truth[slice(*self._settings.span or (None,))])

    def _values(self, names: tuple[str, ...]) -> tuple[Any, ...]:
        return tuple(getattr(self._settings, name) for name in names)

    def _key(self, what: str) -> tuple[Any, ...]:
        return (what, *self._values(_CONDITIONING), *self._removals)

    def _kept(self, key: Any, make: Callable[[], T]) -> T:
        if (value := self._memo.get(key)) is None:
            self._memo[key] = value = make()
        return value
