"""The scenes of a whole analysis."""

from functools import cached_property

from fdrseg_core.drawing.geometry import Envelope, Steps
from fdrseg_core.drawing.scene import Scene
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.source import Source


class Stage:
    """What all the scenes of one source share. It is worth keeping while the settings change."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.envelope = Envelope(source.trace.values)

    @cached_property
    def _truth(self) -> Steps | None:
        return None if self.source.truth is None else Steps.of_samples(self.source.truth)

    def bare(self) -> Scene:
        """The trace alone, to show until it is fitted."""
        return Scene(self.source.trace, self.envelope)

    def scenes(self, analysis: Analysis) -> list[Scene]:
        """One for each method."""
        return [
            Scene.of_result(self.source.trace, self.envelope, result, self._truth)
            for result in analysis.results
        ]
