"""A ramp's events in bands of voltage, so that it gives points as a family of steps does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fdrseg_core.channels.deferred import DeferredSegmentation
from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.kinetics.events import Events

_WIDTHS = (2, 5, 10, 20, 40)  # mV; the narrowest that gives no more than so many bands is used
_MOST_BANDS = 17
_FILLED = 0.8  # of a band's width must have been analysed


def bands_of(ideals: Sequence[Idealization], dead_time: float) -> Iterator[tuple[float, Events]]:
    """The middle of each band, and its events with the currents that they have there.

    Bands lie on round voltages, so that patches share them. That with the reversal is left out.
    """
    first = ideals[0]
    assert first.reversal is not None and first.scaled_to is not None
    voltages = [*map(_analysed_voltage, ideals)]
    seen = np.concatenate(voltages)
    low, high = np.nanmin(seen), np.nanmax(seen)
    width = next((each for each in _WIDTHS if (high - low) / each <= _MOST_BANDS), _WIDTHS[-1])
    for start in width * np.arange(np.floor(low / width), np.ceil(high / width)):
        inside = seen[(seen >= start) & (seen < start + width)]
        is_filled = len(inside) > 0 and np.ptp(inside) >= _FILLED * width
        if not is_filled or 0 < first.reversal - start < width:
            continue
        middle = float(start + width / 2)
        scale = (middle - first.reversal) / (first.scaled_to - first.reversal)
        parts = [
            _events_where(ideal, (voltage >= start) & (voltage < start + width), scale)
            for ideal, voltage in zip(ideals, voltages, strict=True)
        ]
        yield middle, Events.joined(parts).resolved(dead_time)


def _analysed_voltage(ideal: Idealization) -> np.ndarray:
    assert ideal.raw.voltage is not None
    return np.where(np.isnan(ideal.trace.values), np.nan, ideal.raw.voltage)


def _events_where(ideal: Idealization, inside: np.ndarray, scale: float) -> Events:
    """The rest of the sweep counts as a gap."""
    trace = replace(ideal.trace, values=np.where(inside, ideal.trace.values, np.nan))
    masked = DeferredSegmentation.of(lambda: ideal.segmentation, trace=trace)
    events = replace(ideal, segmentation=masked).events(0)
    return replace(events, amplitudes=scale * events.amplitudes)
