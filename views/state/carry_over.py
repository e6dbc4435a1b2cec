"""Which of the settings, the view and the marks survive a change of trace."""

from dataclasses import asdict, replace
from typing import NamedTuple

import fdrseg_core as fs
from fdrseg_core._runtime.samples import SAMPLES
from fdrseg_core.data.trace import voltage_in_words
from fdrseg_core.filters.settings import header_cutoff
from fdrseg_core.workflow.methods import METHODS
from fdrseg_core.workflow.settings import PARAMETERS, MethodSettings
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin
from views.persistence.marks import History, Marks
from views.state.loading import Loaded, matching_trace


class CarriedState(NamedTuple):
    settings: fs.Settings
    framing: fs.Framing
    marks: Marks
    history: History


def carried_over(state: CarriedState, before: fs.Source | None, loaded: Loaded) -> CarriedState:
    """Return the state for a newly loaded trace.

    Saved work on that trace is restored. If a record or a link overrides its settings, the change
    goes into the history, so that Undo can reverse it.
    """
    after, record, earlier = loaded.builder.source, loaded.record, loaded.earlier
    if earlier:
        state = CarriedState(earlier.settings, earlier.framing, earlier.marks, earlier.history)
        if earlier.record["input"]["samples"] != len(after.trace):  # the zoom was another sweep's
            state = state._replace(framing=replace(earlier.framing, x_limits=None, y_limits=None))
        settings = state.settings
    else:
        settings = _settings_for(state.settings, before, after)
        state = state._replace(framing=_framing_for(state.framing, before, after))
    if record:
        settings = record.settings
        if record.data_difference(after):
            settings = replace(settings.without_ranges(), reject=(), exclude_in=(), edits=())
    settings = (loaded.settings or settings).resolved(after.trace)
    if not (earlier or _has_same_samples(before, after)):
        return CarriedState(settings, state.framing, Marks(), History())
    marks = state.marks
    if marks.cursors and max(marks.cursors) >= len(after.trace):
        marks = replace(marks, cursors=None)
    return CarriedState(
        settings, state.framing, marks, state.history.noting(state.settings, settings)
    )


def _settings_for(settings: fs.Settings, before: fs.Source | None, after: fs.Source) -> fs.Settings:
    """The settings for a new trace: those that described another signal are dropped."""
    if before is None or not _same_signal(before, after):
        return _for_another_signal(settings, after)
    if isinstance(after.origin, SimulatedOrigin) and before.origin != after.origin:
        settings = replace(settings, edits=())
    if settings.takes("together") and before.series is not None and before.series is after.series:
        return settings  # they apply to every sweep
    if len(before.trace) != len(after.trace):
        settings = settings.without_ranges()
        if is_reread(before, after):
            settings = replace(settings, edits=())
    if is_reread(before, after):
        return _in_units_of(after.trace, before.trace, settings)
    if voltage_in_words([before.trace]) != voltage_in_words([after.trace]):
        # The current may have reversed.
        polarity = {name: PARAMETERS[name].default for name in ("voltage", "direction", "closed")}
        settings = replace(settings, **polarity)
    if settings.levels is None and settings.closed:  # another sweep may have other levels
        return replace(settings, closed=-1)
    return settings


def _framing_for(framing: fs.Framing, before: fs.Source | None, after: fs.Source) -> fs.Framing:
    """Keep the same samples in view, if the new trace has them."""
    limits = framing.x_limits
    if not (before and _same_signal(before, after) and len(before.trace) == len(after.trace)):
        limits = None
        if not (before and _same_signal(before, after)):  # an edit may have switched it on
            framing = replace(framing, hidden=framing.hidden | {"filtered"})
    elif limits and is_reread(before, after):
        left, right = after.trace.axis_at([before.trace.index_at(each) for each in limits]).tolist()
        limits = (left, right)
    if not (
        before
        and _same_signal(before, after)
        and before.trace.sample_rate == after.trace.sample_rate
    ):
        framing = replace(framing, display_filter=None)
    return replace(framing, x_limits=limits, y_limits=None)


def _has_same_samples(before: fs.Source | None, after: fs.Source) -> bool:
    """Whether the marks and the undo history still refer to the same samples."""
    if isinstance(after.origin, SimulatedOrigin):
        return before is not None and before.origin == after.origin
    return before is not None and _same_signal(before, after)


def _same_signal(before: fs.Source, after: fs.Source) -> bool:
    """Whether two sources differ only in the sweep, the reading options or the simulated noise."""
    old, new = before.origin, after.origin
    if is_reread(before, after):
        return matching_trace(before.trace, (after.trace,)) is not None
    if isinstance(old, FileOrigin) and isinstance(new, FileOrigin):
        return (old.sha256, old.channel) == (new.sha256, new.channel)
    both_simulated = isinstance(old, SimulatedOrigin) and isinstance(new, SimulatedOrigin)
    return both_simulated and before.name == after.name


def is_reread(before: fs.Source, after: fs.Source) -> bool:
    old, new = before.origin, after.origin
    if not (isinstance(old, FileOrigin) and isinstance(new, FileOrigin)):
        return False
    return old.sha256 == new.sha256 and old.options != new.options


def _in_units_of(new: fs.Trace, old: fs.Trace, settings: fs.Settings) -> fs.Settings:
    """Convert frequencies and times when a trace gains or loses its sample rate.

    With a rate they are in Hz and seconds, and without one they count in samples.
    """
    if bool(new.sample_rate) == bool(old.sample_rate):
        return settings
    ratio = (new.sample_rate or 1) / (old.sample_rate or 1)
    factors = {"Hz": ratio, "s": 1 / ratio}
    scaled = {
        name: value * factors[PARAMETERS[name].unit]
        for name, value in settings.changed().items()
        if PARAMETERS[name].unit in factors
    }
    return replace(settings, **scaled)


def _for_another_signal(settings: fs.Settings, source: fs.Source) -> fs.Settings:
    """Start from the default settings, but keep the chosen methods if they suit the new trace."""
    trace, filtered = source.trace, bool(header_cutoff(source.trace))
    kept = fs.Settings(**asdict(MethodSettings.within(settings)))
    method = METHODS[kept.method]
    # A method that measures the filter needs no header, but it does need evenly spaced samples.
    suits = trace.positions is None if method.measures_noise else method.filtered == filtered
    if not suits:
        kept = replace(kept.with_method("auto"), alpha=None)
    expects_filter = filtered or (suits and method.measures_noise)
    if kept.second and METHODS[kept.second].filtered and not expects_filter:
        kept = kept.of_first()
    if settings.sigma_method != "quiet":
        kept = replace(kept, sigma_method=settings.sigma_method)
    kept = replace(kept, pool=source.series is not None)
    return replace(kept, smooth_outliers=trace.groups is not None and source.name in SAMPLES)
