"""Fitting a curve to the points of one or several patches, with intervals that allow for both."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.kinetics.shares import Estimate

Z = 1.96
_ROUNDS = 4  # of fitting, and of measuring the scatter about the fit
_FEWEST_PATCHES = 3  # for a jackknife


class Model(NamedTuple):
    predict: Callable[[Floats, Floats], Floats]  # from the parameters, and the places
    start: Callable[[Floats, Floats], Sequence[float]]  # from the places, and the values
    bounds: tuple[Sequence[float], Sequence[float]]
    evened: Callable[[Any], Any]  # puts values on a scale on which their errors are about even
    is_determined: Callable[["Fit", Floats], bool]


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    parameters: Floats
    covariance: Floats
    quantile: float  # the half width of a 95% interval, in standard errors
    scatter: float  # of the points about the curve, beyond their own errors, on the even scale
    method: str = "pooled"  # or "each patch", or "jackknife"

    @classmethod
    def of(cls, model: Model, x: Floats, y: Floats, errors: Floats, start: Any = None) -> Self:
        """Weighted least squares. `errors` are on the even scale.

        Scatter beyond them is taken for a further error of every point (Paule and Mandel 1982).
        """
        from scipy.optimize import brentq, least_squares
        from scipy.special import stdtrit

        def misses(parameters: Floats) -> Floats:
            return model.evened(model.predict(parameters, x)) - model.evened(y)

        best = np.clip(model.start(x, y) if start is None else start, *model.bounds)
        freedom, scatter = len(x) - len(best), 0.0
        for _ in range(_ROUNDS):
            spread = np.hypot(errors, scatter)
            found = least_squares(
                lambda p, s=spread: misses(p) / s, best, bounds=model.bounds, x_scale="jac"
            )
            best, squares = found.x, misses(found.x) ** 2

            def excess(extra: float, squares: Floats = squares) -> float:
                return float(np.sum(squares / (errors**2 + extra**2)) - freedom)

            if freedom < 1 or excess(0) <= 0:
                break
            scatter = brentq(excess, 0, 2 * np.sqrt(squares.sum()))
        lengths = np.linalg.norm(found.jac, axis=0) + 1e-300
        scaled = found.jac / lengths
        covariance = np.linalg.inv(scaled.T @ scaled + 1e-14 * np.eye(len(best)))
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            covariance /= np.outer(lengths, lengths)
        # As far as the scatter sets the errors, they have only its degrees of freedom.
        share = np.mean(scatter**2 / (errors**2 + scatter**2))
        quantile = Z + share * (stdtrit(max(freedom, 1), 0.975) - Z)
        return cls(model, best, covariance, float(quantile), scatter)

    @classmethod
    def across(cls, model: Model, x: Floats, y: Floats, errors: Floats, patches: Ints) -> Self:
        """The patch is the unit of replication.

        If each can be fitted alone, this is their mean. If not, one curve is fitted to all, and
        each patch is left out in turn for its intervals.
        """
        whole, masks = cls.of(model, x, y, errors), [patches == each for each in np.unique(patches)]
        if len(masks) == 1 or not model.is_determined(whole, x):
            return whole

        def fits(masks: list[np.ndarray], spare: int) -> list[Self] | None:
            if any(len(np.unique(x[own])) < len(whole.parameters) + spare for own in masks):
                return None
            return [cls.of(model, x[own], y[own], errors[own], whole.parameters) for own in masks]

        n = len(masks)
        alone: list[Self] | None = fits(masks, spare=1)
        if alone and all(model.is_determined(f, x[m]) for f, m in zip(alone, masks, strict=True)):
            mean = np.mean([each.parameters for each in alone], axis=0)
            scatter = float(np.median([each.scatter for each in alone]))
            return replace(
                whole._spread(alone, 1 / n, "each patch"), parameters=mean, scatter=scatter
            )
        rests: list[Self] | None = fits([~own for own in masks], spare=0)
        if n >= _FEWEST_PATCHES and rests:
            return whole._spread(rests, (n - 1) ** 2 / n, "jackknife")
        return whole

    def estimate(self, index: int) -> Estimate:
        value = float(self.parameters[index])
        margin = self.quantile * float(np.sqrt(self.covariance[index, index]))
        return Estimate(value, value - margin, value + margin)

    def band(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """The curve, and the ends of its 95% interval at each place."""
        curve, steps = self.model.predict(self.parameters, x), 1e-6 * (1 + np.abs(self.parameters))
        moved = [self.model.predict(self.parameters + step, x) for step in np.diag(steps)]
        slopes = (np.array(moved) - curve).T / steps
        margin = self.quantile * np.sqrt(np.sum(slopes @ self.covariance * slopes, axis=1).clip(0))
        return curve, curve - margin, curve + margin

    def _spread(self, fits: Sequence[Self], factor: float, method: str) -> Self:
        from scipy.special import stdtrit

        covariance = factor * np.cov([each.parameters for each in fits], rowvar=False)
        quantile = float(stdtrit(len(fits) - 1, 0.975))
        return replace(self, covariance=covariance, quantile=quantile, method=method)
