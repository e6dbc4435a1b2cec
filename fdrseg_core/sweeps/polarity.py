"""Which way channels open after a stimulus, as the spread of the sweeps shows it."""

import numpy as np

from fdrseg_core._util.arrays import Floats
from fdrseg_core.channels.patch import Polarity
from fdrseg_core.sweeps.blocks import Scale, mean_of, range_of

_PARTED, _PARTED_NOISE = 0.6, 6.5  # the sweeps' range if any is open: in jumps; in σ
_SOON = 3  # samples after the sweeps have parted
_RESTING = 0.02  # of the pulse: a pause must be so much longer than usual to be a rest
_FIRST, _LAST, _USUAL = 2.0, 1.5, 0.4  # the votes of the start, the end, and the time open
_ALL = 0.8  # of the samples within the filter's rise
_DECIDED, _CLEAR, _CHANCE = 1.0, 1.3, 0.003  # votes; the chance that all start at one level


def direction_of(
    rows: Floats, ends: Floats, gates_at_rest: bool, scale: Scale, known: Polarity
) -> tuple[bool, bool]:
    """Whether openings go up, and whether that is unsure.

    `rows` are the pulse, on one baseline, and `ends` its lowest and highest level.
    """
    own = _votes_for_upwards(rows, scale)
    if known.is_settled or (known.sign and gates_at_rest):
        own = 0  # the votes suppose that the channel rests closed
    # A selective channel may reverse far from 0 mV. So many sweeps that all start from a level
    # that they then mostly leave outweigh a voltage alone.
    is_there = np.abs(rows - ends[int(own < 0)]) < scale.unit / 2
    all_start = is_there[:, : len(scale.noise.kernel)].mean() > _ALL
    is_clear = abs(own) > _CLEAR and all_start and is_there.mean() ** len(rows) < _CHANCE
    votes = own if is_clear or not known.sign else own + known.sign * known.weight
    is_weak = abs(votes) - (0 if is_clear else known.doubt) < _DECIDED
    return votes > 0, bool(np.ptp(ends) and (is_weak or own * known.sign < -_CLEAR))


def _votes_for_upwards(rows: Floats, scale: Scale) -> float:
    """Channels rest closed, so the first sweeps to stir and the last to settle are the open ones.
    And they are a little more often closed than open."""
    means = scale.means(rows)
    parted = range_of(means) > max(_PARTED * scale.unit, _PARTED_NOISE * scale.sigma)
    gating = np.flatnonzero(parted & (np.convolve(parted, np.ones(3))[1:-1] > 1))
    if len(gating) == 0:
        return 0.0
    first, last = gating[[0, -1]]
    # A fast channel can be open in most sweeps by the end of a block.
    onset = rows[:, max(first - 1, 0) * scale.block : (first + 1) * scale.block]
    least = max(_PARTED * scale.unit, (_PARTED_NOISE - 1) * scale.noise.sigma)
    stirring = np.hstack([onset[:, range_of(onset) > least], means[:, [first]]])[:, :_SOON]
    votes = _USUAL * _skew(means[:, gating]) + _FIRST * _skew(stirring)
    if means.shape[1] - last > 3 * np.diff(gating).max(initial=1) + _RESTING * means.shape[1]:
        votes += _LAST * _skew(means[:, [last]])
    return votes


def _skew(columns: Floats) -> float:
    """Their mean, within ±1."""
    centred = (columns - mean_of(columns)) / range_of(columns)
    return float(np.clip(np.mean(mean_of(centred**3) / mean_of(centred**2) ** 1.5), -1, 1))
