"""Which sweeps of a series, and which of their samples, the settings leave to be analysed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fdrseg_core.channels.blanking import harmless_among, others_than
from fdrseg_core.conditioning import selection
from fdrseg_core.data.parameters import Span
from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import InputError
from fdrseg_core.io.series import Series
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source


@dataclass(frozen=True)
class SweepChoice:
    traces: dict[int, Trace]
    left_out: dict[int, str]  # with the reason, such as "is rejected"


def excluded_in(sweep: int | None, settings: Settings) -> tuple[Span, ...]:
    own = ((start, stop) for number, start, stop in settings.exclude_in if number == sweep)
    return (*settings.exclude, *own)


def less_harmless_ranges(source: Source, settings: Settings) -> dict[str, Any]:
    """The settings' exclusions, without those that hold only the usual noise."""
    traces = source.series.traces if source.series else {source.sweep or 0: source.trace}
    shared = harmless_among([*traces.values()], settings.exclude)
    own = {
        (number, *span)
        for number in traces.keys() & {row[0] for row in settings.exclude_in}
        for span in harmless_among([traces[number]], excluded_in(number, settings), len(traces))
    }
    return {
        "exclude": others_than(shared, settings.exclude),
        "exclude_in": tuple(row for row in settings.exclude_in if row not in own),
    }


def chosen_sweeps(series: Series, settings: Settings) -> SweepChoice:
    """The window is not cut out yet: what lies outside it still shows the baseline."""
    traces, left_out = {}, {}
    whole = replace(selection.SelectionSettings.within(settings), span=None)
    for number, trace in series.traces.items():
        kept = selection.selected(trace, replace(whole, exclude=excluded_in(number, settings)))
        if number in settings.reject:
            left_out[number] = "rejected"
        elif settings.heed_marks and number in series.marks:
            left_out[number] = f"marked as {series.marks[number]} in the file"
        elif np.isnan(kept.values[slice(*settings.span or (None,))]).all():
            left_out[number] = "no samples to analyse"
        else:
            traces[number] = kept
    if not traces:
        reasons = "; ".join(dict.fromkeys(left_out.values()))
        raise InputError(f"No sweep is left to analyse ({reasons}).")
    return SweepChoice(traces, left_out)
