"""The curves' formulas, each with a first guess and a test that its points determine it."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.experiments.regression import Fit, Model, Z

_TINY = 1e-9


def _angle(shares: Floats) -> Floats:
    """Shares near 0 or 1 are known more closely than those between, and their angles evenly."""
    return np.arcsin(np.sqrt(np.clip(shares, _TINY, 1 - _TINY)))


def _sigmoid(z: Floats) -> Floats:
    return (1 + np.tanh(z / 2)) / 2


def _logs(concentrations: Floats) -> Floats:
    return np.log(np.maximum(concentrations, 1e-300))


def _line_start(x: Floats, y: Floats) -> Sequence[float]:
    slope, intercept = np.polyfit(x, y, 1)
    return 1000 * slope, -intercept / (slope or _TINY)


def _sigmoid_start(x: Floats, y: Floats) -> tuple[float, float, float]:
    """The midpoint, the width with its sign, and the top: the best on a coarse grid."""
    middles, span = np.linspace(x.min(), x.max(), 15)[:, None, None], np.ptp(x)
    widths = span * np.array([-0.3, -0.12, -0.05, 0.05, 0.12, 0.3])[:, None]
    shapes = y.min() + np.ptp(y) * _sigmoid((x - middles) / widths)
    row, column = np.unravel_index(np.sum((shapes - y) ** 2, axis=2).argmin(), shapes.shape[:2])
    return float(middles[row, 0, 0]), float(widths[column, 0]), float(np.clip(y.max(), 1e-3, 0.999))


def _has_slope(fit: Fit, _places: Floats) -> bool:
    return bool(abs(fit.parameters[0]) > Z * np.sqrt(fit.covariance[0, 0]))


def _spans_midpoint(fit: Fit, places: Floats) -> bool:
    """It lies among the places, and is known to well within their range."""
    middle, error = fit.parameters[0], np.sqrt(fit.covariance[0, 0])
    return bool(places.min() < middle < places.max() and Z * error < np.ptp(places) / 3)


LINE = Model(
    lambda p, x: p[0] * (x - p[1]) / 1000,
    _line_start,
    ([-np.inf] * 2, [np.inf] * 2),
    lambda currents: currents,
    _has_slope,
)
BOLTZMANN = Model(
    lambda p, x: p[2] * _sigmoid((x - p[0]) / p[1]),
    _sigmoid_start,
    ([-np.inf, -np.inf, 0], [np.inf, np.inf, 1]),
    _angle,
    _spans_midpoint,
)


@cache
def hill(has_floor: bool) -> Model:
    """The parameters are log EC₅₀, h with its sign, P_max, and any P_min."""

    def predict(p: Floats, x: Floats) -> Floats:
        floor = p[3] if has_floor else 0
        return floor + (p[2] - floor) * _sigmoid(p[1] * (_logs(x) - p[0]))

    def start(x: Floats, y: Floats) -> Sequence[float]:
        logs = _logs(np.maximum(x, x[x > 0].min() / 10))
        middle, width, top = _sigmoid_start(logs, y)
        return [middle, 1 / width, top, max(y.min() / 2, 1e-3)][: 3 + has_floor]

    count = 3 + has_floor
    bounds = ([-np.inf, -np.inf, 0, 0][:count], [np.inf, np.inf, 1, 1][:count])
    return Model(predict, start, bounds, _angle, lambda f, x: _spans_midpoint(f, _logs(x[x > 0])))
