"""Estimating the standard deviation of the noise."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, as_count, subsample
from fdrseg_core.data.trace import as_trace
from fdrseg_core.errors import InputError

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_QUARTILE = 0.6744897501960817  # of the standard normal distribution
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
ONE_SIGMA = 0.1587  # the share of a normal distribution that lies 1 σ or more below its mean
_OUTLIER = 5  # in σ [cluster, slow]
# These tell noiseless steps from noise that is smaller than one step of the digitizer.
_FEWEST_REVERSALS, _REVERSING = 5, 0.3  # the share of changes undone at once [none]
_FEWEST_CHANGES, _CHANGING = 30, 0.03  # the share of samples that change [none]
_ONE_WAY = 0.4  # the excess of rises or of falls [none]
_SAME_SIZE, _MOSTLY = 0.1, 0.7  # how alike, and what share of, changes [digitized]
_SEVERAL_STEPS = 2.5  # of the digitizer [×5: digitized]
_FEWEST_TIES, _TIED = 3, 0.01  # the share of differences that are 0 [none]


def spread_by_iqr(values: Floats) -> float:
    low, high = np.quantile(values, [0.25, 0.75])
    return float(high - low) / (2 * _QUARTILE)


def spread_by_mad(values: Floats) -> float:
    return float(np.median(np.abs(values - np.median(values)))) / _QUARTILE


def _spread_by_sd(values: Floats) -> float:
    scale = float(np.abs(values).max()) or 1.0  # squares of amperes squared would underflow
    return scale * float(np.std(values / scale, ddof=1))


_ROBUST = {"iqr": spread_by_iqr, "mad": spread_by_mad}


def estimate_sigma(
    y: Any, method: str = "iqr", lag: int = 1, *, stretch: tuple[int, int] | None = None
) -> float:
    """The standard deviation σ of the noise on a step function; 0 if there is none.

    Parameters
    ----------
    y : array-like or Trace
        One-dimensional. An array must be finite; in a `Trace`, NaN marks a sample to skip.
    method : {"iqr", "mad", "sd", "quiet"}
        The first three measure the spread of the differences `y[i + lag] - y[i]`, and divide by
        sqrt(2); jumps do not mislead the first two. "quiet" is the plain standard deviation of a
        stretch that has no jump.
    lag : int
        For filtered noise, at least the kernel's length.
    stretch : (int, int), optional
        For "quiet", its start and stop. By default, the whole trace.

    Returns
    -------
    float
        σ, in the trace's unit.

    Examples
    --------
    >>> round(fs.estimate_sigma(fs.signals.blocks(sigma=10).trace))
    10
    """
    trace, lag = as_trace(y), as_count(lag, "The lag")
    if method == "quiet":
        values = (trace if stretch is None else trace.crop(*stretch)).present_values
        if len(values) < 3:
            raise InputError("The quiet stretch has fewer than 3 samples. Choose a longer one.")
        return _spread_by_sd(values - values[0])
    if method not in (*_ROBUST, "sd"):
        raise InputError(f"Unknown σ estimator {method!r}. Choose iqr, mad, sd or quiet.")

    values = trace.present_values
    if len(values) < lag + 3:
        if np.all(values == values[0]):
            return 0.0
        shorter = ", or a shorter kernel" if lag > 1 else ""
        raise InputError(
            f"The trace is too short to estimate σ: it has {len(values)} samples, and differences "
            f"at lag {lag} need {lag + 3}. Give sigma{shorter}."
        )
    with np.errstate(over="ignore"):
        differences = values[lag:] - values[:-lag]
    if not np.isfinite(differences).all():
        raise InputError("The trace's values are too large to subtract. Scale them down.")
    if method == "sd":
        sigma = _spread_by_sd(differences) / math.sqrt(2)
    elif _is_noiseless(differences, lag):
        return 0.0
    else:
        sigma = robust_spread(differences, _ROBUST[method]) / math.sqrt(2)
    rounding = 4 * math.ulp(float(np.median(np.abs(subsample(values, 1024)))))
    return sigma if sigma > rounding else 0.0


def _is_noiseless(differences: Floats, lag: int) -> bool:
    """Whether a mostly flat trace consists of noiseless steps.

    The alternative is noise smaller than one step of the digitizer, whose changes soon reverse.
    """
    changes = np.count_nonzero(differences)
    if 2 * changes > len(differences):
        return False
    signs = np.sign(differences)
    if np.count_nonzero(signs[lag:] * signs[:-lag] < 0) >= max(
        _FEWEST_REVERSALS, _REVERSING * changes
    ):
        return False
    # Filtered noise reverses more slowly. Its changes are frequent, go both ways, are mostly one
    # step of the digitizer in size, and range over several such steps.
    moves = differences[differences != 0]
    is_rare = changes < max(_FEWEST_CHANGES, _CHANGING * len(differences))
    if is_rare or abs(np.mean(np.sign(moves))) > _ONE_WAY:
        return True
    step = np.median(np.abs(moves))
    one_step = np.mean(np.abs(np.abs(moves) - step) < _SAME_SIZE * step) > _MOSTLY
    return not (one_step and np.ptp(np.cumsum(moves)) > _SEVERAL_STEPS * step * lag)


def robust_spread(differences: Floats, spread: Callable[[Floats], float]) -> float:
    """`spread` of the differences, dithered if a coarse digitizer has left many of them tied."""
    zeros = len(differences) - np.count_nonzero(differences)
    if zeros < max(_FEWEST_TIES, _TIED * len(differences)):
        return spread(differences)
    sizes = np.abs(differences[differences != 0])
    step = np.quantile(sizes, min(0.25, zeros / len(differences) / 2), method="lower")
    evenly = np.arange(len(differences)) * _GOLDEN_RATIO
    untied = spread(differences + step * (evenly - np.floor(evenly) - 0.5))
    if step < untied:
        return untied
    # If the noise takes only a few values, its quartiles understate it, so the SD is used too.
    return max(untied, _spread_by_sd(differences[np.abs(differences) < 4 * untied]))


def clipped_sd(residuals: Floats) -> float:
    """The standard deviation without outliers. It is a more efficient estimator than the MAD."""
    scale = spread_by_mad(subsample(residuals, 20_000)) or float(np.abs(residuals).max())
    if scale == 0:
        return 0.0
    scaled = residuals / scale
    kept = scaled[np.abs(scaled) < _OUTLIER]
    return scale * float(np.sqrt(np.mean(kept**2))) if len(kept) else scale
