"""The scenes of a whole analysis."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fdrseg_core._util.arrays import Floats, runs_of
from fdrseg_core.conditioning.selection import lowpassed
from fdrseg_core.data.trace import Trace
from fdrseg_core.plots.geometry import Envelope, Steps
from fdrseg_core.plots.scene import Framing, Scene
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.result import Result
from fdrseg_core.workflow.source import Source

_MOST_SHADED = 500


def bearing_on_scenes(framing: Framing) -> Any:
    """What scenes must be built again for. The dearer overlays are made only when shown."""
    return framing.display_filter, framing.hidden & {"segments", "filtered"}


class SceneBuilder:
    """What all the scenes of one source share. It is worth keeping while the settings change."""

    def __init__(self, source: Source, tags: tuple[tuple[float, str], ...] = ()) -> None:
        self.source, self._tags = source, tags
        self.envelope = Envelope(source.trace.values)
        self._conditioned: tuple[Any, Envelope, Envelope | None] | None = None

    @cached_property
    def _truth(self) -> Steps | None:
        return None if self.source.truth is None else Steps.of_samples(self.source.truth)

    def bare(self) -> Scene:
        """The trace alone, to show until it is fitted."""
        return Scene(self.source.trace, self.envelope, tags=self._tags)

    def scenes(self, analysis: Analysis, framing: Framing | None = None) -> list[Scene]:
        """One for each method. Of the framing, only `bearing_on_scenes` counts."""
        scenes = [self._scene(result, framing or Framing()) for result in analysis.results]
        for scene in scenes[1:]:  # they share an axis
            scene.closed = scenes[0].closed
        if analysis.second:
            shift = analysis.fit.trace.offset - self.source.trace.offset
            for scene, jumps in zip(scenes, analysis.unshared(), strict=True):
                scene.markers["only"] = jumps + shift
            scenes[0].markers_beside, scenes[1].markers_beside = (
                scenes[1].markers,
                scenes[0].markers,
            )
        return scenes

    def _scene(self, result: Result, framing: Framing) -> Scene:
        trace = self.source.trace
        envelope, analysed = self._envelopes_of(result, framing.display_filter)
        if result.ideal:
            scene = Scene.of_idealization(trace, envelope, result.ideal, result.settings.dead_time)
            scene.analysed = analysed
            self._add_stages(scene, result, framing)
        else:
            scene = Scene.of_fit(trace, envelope, result.fit)
        if envelope is not self.envelope:
            scene.curves["raw"] = self.envelope
        if self._truth is not None:
            scene.steps["truth"] = self._truth
        scene.excluded, scene.tags = self._left_out(result), self._tags
        scene.mark(result)
        return scene

    def _add_stages(self, scene: Scene, result: Result, framing: Framing) -> None:
        """The overlays that show how an idealization came about."""
        assert result.ideal
        if "segments" not in framing.hidden:
            segments = Scene.of_fit(scene.trace, scene.envelope, result.fit)
            scene.steps["segments"] = segments.steps["estimate"]
        scene.curves["filtered"] = self.envelope  # a stand-in, while it is hidden
        if "filtered" not in framing.hidden:
            filtered = np.full(len(scene.trace), np.nan)
            self._overlay(filtered, result.ideal.filtered(), result.fit.trace)
            scene.curves["filtered"] = Envelope(self._smoothed(filtered, framing.display_filter))
        if result.sweeps and result.sweeps.locked is not None:
            scene.curves["locked"] = Envelope(np.add(self._subtracted(result), scene.closed))

    def _left_out(self, result: Result) -> tuple[tuple[int, int], ...]:
        """By the user, or by an idealization that found artefacts."""
        whole, analysed = self.source.trace, result.fit.trace
        start = analysed.offset - whole.offset
        stop, inside = start + len(analysed), result.settings.exclude
        if result.ideal and analysed.present is not None:
            runs = runs_of(np.isnan(analysed.values) & ~np.isnan(whole.values[start:stop]))
            inside = tuple(map(tuple, (runs[:_MOST_SHADED] + start).tolist()))
        return (*inside, *(each for each in [(0, start), (stop, len(whole))] if each[0] < each[1]))

    def _envelopes_of(
        self, result: Result, cutoff: float | None
    ) -> tuple[Envelope, Envelope | None]:
        """Of the conditioned trace where there is one, and of the raw trace elsewhere; and of the
        analysed samples alone, if an idealization has left some out."""
        raw, analysed = self.source.trace.values, result.fit.trace
        is_part = result.ideal is not None and (
            len(analysed) < len(raw) or analysed.present is not None
        )
        if np.may_share_memory(analysed.values, raw) and cutoff is None and not is_part:
            return self.envelope, None
        if self._conditioned is None or self._conditioned[0] != (analysed, cutoff, is_part):
            values = raw - np.nan_to_num(self._subtracted(result))
            if result.ideal and result.ideal.scaled_to is not None:  # the rest has another scale
                values = np.full(len(raw), np.nan)
            elif len(analysed) < len(raw):  # or the noise around the window would dwarf it
                values = self._smoothed(
                    values, result.sweeps.lowpass if result.sweeps else result.settings.lowpass
                ).copy()
            self._overlay(values, analysed.values, analysed)
            values = self._smoothed(values, cutoff)
            same = np.array_equal(values, raw, equal_nan=True)
            own = None
            if is_part:
                start = analysed.offset - self.source.trace.offset
                own = Envelope(values[start : start + len(analysed)][~np.isnan(analysed.values)])
            whole = self.envelope if same else Envelope(values)
            self._conditioned = ((analysed, cutoff, is_part), whole, own)
        return self._conditioned[1:]

    def _smoothed(self, values: Floats, cutoff: float | None) -> Floats:
        if cutoff is None:
            return values
        return lowpassed(replace(self.source.trace, values=values), cutoff).values

    def _subtracted(self, result: Result) -> Floats | float:
        """A sweep's own baseline, and what it shares with the others."""
        if result.sweeps is None or result.number is None:
            return 0.0
        return result.sweeps.background_of(result.number, len(self.source.trace))

    def _overlay(self, whole: Floats, part: Floats, analysed: Trace) -> None:
        """Copy the samples that were analysed to their places."""
        start = analysed.offset - self.source.trace.offset
        np.copyto(whole[start : start + len(part)], part, where=~np.isnan(analysed.values))
