"""Learning a trace's hum, drift, noise and levels together, each from what the others leave."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.channels.levelling import Layout, Levelling, levelled
from fdrseg_core.channels.levels import find_levels
from fdrseg_core.channels.model import ChannelModel
from fdrseg_core.channels.outline import outlines
from fdrseg_core.channels.revision import revised
from fdrseg_core.channels.rise import Rise, measured_rise
from fdrseg_core.conditioning.acquisition import ONE_PIECE, Acquisition
from fdrseg_core.conditioning.first_pass import FAINTEST_HUM, Cleaned, first_pass
from fdrseg_core.conditioning.hum import Hum
from fdrseg_core.conditioning.noise import (
    HIGHEST_CUTOFF,
    InitialNoise,
    Noise,
    cutoff_of,
    from_residuals,
    initial_noise,
)
from fdrseg_core.conditioning.selection import CleaningSettings
from fdrseg_core.conditioning.tracking import tracked
from fdrseg_core.data.trace import Trace
from fdrseg_core.filters.kernels import MOST_TAPS, correlation_time
from fdrseg_core.filters.settings import header_cutoff
from fdrseg_core.kinetics.dwells import Dwells

# In brackets: the calibration cases that hold each value. See docs/idealization.md.
_MOST_ROUNDS, _SEARCHING_ROUNDS = 10, 2  # the first ones look for new tones [deep78]
_LONG = 500_000  # samples, in which gating can hardly hide a tone [none]
_LEAST_HUM = 0.1  # in σ; less is left in [×5: deep1]
# A ratio of memories: beyond it, the noise is not white before the filter.
_OWN_COLOUR = 1.2  # [rising, test2]
_OUTVOTED = 1.5  # a ratio of cutoffs [none]
_SAME_LEVELS = 3  # models within 1/3 of a jump are the same [none]
_SAME_MEMORY, _SAME_COUNT = 1.15, 1.03  # ratios from round to round [cluster, deep44]


@dataclass(frozen=True)
class ChannelFit:
    """One explanation of a trace. All arrays are over the samples that are present."""

    signal: Cleaned
    noise: Noise  # as measured, whichever kernel was used
    model: ChannelModel
    dwells: Dwells
    slowest: float
    cutoff: float | None  # of the filter, whichever kernel was used
    rise: Rise | None = None
    layout: Layout = field(default_factory=Layout)

    @property
    def rendered(self) -> Floats:
        return self.model.rendered(self.dwells)

    @property
    def states(self) -> Ints:
        return self.dwells.compact_states()

    def residuals(self, values: Floats | None = None) -> Floats:
        """Of the cleaned signal, or of other values."""
        return self.model.residuals(self.signal.values if values is None else values, self.dwells)

    def with_model(self, model: ChannelModel) -> Self:
        return replace(self, model=model, dwells=model.decoded(self.signal.values))


@dataclass(frozen=True)
class Learner:
    """`taps` and `levels` are held fixed if given."""

    trace: Trace
    taps: Floats | None
    levels: Floats | None
    cleaning: CleaningSettings
    acquisition: Acquisition = ONE_PIECE

    @cached_property
    def _first_look(self) -> tuple[Cleaned, InitialNoise]:
        """The trace less any hum, with its drift still in it, and a first guess at its noise."""
        least_hum = FAINTEST_HUM if self.cleaning.remove_hum else None
        return first_pass(self.trace, self.taps, least_hum, lambda _: False, self.acquisition)

    def start(self, flat: bool = False) -> ChannelFit:
        """A first guess, from the histograms of the trace less any drift."""
        signal, initial = self._first_look
        may_drift = self.cleaning.remove_drift and not flat
        if may_drift and (drift := tracked(initial.coarse)) is not None:
            signal = replace(signal, drift=drift)
        return self._started(signal, Layout())

    def outlined(self) -> Iterator[ChannelFit]:
        """Guesses from the best outlines, unless these find the baseline and the gain steady."""
        signal, initial = self._first_look
        unit, noise = initial.coarse.jump, initial.noise
        for outline in outlines(initial.coarse, self.levels) if self.cleaning.remove_drift else ():
            layout = Layout.of(outline, signal.values, unit)
            knots, n = outline.pieces.times, len(signal.values)
            slow = Levelling.of(outline.parts, knots, layout, unit, noise.sigma, noise.kernel, n)
            if any(part is not None for part in slow):
                yield self._started(replace(signal, **slow._asdict()), layout)

    def _started(self, signal: Cleaned, layout: Layout) -> ChannelFit:
        plain, initial = self._first_look
        if signal is not plain:
            initial = initial_noise(signal.values, self.taps)
        noise, coarse = initial.noise, initial.coarse
        amplitudes = find_levels(signal.values, coarse) if self.levels is None else self.levels
        model = ChannelModel.first(
            amplitudes,
            noise.sigma,
            noise.kernel if self.taps is None else self.taps,
            dwell=coarse.n / len(coarse.levels),
            jump=coarse.jump or float(np.diff(amplitudes).max(initial=0)),
        )
        model = replace(model, is_typed=self.levels is not None)
        dwells = model.decoded(signal.values)
        return ChannelFit(signal, noise, model, dwells, initial.slowest, noise.cutoff, None, layout)

    def settled(self, channel: ChannelFit, revise: bool = True) -> ChannelFit:
        """After as many rounds as it needs. `revise` lets it add and drop levels."""
        tried: set[bytes] | None = set() if revise and self.levels is None else None
        for turn in range(_MOST_ROUNDS):
            report("Learning the levels and the noise")
            before, fit = channel, channel.rendered
            channel = self._conditioned(channel, fit, turn)
            channel = self._relearned(channel, np.subtract(channel.signal.values, fit, fit), tried)
            if _has_settled(before, channel):
                break
        return channel

    def _conditioned(self, channel: ChannelFit, fit: Floats, turn: int) -> ChannelFit:
        """With all that its dwells show to be no channel's. `fit` is their rendering."""
        trace, old, model = self.trace, channel.signal, channel.model
        mains, residuals = old.hum, old.residuals(fit)
        if self.cleaning.remove_hum and (mains or (turn == 0 and len(fit) < _LONG)):
            residuals += mains.wave if mains else 0
            mains = self._hum_in(residuals, channel, search=turn < _SEARCHING_ROUNDS)
            residuals -= mains.wave if mains else 0
        if not model.sigmas.all():
            return replace(channel, signal=Cleaned(old.recorded, mains))
        residuals += old.locked.wave if old.locked else 0
        locked = self.acquisition.locked(trace, residuals)
        residuals -= locked.wave if locked else 0
        if not self.cleaning.remove_drift:
            return replace(channel, signal=Cleaned(old.recorded, mains, locked))
        joints = self.acquisition.joints(trace)
        slow, layout = levelled(old, residuals, model, channel.dwells, channel.layout, joints)
        return replace(channel, signal=Cleaned(old.recorded, mains, locked, *slow), layout=layout)

    def _hum_in(self, residuals: Floats, channel: ChannelFit, search: bool) -> Hum | None:
        if (known := channel.signal.hum) and not search:
            frequencies = known.frequencies
        else:
            frequencies = self.acquisition.tones(self.trace.with_present(residuals).values)
        found = self.acquisition.hum_in(self.trace, residuals, frequencies)
        return found if found and found.rms > _LEAST_HUM * channel.noise.sigma else None

    def _relearned(
        self, channel: ChannelFit, residuals: Floats, tried: set[bytes] | None
    ) -> ChannelFit:
        dwells, free_levels = channel.dwells, self.levels is None
        states, settled = channel.states, dwells.settled(channel.model.taps)
        model = channel.model.updated(dwells, residuals, states, settled, free_levels)
        quietest = int(np.argmax(model.sigmas == model.main_sigmas(dwells).min()))
        shift = model.amplitudes[quietest] - channel.model.amplitudes[quietest]
        quiet = settled & (states == quietest)
        noise = from_residuals(residuals, shift, quiet, channel.slowest) or channel.noise

        rise = measured_rise(channel.signal.values, model, dwells)
        is_given = self.taps is not None and len(self.taps) > 1
        named = cutoff_of(model.taps) if is_given else named_cutoff(self.trace)
        cutoff = _likeliest_cutoff(named, noise, rise)
        taps = Noise(0, cutoff).kernel if self.taps is None else self.taps
        slowness = correlation_time(noise.kernel) / correlation_time(taps)
        is_coloured = slowness < 1 / _OWN_COLOUR or (self.taps is None and slowness > _OWN_COLOUR)
        model = replace(model, taps=taps, colour=noise.kernel if is_coloured else taps)
        if channel.signal.wander:  # where the amplitude is low, the noise has been magnified
            residuals = residuals * np.minimum(channel.signal.wander.gain, 1)
        if tried is not None and (other := revised(model, dwells, residuals, states)):
            # A level that was added and then dropped is not tried again.
            mark = np.round(other.amplitudes / (other.jump or 1) * _SAME_LEVELS).tobytes()
            if len(other.amplitudes) < len(model.amplitudes) or mark not in tried:
                model = other
            tried.add(mark)
        return replace(channel, noise=noise, cutoff=cutoff, rise=rise).with_model(model)


