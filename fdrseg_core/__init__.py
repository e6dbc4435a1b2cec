"""Exact multiscale change-point segmentation with control of the false discovery rate.

>>> import fdrseg_core as fs
>>> fs.fdrseg(fs.signals.blocks(sigma=2).trace, beta=0.1).changepoints[:3].tolist()
[204, 266, 307]
"""

from fdrseg_core.errors import Cancelled, InputError, ReadError
from fdrseg_core.estimators import dfdrseg, fdrseg, smuce
from fdrseg_core.evaluation import (
    Discoveries,
    changepoints_of,
    discoveries,
    discovery_intervals,
    location_error,
    mise,
    v_measure,
)
from fdrseg_core.io.reading import read
from fdrseg_core.io.recording import ReadOptions, Recording
from fdrseg_core.noise.kernels import bessel_kernel, gaussian_kernel, moving_average_kernel
from fdrseg_core.noise.sigma import estimate_sigma
from fdrseg_core.progress import Progress
from fdrseg_core.quantiles.thresholds import global_quantile, local_quantiles
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.studies import signals
from fdrseg_core.trace import Trace
from fdrseg_core.version import __version__

__all__ = [
    "Cancelled",
    "Discoveries",
    "InputError",
    "Progress",
    "ReadError",
    "ReadOptions",
    "Recording",
    "Segmentation",
    "Trace",
    "__version__",
    "bessel_kernel",
    "changepoints_of",
    "dfdrseg",
    "discoveries",
    "discovery_intervals",
    "estimate_sigma",
    "fdrseg",
    "gaussian_kernel",
    "global_quantile",
    "local_quantiles",
    "location_error",
    "mise",
    "moving_average_kernel",
    "read",
    "signals",
    "smuce",
    "v_measure",
]
