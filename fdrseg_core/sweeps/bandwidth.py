"""A low-pass for sweeps whose openings are lost in an amplifier's high-frequency noise."""

import numpy as np

from fdrseg_core._util.arrays import Floats, subsample
from fdrseg_core.filters.kernels import gaussian_kernel
from fdrseg_core.filters.response import filtered

_PIECE, _MOST_PIECES, _FEWEST_PIECES = 256, 1000, 30  # samples in a piece, for a spectrum
_QUIET = 0.2  # the quantile of the pieces' power that has no gating in it
_STEEP, _CORNER = 6, 2  # times the least power: its peak; where the low-pass is put
_CLEAR = 6  # in σ: so wide a current needs no low-pass
_TRIMMED = 0.001


def needed_lowpass(rows: Floats) -> float | None:
    """As a fraction of the sample rate. The decoder's noise is white before a filter, so it can
    make no use of a band in which the noise keeps rising."""
    from scipy.ndimage import median_filter

    pieces = rows[:, : rows.shape[1] // _PIECE * _PIECE].reshape(-1, _PIECE)
    pieces = pieces[:: max(len(pieces) // _MOST_PIECES, 1)]
    pieces = pieces[~np.isnan(pieces).any(axis=1)]
    if len(pieces) < _FEWEST_PIECES:
        return None
    centred = (pieces - pieces.mean(axis=1, keepdims=True)) * np.hanning(_PIECE)
    power = np.quantile(np.abs(np.fft.rfft(centred)) ** 2, _QUIET, axis=0)[2:]
    power = median_filter(power, 3)  # which leaves out tones
    lowest = int(power[: power.argmax() + 1].argmin())
    if power.max() <= _STEEP * power[lowest]:
        return None
    corner = (2 + lowest + int(np.argmax(power[lowest:] > _CORNER * power[lowest]))) / _PIECE
    smooth = filtered(pieces.ravel(), gaussian_kernel(corner))
    extent = np.ptp(np.quantile(subsample(smooth), [_TRIMMED, 1 - _TRIMMED]))
    return corner if extent < _CLEAR * np.median(pieces.std(axis=1)) else None
