"""Following a drifting baseline under the steps, without bending them."""

import math

import numpy as np

from fdrseg_core.arrays import Floats, Ints
from fdrseg_core.noise.sketch import Sketch

_MOST_WINDOWS = 600
_MOST_BINS = 3000
_STIFFNESS = 1 / 50  # the share of the trace over which drift is taken to be straight
_PENALTY = 0.05  # in windows; one clean transition weighs about ten times as much


def tracked(rough: Sketch) -> Floats | None:
    """A first baseline, for every sample, while the levels are still unknown; None if it is flat.

    Each window's amplitude histogram is slid onto the sum of those before it. It may slide by only
    a small part of a jump, so a jump is never taken for drift.
    """
    if rough.sigma == 0 or len(rough.levels) < 2:
        return None
    if rough.jump == 0:
        return smoothed(
            rough.per_sample(rough.means), rough.sigma * math.sqrt(rough.block), rough.block
        )
    length = max(32, len(rough.means) // _MOST_WINDOWS)
    count = len(rough.means) // length
    if count < 12 or len(rough.levels) < (5 if rough.jump > 3 * rough.sigma else 30):
        return None
    sparse = not rough.dense_jump and np.median(np.repeat(rough.lengths, rough.lengths)) > 30
    values = np.repeat(rough.levels, rough.lengths) if sparse else rough.means
    low, high = np.quantile(values, [0.0005, 0.9995])
    step = max(rough.jump / 40, (high - low) / _MOST_BINS)
    bins = np.rint((np.clip(values, low, high) - low) / step).astype(np.int64)
    windows = bins[: count * length].reshape(count, length)

    shifts = _aligned(windows, blur=max(2.5, rough.sigma / step / 3))
    sharpness = [
        np.sum(_blurred(np.bincount((each - each.min()).ravel()), 2.5) ** 2)
        for each in (windows, windows - shifts[:, None])
    ]
    if sharpness[1] < 1.15 * sharpness[0] or np.std(shifts) * step < rough.jump / 10:
        return None
    # A baseline that darts about is following sub-levels, or noise.
    lag = max(2, count // 80)
    if np.var(shifts[lag:] - shifts[:-lag]) > 0.4 * np.var(shifts):
        return None
    per_sample = np.interp(
        np.arange(rough.n), (np.arange(count) + 0.5) * length * rough.block, shifts * step
    )
    return smoothed(per_sample, 0.0, rough.block)


def smoothed(residuals: Floats, long_run_sigma: float, memory: float) -> Floats | None:
    """The slow part of the residuals, with mean 0; None if noise alone could explain it.

    The smoothing is chosen by cross-validation, but spans at least 1% of the trace and a few
    hundred independent samples.
    """
    length = max(math.ceil(25 * memory), len(residuals) // _MOST_WINDOWS)
    count = len(residuals) // length
    if count < 8:
        return None
    means = residuals[: count * length].reshape(count, length).mean(axis=1)
    means, error = means - means.mean(), long_run_sigma / math.sqrt(length)
    scale = float(np.abs(means).max()) or 1.0
    widths = np.geomspace(max(2, count / 200), count / 2, 8)
    width = min(
        widths,
        key=lambda width: np.mean(
            ((means - _local_line(means, width, leave_out=True)) / scale) ** 2
        ),
    )
    baseline = _local_line(means, width)
    # Smoothed noise has about count / (3.5 width) degrees of freedom.
    freedom = count / (3.5 * width) + 1
    if np.linalg.norm(baseline / scale) <= math.sqrt(2 * freedom + 20) * error / scale:
        return None
    centres = (np.arange(count) + 0.5) * length
    ends = (
        baseline[[0, -1]]
        + np.array([baseline[0] - baseline[1], 3 * (baseline[-1] - baseline[-2])]) / 2
    )
    curve = np.interp(
        np.arange(len(residuals)),
        [0, *centres, (count + 1) * length],
        [ends[0], *baseline, ends[1]],
    )
    return curve - curve.mean()


def level_errors(residuals: Floats, states: Ints, memory: float) -> Floats:
    """How far each sample's level is misplaced against the others, under a drifting baseline.

    Means would not tell: a level that is visited late in a rising trace lies higher. So only what
    a smooth curve cannot follow is compared with the states (Speckman's partially linear fit).
    """
    length = max(math.ceil(25 * memory), len(residuals) // _MOST_WINDOWS)
    count, levels = len(residuals) // length, int(states.max()) + 1
    if count < 8 or levels == 1:
        return np.zeros(len(residuals))
    windows = np.repeat(np.arange(count), length)
    cells = windows * levels + states[: len(windows)]
    shares = np.bincount(cells, minlength=count * levels).reshape(count, levels) / length
    means = np.bincount(windows, residuals[: len(windows)]) / length
    width = max(2, count * _STIFFNESS)
    rough_means, *rough_shares = (each - _local_line(each, width) for each in (means, *shares.T))
    # The penalty keeps a level that is hardly visited where it is.
    design = np.array(rough_shares)
    errors = np.linalg.solve(design @ design.T + _PENALTY * np.eye(levels), design @ rough_means)
    return errors[states] - errors[states].mean()


def _local_line(values: Floats, width: float, leave_out: bool = False) -> Floats:
    """Local linear regression, with Gaussian weights."""
    offsets = np.arange(1 - len(values), len(values), dtype=np.float64)
    weights = np.exp(-0.5 * (offsets / width) ** 2) * ((offsets != 0) | (not leave_out))
    ones = np.ones(len(values))
    s0, s1, s2 = (np.convolve(weights * offsets**power, ones, "valid") for power in range(3))
    t0, t1 = (np.convolve(weights * offsets**power, values, "valid") for power in range(2))
    return (s2 * t0 - s1 * t1) / (s0 * s2 - s1**2)


def _blurred(counts: np.ndarray, width: float) -> Floats:
    reach = math.ceil(3 * width)
    return np.convolve(counts, np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2))[
        reach:-reach
    ]


def _aligned(windows: np.ndarray, blur: float) -> np.ndarray:
    """How many bins each window lies above the first."""
    top = int(windows.max()) + 1
    size, moves = 3 * top + 40, np.arange(-6, 7)
    template, shifts = np.zeros(size), np.zeros(len(windows), dtype=np.int64)
    shift = 0
    for index, window in enumerate(windows):
        places = window + top + 20
        if index:
            density = np.log(template / template.max() + 0.01)
            scores = density[places - (shift + moves)[:, None]].mean(axis=1) - 0.004 * np.abs(moves)
            shift = int(np.clip(shift + moves[scores.argmax()], -top, top))
        shifts[index] = shift
        template += _blurred(np.bincount(places - shift, minlength=size), blur)
    return shifts
