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
from fdrseg_core.exports.catalogue import Framing, export
from fdrseg_core.exports.record import Record
from fdrseg_core.io.reading import read
from fdrseg_core.io.recording import ReadOptions, Recording
from fdrseg_core.noise.kernels import bessel_kernel, gaussian_kernel, moving_average_kernel
from fdrseg_core.noise.sigma import estimate_sigma
from fdrseg_core.progress import Progress
from fdrseg_core.quantiles.thresholds import global_quantile, local_quantiles
from fdrseg_core.samples import sample_path
from fdrseg_core.segmentation import Segmentation
from fdrseg_core.studies import signals
from fdrseg_core.trace import Trace
from fdrseg_core.version import __version__
from fdrseg_core.workflow.analysis import Analysis, analyze
from fdrseg_core.workflow.batch import Job, Outcome, run_batch, summary_table
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source

__all__ = [
    "Analysis",
    "Cancelled",
    "Discoveries",
    "Framing",
    "InputError",
    "Job",
    "Outcome",
    "Progress",
    "ReadError",
    "ReadOptions",
    "Record",
    "Recording",
    "Segmentation",
    "Settings",
    "Source",
    "Trace",
    "__version__",
    "analyze",
    "bessel_kernel",
    "changepoints_of",
    "dfdrseg",
    "discoveries",
    "discovery_intervals",
    "estimate_sigma",
    "export",
    "fdrseg",
    "gaussian_kernel",
    "global_quantile",
    "local_quantiles",
    "location_error",
    "mise",
    "moving_average_kernel",
    "read",
    "run_batch",
    "sample_path",
    "signals",
    "smuce",
    "summary_table",
    "v_measure",
]