def named_cutoff(trace: Trace) -> float | None:
    """The header's, as a fraction of the sample rate."""
    named = header_cutoff(trace)
    return named and max(named / (trace.sample_rate or 1), 2 / MOST_TAPS)


def _likeliest_cutoff(named: float | None, noise: Noise, rise: Rise | None) -> float | None:
    """The header's, or else the noise's, unless the shape of the transitions rules it out."""
    shown = rise.cutoff if rise else None
    if named and shown and noise.cutoff and 1 / _OUTVOTED < shown / named < _OUTVOTED:
        # Dense gating distorts the transitions a little, so the noise has to agree.
        is_faster = noise.cutoff > _SAME_MEMORY * named
        is_slower = named > _SAME_MEMORY * noise.cutoff
        if not is_faster and (shown > named or not is_slower):
            return named
    for cutoff in [noise.cutoff] if named is None else [named, noise.cutoff]:
        if rise is None or not rise.rules_out(cutoff):
            return cutoff if cutoff and cutoff <= HIGHEST_CUTOFF else None
    return shown


def _has_settled(before: ChannelFit, after: ChannelFit) -> bool:
    memories = [correlation_time(each.model.taps) for each in (before, after)]
    counts = [len(each.dwells.times) for each in (before, after)]
    return (
        len(before.model.amplitudes) == len(after.model.amplitudes)
        and max(memories) < _SAME_MEMORY * min(memories)
        and max(counts) <= _SAME_COUNT * min(counts)
    )
