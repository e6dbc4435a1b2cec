"""Sweeps made ready for one fit: less a first background, cut to the window, and joined."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats, bridged
from fdrseg_core.channels.closed import Clue
from fdrseg_core.channels.learning import ChannelFit
from fdrseg_core.channels.patch import Polarity
from fdrseg_core.channels.preparation import Preparation
from fdrseg_core.conditioning.first_pass import FAINTEST_HUM, first_pass
from fdrseg_core.conditioning.hum import Hum
from fdrseg_core.conditioning.plateau import Plateau
from fdrseg_core.conditioning.selection import CleaningSettings, lowpass_kernel
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace
from fdrseg_core.sweeps import mains
from fdrseg_core.sweeps.background import Background, Search
from fdrseg_core.sweeps.blocks import Scale, extended, mean_of, snapped, stacked
from fdrseg_core.sweeps.joining import Joined

_RESTING = 8  # log odds that the level at which the sweeps begin is closed
_ALIGNED = 20  # the same if the leak was chosen to put them there, when no other level can be
_LEAST_REST = 70  # a rest lasts 1/70 of the sweep; pCLAMP holds for 1/64
_AT_REST, _NO_CHANCE = 0.9, 2.5  # the share of the sweeps at one level; in standard errors
_MOSTLY = 0.8  # of an epoch must count, for the fit to move its baselines
_PLAIN = 5  # in σ of a block, a jump that cannot be overlooked
_FEW = 16  # samples, by which a window may overlap another epoch
_LONGEST_RISE = 10  # samples; hum itself makes the filter look slower
_LONG_TIME, _LONG = 2, 20_000  # a sweep whose drift can be followed: in seconds, or else in samples


@dataclass(frozen=True)
class Aligned:
    joined: Joined
    cleaning: CleaningSettings  # what is left to the fit
    taps: Floats | None  # of the recording's filter, if given, or if a low-pass will hide it
    background: Background
    hum: Hum | None  # of the first sweep
    drift: float  # the greatest that was taken out of a long sweep
    start: int  # of the window
    narrowed: Span | None  # the pulse, if the rest was left out for its other openings
    rests: Floats  # the current at which each sweep begins; NaN if that tells nothing

    @classmethod
    def of(
        cls,
        sweeps: Sequence[Trace],
        taps: Floats | None,
        cleaning: CleaningSettings,
        subtract_locked: bool,
        polarity: Polarity,
        plateau: Plateau | None,
        window: Span | None,
    ) -> Self:
        report("Learning what the sweeps share")
        like, inside, length = sweeps[0], slice(*window or (None,)), max(map(len, sweeps))
        is_long = len(like) >= (_LONG_TIME * like.sample_rate if like.sample_rate else _LONG)
        counted = np.zeros(length, dtype=bool)
        counted[inside] = True
        pulse = counted & plateau.marks(length) if plateau else counted
        values, drift = [each.values for each in sweeps], 0.0
        if is_long and cleaning.remove_drift:
            values, drift = _without_drift(sweeps, taps, plateau)
        smoothing = None if cleaning.lowpass is None else lowpass_kernel(like, cleaning.lowpass)
        if smoothing is not None and taps is None:
            taps = Scale.of(stacked(values)).noise.kernel

        early = 0 if smoothing is None else len(smoothing) // 2
        steps = [each - early for each in plateau.steps] if plateau else []
        for step in steps:  # a low-pass lets each step show before it comes
            pulse[step : step + early] = False
        search = Search(bool(cleaning.remove_drift), subtract_locked, polarity, steps, pulse)
        background, hum = _guessed(values, smoothing, search), None
        if cleaning.remove_hum and (found := _without_hum(values, background)):
            values, hum = found
            background = _guessed(values, smoothing, search)

        epochs = np.searchsorted(background.edges[1:-1], np.arange(length), "right")
        pulse, narrowed = pulse if plateau else pulse & (epochs == background.main), None
        is_mixed = np.count_nonzero(np.isin(epochs[counted], background.unlike)) > _FEW
        # At a known other voltage, samples count only if it is plain to see that nothing opens.
        is_plain = subtract_locked and smoothing is None and not (drift or background.blanked.any())
        is_plain &= background.scale.jump > _PLAIN * background.scale.sigma
        is_mixed |= bool(plateau) and not (is_plain and background.edges[-1] == length)
        if is_mixed and np.any(pulse != counted):
            counted, narrowed = pulse, (int(pulse.argmax()), length - int(pulse[::-1].argmax()))
        # The closed stretches outside a window tell a baseline better than the openings inside it.
        if not is_long and np.mean(counted[epochs == background.main]) < _MOSTLY:
            cleaning = replace(cleaning, remove_drift=False)

        size, parts, rests = max(np.nanmax(np.abs(each)) for each in values), [], []
        for each in background.removed_from(values):
            rests.append(each[: len(each) // _LEAST_REST + 1].mean())
            parts.append(snapped(np.where(counted[: len(each)], each, np.nan)[inside], size))
        if not (subtract_locked or counted.all()):  # a leak may part the rest from the window
            rests = [np.nan]
        rising, start = background.scale.noise.kernel if taps is None else taps, inside.start or 0
        reach = len(rising) + 2 + (0 if smoothing is None else len(smoothing))
        joined = Joined.of(parts, like, rising, reach)
        if background.template is not None:
            template = extended(background.template, length)[inside]
            edges, shares = background.edges - start, background.shares(length)[:, inside]
            joined = replace(joined, template=template, edges=edges, shares=shares)
        return cls(joined, cleaning, taps, background, hum, drift, start, narrowed, np.array(rests))

    def resting_clues(self, channel: ChannelFit) -> list[Clue]:
        """Before a stimulus, far more sweeps are closed than chance would have."""
        levels, dwells = channel.model.amplitudes, channel.dwells
        if not np.isnan(self.background.closed):
            level = int(np.abs(levels - self.background.closed).argmin())
            return [Clue(level, _ALIGNED, "is where the sweeps begin")]
        misses = np.abs(self.rests[:, None] - levels)
        shares = np.mean(misses < np.diff(levels).min(initial=np.inf) / 2, axis=0)
        level = int(shares.argmax())
        usual = dwells.occupancy(len(levels))[level] / dwells.n
        excess = (shares[level] - usual) / np.sqrt((usual * (1 - usual) + 1e-9) / len(misses))
        is_rest = shares[level] > _AT_REST and excess > _NO_CHANCE
        return [Clue(level, _RESTING, "is where the sweeps begin")] if is_rest else []

    def refined(self, preparation: Preparation, shift: float) -> Self:
        """With what the fit has added to it. `shift` was taken from every sweep before the fit."""
        signal, found = preparation.channel.signal, self.background
        found = replace(found, offsets=found.offsets + shift)
        if signal.offsets:
            starts = np.array([each.start for each in self.joined.rows])
            present = preparation.trace.present
            places = starts if present is None else np.searchsorted(present, starts)
            found = replace(found, offsets=found.offsets + signal.offsets.at(places)[:, None])
        if signal.locked and found.template is not None:
            template = found.template.copy()
            part = template[self.start :][: len(signal.locked.template)]
            part += signal.locked.template[: len(part)]
            found = replace(found, template=template, offsets=found.offsets + signal.locked.offsets)
        return replace(self, background=found)


def _guessed(sweeps: list[Floats], smoothing: Floats | None, search: Search) -> Background:
    """From the sweeps after any low-pass, but to be subtracted before it."""
    from scipy.ndimage import convolve1d

    if smoothing is None:
        return Background.guessed(stacked(sweeps), search)
    rows = stacked(sweeps)
    mean = bridged(mean_of(rows))
    found = Background.guessed(convolve1d(rows, smoothing), search)
    return found.sharpened(mean - convolve1d(mean, smoothing), 4 * len(smoothing))


def _without_hum(sweeps: list[Floats], background: Background) -> tuple[list[Floats], Hum] | None:
    """A short window could not show it, and it blurs the levels by which the sweeps are aligned."""
    rows, noise = stacked([*background.removed_from(sweeps)]), background.scale.noise
    rise = min(len(noise.kernel) // 2 + 1, _LONGEST_RISE)
    if rows.shape[1] <= 2 * rise or len(frequencies := mains.tones_in(rows, rise)) == 0:
        return None
    waves = mains.waves_in(rows, frequencies, rise)
    if (hum := Hum(frequencies, waves[0].copy())).rms < FAINTEST_HUM * noise.sigma:
        return None
    pairs = zip(sweeps, waves, strict=True)
    return [each - np.pad(wave, (0, len(each)))[: len(each)] for each, wave in pairs], hum


def _without_drift(
    sweeps: Sequence[Trace], taps: Floats | None, plateau: Plateau | None
) -> tuple[list[Floats], float]:
    """And its greatest range. Within a long sweep it would blur the levels, as hum does."""
    values, greatest = [], 0.0
    for sweep in sweeps:
        steady = plateau.alone_in(sweep) if plateau else sweep
        is_seen = not np.isnan(steady.values).all()
        if (
            is_seen
            and (drift := first_pass(steady, taps, None, lambda _: True)[0].drift) is not None
        ):
            greatest = max(greatest, float(np.ptp(drift)))
            sweep = replace(sweep, values=sweep.values - bridged(steady.with_present(drift).values))
        values.append(sweep.values)
    return values, greatest
