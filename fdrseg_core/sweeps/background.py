"""All in the sweeps that is not the channel, and a first guess at it that needs no levels.

The steps of the stimulus cut a sweep into epochs. Each epoch has a transient that all the sweeps
share, a leak, and an offset for each sweep.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints, covered, subsample
from fdrseg_core.channels.levels import modes
from fdrseg_core.channels.patch import Polarity
from fdrseg_core.errors import InputError
from fdrseg_core.sweeps.baselines import first_baselines
from fdrseg_core.sweeps.blocks import Scale, extended, median_of
from fdrseg_core.sweeps.edges import passive_edges, unsteady
from fdrseg_core.sweeps.polarity import direction_of
from fdrseg_core.sweeps.transient import bin_means, first_transient, ringing_in, through_knots

_MOST_SWEEPS = 60  # that are needed to find what they share
_SHORTEST = 16  # samples in an epoch
_ROUNDS = 3  # of the offsets and the transient, each from the other
_SAME = 0.3  # of a jump: currents so near are at one level
# A `_movement` that is locked: with no step before it, and late after one. A dozen channels that
# open together reach half of the first.
_OUTRUNS, _UNSETTLED = 4, 1.3
_FAR = 5  # in σ
_RARE = 0.005  # of an epoch; a level with less is not the closed one


class Search(NamedTuple):
    """What is to be taken out of the sweeps, and what is known beforehand."""

    offsets: bool
    locked: bool
    polarity: Polarity
    steps: Sequence[int]  # of the voltage, if it is known
    pulse: Bools  # the samples among which the pulse is to be found


class _Epoch(NamedTuple):
    offsets: Floats
    transient: Floats
    levels: Floats  # the commonest first
    means: Floats  # of some sweeps' blocks, less the offsets and the transient


@dataclass(frozen=True)
class Background:
    scale: Scale
    edges: Ints  # of the epochs, from 0
    offsets: Floats  # by sweep and epoch
    blanked: Bools  # the moments at which the locked current cannot be subtracted
    template: Floats | None = None  # the transients and the leaks
    main: int = 0  # the epoch of the pulse
    reach: tuple[float, float] = (-np.inf, np.inf)  # of the currents in it
    closed: float = np.nan  # the current, if the sweeps rest there before the pulse
    is_polarity_unsure: bool = False  # and the leak depends on it
    unlike: tuple[int, ...] = ()  # the epochs whose openings have another size than the pulse's

    @classmethod
    def guessed(cls, rows: Floats, search: Search) -> Self:
        """`rows` are the sweeps, after any low-pass. Their unsteady spikes are blanked in place."""
        some, length = _some(rows), rows.shape[1]
        scale, starts = Scale.of(some), np.array(search.steps, dtype=np.int64)
        if search.locked and len(starts) == 0:
            starts = passive_edges(some, scale)
        if not (search.locked and (len(starts) > 0 or _movement(some, scale) > _OUTRUNS)):
            return cls._unlocked(rows, scale, search)
        is_apart = (np.diff(starts, prepend=0) >= _SHORTEST) & (starts <= length - _SHORTEST)
        edges = np.array([0, *starts[is_apart], length])
        spans = [slice(*each) for each in pairwise(edges)]
        blanked = np.concatenate([unsteady(some[:, each], scale.noise.sigma) for each in spans])
        rows[:, blanked] = np.nan

        spreads = np.nansum(np.abs(some - median_of(some)), axis=0) * search.pulse[:length]
        main = int(np.add.reduceat(spreads, edges[:-1]).argmax())
        with suppress(InputError):  # a pulse may be too short to have a scale of its own
            scale = Scale.of(some[:, spans[main]])
        epochs = [_epoch(rows[:, spans[0]], None, scale, search)]
        epochs += [_epoch(rows[:, each], epochs[0].offsets, scale, search) for each in spans[1:]]
        if not search.steps and _is_gating_alone(epochs, main, scale):
            return cls._unlocked(rows, scale, search)
        offsets = np.column_stack([each.offsets for each in epochs])
        found = cls(scale, edges, offsets, blanked, main=main)
        return found._with_leaks(rows[:, spans[main]], epochs, search.polarity)

    @classmethod
    def _unlocked(cls, rows: Floats, scale: Scale, search: Search) -> Self:
        offsets, length = _offsets(scale.means(rows), None, scale, search), rows.shape[1]
        return cls(scale, np.array([0, length]), offsets[:, None], np.zeros(length, dtype=bool))

    def _with_leaks(self, rows: Floats, epochs: list[_Epoch], polarity: Polarity) -> Self:
        """They bring the closed levels of all the epochs together. `rows` are the pulse's."""
        scale, pulse = self.scale, epochs[self.main]
        if len(epochs) == 1:
            return replace(self, template=pulse.transient)
        ends = np.array([pulse.levels.min(), pulse.levels.max()])
        reach = ends + np.array([-1, 1]) * max(scale.unit / 2, _FAR * scale.noise.sigma)
        shares = self.shares(self.edges[self.main + 1])[:, self.edges[self.main] :]
        levelled = _some(rows, 4) - _some(self.offsets, 4) @ shares - pulse.transient
        levelled[(levelled < reach[0]) | (levelled > reach[1])] = np.nan
        gates_at_rest = self.main > 0 and len(epochs[0].levels) > 1
        is_upward, is_unsure = direction_of(levelled, ends, gates_at_rest, scale, polarity)
        end = np.min if is_upward else np.max

        # An epoch that gates as the pulse does is closed at the same end. Any other rests closed.
        extents = np.array([np.ptp(each.levels) for each in epochs]) - np.ptp(ends)
        is_alike = np.abs(extents) <= _SAME * scale.unit
        is_alike[0] = self.main == 0
        pairs = zip(epochs, is_alike, strict=True)
        closed = np.array([end(each.levels) if alike else each.levels[0] for each, alike in pairs])
        leaks, currents = closed - closed[0], pulse.levels - closed[self.main]
        parts = list(zip(epochs, closed, leaks, strict=True))
        return replace(
            self,
            template=np.concatenate([each.transient + leak for each, _, leak in parts]),
            reach=tuple(reach - leaks[self.main]) if self.main and scale.jump else self.reach,
            closed=closed[0] if np.ptp(ends) else np.nan,
            is_polarity_unsure=is_unsure,
            unlike=tuple(
                place
                for place, (each, at, _) in enumerate(parts)
                if place != self.main and _has_other_levels(each.means - at, currents, scale)
            ),
        )

    def sharpened(self, detail: Floats, reach: int) -> Self:
        """With the `detail` that a low-pass took from the mean sweep, put back near each step."""
        if self.template is None:
            return self
        is_near = covered(self.edges[1:-1], self.edges[1:-1] + reach, len(detail))
        return replace(self, template=self.template + is_near * np.nan_to_num(detail))

    def locked_in(self, length: int) -> Floats:
        """For a sweep of any length, with NaN where it is blanked."""
        curve = np.zeros(len(self.blanked)) if self.template is None else self.template
        blanked = np.pad(self.blanked, (0, max(length - len(curve), 0)))[:length]
        return np.where(blanked, np.nan, extended(curve, length))

    def removed_from(self, sweeps: Sequence[Floats]) -> Iterator[Floats]:
        longest = max(map(len, sweeps))
        shared, shares = self.locked_in(longest), self.shares(longest)
        rise, (low, high) = len(self.scale.noise.kernel), self.reach
        for values, offsets in zip(sweeps, self.offsets, strict=True):
            rest = values - shared[: len(values)] - offsets @ shares[:, : len(values)]
            # An opening at another voltage, which the filter carries over into the pulse.
            start = rest[self.edges[self.main] :][:rise]
            if np.any((start < low) | (start > high)):
                start[:] = np.nan
            yield rest

    def shares(self, length: int) -> Floats:
        """Of each epoch (row) in each sample. One gives way to the next through the filter."""
        rise = np.append(0, np.cumsum(self.scale.noise.kernel))
        begun = rise.take(np.arange(1, length + 1) - self.edges[1:-1, None], mode="clip")
        return -np.diff(begun, axis=0, prepend=1, append=0)


