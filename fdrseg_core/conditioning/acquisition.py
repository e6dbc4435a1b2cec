"""How a trace was acquired, which says what its hum and its baseline may do."""

from typing import NamedTuple

import numpy as np

from fdrseg_core._util.arrays import Bools, Floats, Ints
from fdrseg_core.conditioning import hum
from fdrseg_core.data.trace import Trace


class Locked(NamedTuple):
    """What a stimulus adds to every sweep, beyond the first guess that was already subtracted."""

    wave: Floats  # at each sample that is present
    template: Floats  # through one sweep
    offsets: Floats  # by sweep and epoch


class Acquisition:
    """In one piece. `sweeps.joining` overrides these for sweeps that are laid end to end."""

    def joints(self, trace: Trace) -> Ints:
        """The samples, of those that are present, at which a new sweep and its baseline begin."""
        return np.empty(0, dtype=np.int64)

    def recorded(self) -> Bools | None:
        """Which rows were recorded, if some only join sweeps."""
        return None

    def tones(self, values: Floats) -> Floats:
        return hum.tones(values)

    def hum_wave(self, values: Floats, frequencies: Floats) -> Floats:
        return hum.measure(values, frequencies).wave

    def locked(self, trace: Trace, residuals: Floats) -> Locked | None:
        return None

    def hum_in(self, trace: Trace, residuals: Floats, frequencies: Floats) -> hum.Hum | None:
        """`residuals` and the hum's wave are over the samples that are present."""
        if not len(frequencies):
            return None
        wave = self.hum_wave(trace.with_present(residuals).values, frequencies)
        return hum.Hum(frequencies, wave if trace.present is None else wave[trace.present])


ONE_PIECE = Acquisition()
