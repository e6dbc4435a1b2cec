"""Which settings, and whether the zoom, survive a change of trace."""

from dataclasses import replace
from typing import Any

import fdrseg_core as fs
from fdrseg_core.samples import SAMPLES
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import header_cutoff
from fdrseg_core.workflow.source import FileOrigin


def _subject(source: fs.Source | None) -> Any:
    """What stays the same across sweeps of one channel, or seeds of one signal."""
    origin = source and source.origin
    if isinstance(origin, FileOrigin):
        return origin.sha256, origin.options, origin.channel
    return origin and origin.signal


def same_axis(before: fs.Source | None, after: fs.Source) -> bool:
    return bool(
        before and _subject(before) == _subject(after) and len(before.trace) == len(after.trace)
    )


def carried_over(settings: fs.Settings, before: fs.Source | None, after: fs.Source) -> fs.Settings:
    """The settings for a new trace: those that described the old one are dropped."""
    if _subject(before) == _subject(after):
        if settings.levels is None and settings.closed:  # another sweep may have other levels
            settings = replace(settings, closed=-1)
        return settings if same_axis(before, after) else settings.without_ranges()
    kept = {
        name: getattr(settings, name)
        for name in ("method", "beta", "alpha", "second", "second_alpha")
    }
    method, filtered = METHODS[settings.method], bool(header_cutoff(after.trace))
    stays = (
        after.trace.positions is None
        if settings.method == "idealize"
        else method.filtered == filtered
    )
    if not stays:
        kept |= {"method": "auto", "alpha": None}
    if settings.second and METHODS[settings.second].filtered and not header_cutoff(after.trace):
        kept |= {"second": None, "second_alpha": None}
    kept["smooth_outliers"] = after.trace.groups is not None and after.name in SAMPLES
    if settings.sigma_method != "quiet":
        kept["sigma_method"] = settings.sigma_method
    return fs.Settings(**kept)