def _movement(rows: Floats, scale: Scale) -> float:
    """How far the sweeps move together, over the most that one of them differs from the rest."""
    if np.isnan(means := scale.means(rows)).all():
        return 0.0
    shared = median_of(means - median_of(means.T)[:, None])
    own = means - shared
    difference = np.nanmax(np.abs(own - median_of(own.T)[:, None]))
    return float(
        (np.nanmax(shared) - np.nanmin(shared)) / max(difference, 1e-9 * scale.unit, 1e-300)
    )


def _is_gating_alone(epochs: list[_Epoch], main: int, scale: Scale) -> bool:
    """Whether the steps lead only to the pulse's own levels, as when an agonist opens every
    channel at once. Then there is neither a spike nor a leak."""
    low, high = epochs[main].levels.min(), epochs[main].levels.max()
    usual = np.concatenate([each.transient + each.levels[0] for each in epochs])
    margin = _SAME * scale.unit + scale.noise.sigma
    return bool(high > low and low - margin < usual.min() and usual.max() < high + margin)


def _some(rows: Floats, more: int = 1) -> Floats:
    return subsample(rows, more * _MOST_SWEEPS)


def _epoch(rows: Floats, earlier: Floats | None, scale: Scale, search: Search) -> _Epoch:
    """`earlier` are the offsets of the first epoch."""
    length, ringing = rows.shape[1], ringing_in(_some(rows), scale)
    some = _some(rows) - ringing
    settled, transient = length // 2, np.zeros(length)
    if _movement(some[:, settled:], scale) > _UNSETTLED:
        transient = through_knots(median_of(bin_means(some)), length)
        transient -= transient[-1]
    for _ in range(_ROUNDS):
        means = scale.means((some - transient)[:, settled:])
        offsets = _offsets(means, None if earlier is None else _some(earlier), scale, search)
        before, settled = transient, min(settled, 2 * scale.block)
        transient = first_transient(some - offsets[:, None], means - offsets[:, None], scale)
        if np.abs(transient - before).max() < _SAME * scale.unit:
            break
    transient += ringing
    means = scale.means(rows) - scale.means(transient[None])
    offsets = _offsets(means[:, settled // scale.block :], earlier, scale, search)
    means = _some(means, 4) - _some(offsets, 4)[:, None]
    return _Epoch(offsets, transient, _levels(means[:, settled // scale.block :], scale), means)


def _offsets(means: Floats, earlier: Floats | None, scale: Scale, search: Search) -> Floats:
    """A sweep that keeps to one level fits any of them. Then its `earlier` offset tells which,
    unless the sweeps are steadier without those, as they are if the channel gates at rest."""
    if not search.offsets:
        return np.zeros(len(means))
    starts = [np.zeros(len(means))] + ([] if earlier is None else [earlier])
    moves = [first_baselines(means - each[:, None], scale) for each in starts]
    best = int(np.argmin([np.abs(np.diff(each)).sum() for each in moves]))
    return starts[best] + moves[best]


def _levels(means: Floats, scale: Scale) -> Floats:
    values = subsample(means[~np.isnan(means)])
    if len(values) == 0 or not scale.unit:
        return np.array([np.median(values) if len(values) else 0.0])
    values = values.clip(*np.quantile(values, [_RARE / 2, 1 - _RARE / 2]))
    found = modes(values, np.ones(len(values)), max(scale.sigma / 2, scale.unit / 20), 0.8, 2)
    return np.array(found or [np.median(values)])


def _has_other_levels(means: Floats, currents: Floats, scale: Scale) -> bool:
    """Whether some block is far beyond the `currents`, or three running lie between them."""
    margin = max(_SAME * scale.unit, _FAR * scale.sigma)
    is_beyond = (means < currents.min() - 2 * margin) | (means > currents.max() + 2 * margin)
    is_off = np.abs(means[..., None] - currents).min(axis=-1) > margin
    return bool(is_beyond[:, 1:].any() or np.any(is_off[:, 2:] & is_off[:, 1:-1] & is_off[:, :-2]))
