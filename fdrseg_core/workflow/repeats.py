"""Repeating an analysis: over the values of β, and over the sweeps of a recording."""

from dataclasses import dataclass, replace

import numpy as np

from fdrseg_core._runtime.progress import steps
from fdrseg_core._util.arrays import Floats, Ints
from fdrseg_core.data.evaluation import matched_pairs
from fdrseg_core.errors import InputError
from fdrseg_core.io.recording import Recording
from fdrseg_core.kinetics.events import Events
from fdrseg_core.workflow.analysis import Analysis, analyze
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import FileOrigin, Source

BETAS = (0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 0.9)


@dataclass(frozen=True)
class BetaPath:
    """For each β, ascending: the change-points, and the least β down to which each persists."""

    betas: Floats
    changepoints: list[Ints]
    persistence: list[Floats]
    offset: int = 0  # of the analysed span, from which the change-points count
    method: str = "fdrseg"  # whose path it is, as in `Settings`


def path_settings(settings: Settings) -> Settings:
    """Those of the first method that has a β, or else of the FDRSeg that suits the first one."""
    first = replace(settings.of_first(), edits=())
    if METHODS[first.method].controls == "fdr":
        return first
    if settings.second and METHODS[settings.second].controls == "fdr":
        return replace(settings.of_second(), edits=())
    method = "dfdrseg" if METHODS[first.method].filtered else "fdrseg"
    return replace(first, method=method, alpha=None)


def beta_path(analysis: Analysis) -> BetaPath:
    """Fit again at each β from 0.01 to 0.9, and follow the change-points.

    One persists if the fit at the next lower β has one that is matched to it. Of an idealization,
    the transitions are followed, as they are before any edit.

    Parameters
    ----------
    analysis : Analysis
        The path is that of the first of its methods that controls the FDR. If none does, as with
        SMUCE alone, it is that of FDRSeg, or of D-FDRSeg after J-SMURF.

    Returns
    -------
    BetaPath
        For each of its `betas`, the `changepoints` and their `persistence`: the least β down to
        which each is found. Its `method` says whose they are.

    Examples
    --------
    >>> analysis = fs.analyze(fs.signals.blocks(sigma=2).trace)
    >>> len(fs.beta_path(analysis).changepoints[0])
    11
    """
    settings = path_settings(analysis.settings)
    found: list[Ints] = []
    persistence: list[Floats] = []
    for beta in steps("Following β", BETAS):
        at_beta = replace(settings, beta=beta, alpha=settings.alpha and beta)
        jumps = analyze(analysis.source, at_beta, memo=analysis.memo).first.jumps
        since = np.full(len(jumps), beta)
        if found:
            lower, higher = matched_pairs(found[-1], jumps, analysis.fit.n).T
            since[np.isin(jumps, higher)] = persistence[-1][np.isin(found[-1], lower)]
        found.append(jumps)
        persistence.append(since)
    return BetaPath(np.array(BETAS), found, persistence, analysis.fit.trace.offset, settings.method)


def pooled_events(analysis: Analysis, recording: Recording) -> Events:
    """The events of every sweep in this one's series, whichever of them was analysed.

    They are `Analysis.events` with the setting `pool`.

    Parameters
    ----------
    analysis : Analysis
        An idealization of one sweep, from `Source.recorded`.
    recording : Recording
        The one that has that sweep.

    Returns
    -------
    Events
        Their `sweeps` are the recording's numbers.

    Examples
    --------
    >>> recording = fs.read(fs.sample_path("simulated_channel.csv"))
    >>> analysis = fs.analyze(fs.Source.recorded(recording), fs.Settings("idealize"))
    >>> len(fs.pooled_events(analysis, recording)) == len(analysis.first.events)  # one sweep
    True
    """
    if analysis.ideal is None or not isinstance(analysis.source.origin, FileOrigin):
        raise InputError("Only an idealization of a file's sweep can be pooled with the others.")
    origin, settings = analysis.source.origin, analysis.settings.of_first()
    source = Source.recorded(recording, origin.options, origin.channel, origin.sweep)
    events = analyze(source, replace(settings, together=True, pool=True), memo=analysis.memo).events
    assert events is not None
    return events if events.sweeps.any() else _numbered(events, source)


def _numbered(events: Events, source: Source) -> Events:
    """A sweep that has no repeats keeps its number too."""
    is_alone = source.series is not None and len(source.series.traces) == 1
    return replace(events, sweeps=events.sweeps + (source.sweep or 0)) if is_alone else events
