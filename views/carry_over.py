"""Which settings, and whether the zoom, survive a change of trace."""

from dataclasses import replace

import fdrseg_core as fs
from fdrseg_core.samples import SAMPLES
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import header_cutoff
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.loading import successor


def settings_for(settings: fs.Settings, before: fs.Source | None, after: fs.Source) -> fs.Settings:
    """The settings for a new trace: those that described another signal are dropped."""
    if before is None or not _same_signal(before, after):
        return _for_another_signal(settings, after)
    if len(before.trace) != len(after.trace):
        settings = settings.without_ranges()
    if _is_reread(before, after):
        return _in_units_of(after.trace, before.trace, settings)
    if settings.levels is None and settings.closed:  # another sweep may have other levels
        return replace(settings, closed=-1)
    return settings


def framing_for(framing: fs.Framing, before: fs.Source | None, after: fs.Source) -> fs.Framing:
    """The same samples stay in view, if the new trace has them."""
    limits = framing.x_limits
    if not (before and _same_signal(before, after) and len(before.trace) == len(after.trace)):
        limits = None
    elif limits and _is_reread(before, after):
        left, right = after.trace.axis_at([before.trace.index_at(each) for each in limits]).tolist()
        limits = (left, right)
    return replace(framing, x_limits=limits, y_limits=None)


def _same_signal(before: fs.Source, after: fs.Source) -> bool:
    """True across the sweeps of one channel, its reading options, and the seeds of one signal."""
    old, new = before.origin, after.origin
    if _is_reread(before, after):
        return successor(before.trace, (after.trace,)) is not None
    if isinstance(old, FileOrigin) and isinstance(new, FileOrigin):
        return (old.sha256, old.channel) == (new.sha256, new.channel)
    both_simulated = isinstance(old, SimulatedOrigin) and isinstance(new, SimulatedOrigin)
    return both_simulated and before.name == after.name


def _is_reread(before: fs.Source, after: fs.Source) -> bool:
    old, new = before.origin, after.origin
    if not (isinstance(old, FileOrigin) and isinstance(new, FileOrigin)):
        return False
    return old.sha256 == new.sha256 and old.options != new.options


def _in_units_of(new: fs.Trace, old: fs.Trace, settings: fs.Settings) -> fs.Settings:
    """With a rate, settings are in Hz and seconds; without one, they count in samples."""
    if bool(new.sample_rate) == bool(old.sample_rate):
        return settings
    ratio = (new.sample_rate or 1) / (old.sample_rate or 1)
    return replace(
        settings,
        cutoff=settings.cutoff and settings.cutoff * ratio,
        lowpass=settings.lowpass and settings.lowpass * ratio,
        dead_time=settings.dead_time and settings.dead_time / ratio,
    )


def _for_another_signal(settings: fs.Settings, source: fs.Source) -> fs.Settings:
    kept = {
        name: getattr(settings, name)
        for name in ("method", "beta", "alpha", "second", "second_alpha")
    }
    filtered = bool(header_cutoff(source.trace))
    if settings.method == "idealize":
        suits = source.trace.positions is None
    else:
        suits = METHODS[settings.method].filtered == filtered
    if not suits:
        kept |= {"method": "auto", "alpha": None}
    filtered = filtered or kept["method"] == "idealize"
    if settings.second and METHODS[settings.second].filtered and not filtered:
        kept |= {"second": None, "second_alpha": None}
    kept["smooth_outliers"] = source.trace.groups is not None and source.name in SAMPLES
    if settings.sigma_method != "quiet":
        kept["sigma_method"] = settings.sigma_method
    return fs.Settings(**kept)
