"""A smooth baseline under steps whose levels need not recur, fitted together with them.

Only the slopes within segments speak for the baseline, so no step can bend it. Under dense steps
those tell little, and a channel's recurring levels tell more.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats, Ints, in_blocks
from fdrseg_core.conditioning.coarse import CoarseSegmentation, coarse_segmentation
from fdrseg_core.conditioning.noise import estimate_noise
from fdrseg_core.data.trace import Trace
from fdrseg_core.estimators.multiscale import fdrseg

_PIECES = (2, 3, 4, 6, 9, 14, 20, 30, 45, 70, 100)  # of the cubic splines that are tried
_SHORTEST_PIECE, _SHORTEST_IF_STEEP = 25, 16  # blocks; shorter pieces would follow faint teeth
_MOST_BLOCKS = 100_000
_MOST_ROUNDS = 10
_MOST_LOOKS, _QUIETER = 4, 1.2  # another look follows if the noise has shrunk by this ratio
_ALPHA = 0.05  # of the segmentations
# Prices, as in Schwarz's criterion. A jump's is less among dense ones, but never under the least.
# A spline's is low, since it is the user who says that there is a drift.
_PER_JUMP, _LEAST_PER_JUMP, _PER_FREEDOM = 3, 2, 0.5
_PER_BEND = 0.5  # a further price, against no drift at all: bends follow faint steps cheaply
# A baseline that so widens the trace must leave so many times fewer jumps.
_WIDER, _FEWER = 1.5, 2.5


class _Fit(NamedTuple):
    """In blocks, and in units of their noise."""

    cost: float  # the squares that the steps leave, and the price of each
    edges: Ints
    freedom: int = 0  # of the spline
    spline: Callable[[Any], Any] = np.zeros_like

    @property
    def whole_cost(self) -> float:
        return self.cost + _PER_FREEDOM * self.freedom * math.log(self.edges[-1])


def trend_under_steps(trace: Trace, taps: Floats, rival: Floats | None = None) -> Floats | None:
    """The baseline at each sample that is present, with mean 0; None if it is flat.

    A `rival` baseline is returned in its place, unless it leaves clearly more to explain.
    """
    values = trace.present_values
    rows = np.arange(len(values)) if trace.present is None else trace.present
    coarse, levelled = _in_blocks(values, taps), None
    if coarse.sigma == 0:
        return rival
    for _ in range(_MOST_LOOKS):
        block, sigma = coarse.block, coarse.sigma
        means = in_blocks(values - values[0], block).mean(axis=1) / sigma
        flat = _steps(means)
        places = in_blocks(rows.astype(np.float64), block).mean(axis=1)
        best = _best_spline(means, flat, None if levelled is None else coarse.edges, places, rows)
        # A steep drift passes for slow, large noise, which hides the steps. So look again.
        levelled = values - sigma * best.spline(rows)
        coarse = _in_blocks(levelled, estimate_noise(levelled).kernel) if best.freedom else coarse
        if not 0 < _QUIETER * coarse.sigma * math.sqrt(coarse.block / block) < sigma:
            break
    # A slope can always stand in for one faint jump, which is no reason to believe in it.
    enough = best.whole_cost + _PER_JUMP * math.log(len(means))
    if rival is not None and _steps(means - in_blocks(rival, block).mean(1) / sigma).cost < enough:
        return rival  # even if a flat one does as well: dense steps can follow any drift
    if flat.cost < enough + _PER_BEND * max(best.freedom - 2, 0) * math.log(len(means)):
        return None
    baseline = sigma * best.spline(rows)
    return baseline - baseline.mean()


def _in_blocks(values: Floats, taps: Floats) -> CoarseSegmentation:
    size = math.ceil(len(values) / _MOST_BLOCKS)
    return coarse_segmentation(values, np.convolve(taps, np.full(size, 1 / size)))


def _best_spline(means: Floats, flat: _Fit, start: Ints | None, places: Floats, rows: Ints) -> _Fit:
    """`start` has the edges that an earlier baseline left, if there was one."""
    from scipy.interpolate import BSpline

    best, shortest = flat, _SHORTEST_PIECE if start is None else _SHORTEST_IF_STEEP
    for degree, breaks in _splines(places, rows[0], rows[-1], flat.edges, shortest):
        report("Fitting the baseline")
        knots = np.pad(breaks, degree, "edge")
        basis, freedom = BSpline.design_matrix(places, knots, degree), degree + len(breaks) - 2
        starts = [best.edges] if start is None else [best.edges, start]
        weights, fit = min((_alternated(basis, means, each) for each in starts), key=_cost)
        fit = fit._replace(freedom=freedom, spline=BSpline(knots, weights, degree))
        # Faint teeth are about as briefly told as a staircase on a steep slope.
        is_wild = np.std(means - basis @ weights) > _WIDER * np.std(means)
        is_believable = not is_wild or _FEWER * len(fit.edges) <= len(flat.edges)
        if is_believable and fit.whole_cost < best.whole_cost:
            best = fit
    return best


def _cost(attempt: tuple[Floats, _Fit]) -> float:
    return attempt[1].cost


def _splines(
    places: Floats, first: float, last: float, edges: Ints, shortest: int
) -> Iterator[tuple[int, Floats]]:
    """Degrees and the ends of pieces, ever finer: evenly spaced, and then as the uncorrected
    steps are, which crowd where the drift is steep."""
    yield from ((degree, np.array([first, last], dtype=np.float64)) for degree in (1, 2, 3))
    stairs = np.concatenate([[first], places[edges[1:-1]], [last]])
    for pieces in _PIECES:
        if pieces * shortest <= len(places):
            yield 3, np.linspace(first, last, pieces + 1)
            if pieces < len(stairs):
                yield 3, np.quantile(stairs, np.linspace(0, 1, pieces + 1))


def _steps(means: Floats) -> _Fit:
    edges = fdrseg(means, alpha=_ALPHA, sigma=1.0).edges
    squares = means @ means - np.sum(np.add.reduceat(means, edges[:-1]) ** 2 / np.diff(edges))
    prices = np.maximum(_PER_JUMP * np.log(np.diff(edges)), _LEAST_PER_JUMP * math.log(len(means)))
    return _Fit(float(squares + prices.sum()), edges)


def _alternated(basis: Any, means: Floats, edges: Ints) -> tuple[Floats, _Fit]:
    """The spline that suits the steps, then the steps that it leaves, until neither gains."""
    kept, best = np.zeros(basis.shape[1]), _Fit(math.inf, edges)
    for _ in range(_MOST_ROUNDS):
        weights = _beside_needed_jumps(basis, means, best.edges)
        if (fit := _steps(means - basis @ weights)).cost > best.cost - 1:
            break
        kept, best = weights, fit
    return kept, best


def _beside_needed_jumps(basis: Any, means: Floats, edges: Ints) -> Floats:
    """The spline's weights. A jump that it could stand in for would bend it, and so is dropped."""
    while True:
        weights, gains = _least_squares(basis, means, edges)
        weak = np.flatnonzero(gains < _PER_JUMP * math.log(len(means) / len(edges)))
        if len(weak) == 0:
            return weights
        # Only the weaker half: two beside each other may be one that is needed.
        edges = np.delete(edges, 1 + weak[np.argsort(gains[weak])[: (len(weak) + 1) // 2]])


def _least_squares(basis: Any, means: Floats, edges: Ints) -> tuple[Floats, Floats]:
    """The spline's weights, with a free level for each segment; and the squares that each jump
    explains beyond all else."""
    from scipy.sparse import csr_array

    lengths = np.diff(edges)
    averaging = csr_array((np.repeat(1 / lengths, lengths), np.arange(edges[-1]), edges))
    shapes, levels = (averaging @ basis).toarray(), averaging @ means
    gram = (basis.T @ basis).toarray() - (shapes.T * lengths) @ shapes
    covariance = np.linalg.pinv(gram, 1e-12, hermitian=True)
    weights = covariance @ (basis.T @ means - shapes.T @ (lengths * levels))
    rises = np.diff(shapes, axis=0)
    variances = 1 / lengths[1:] + 1 / lengths[:-1] + np.sum(rises @ covariance * rises, axis=1)
    return weights, (np.diff(levels) - rises @ weights) ** 2 / variances
