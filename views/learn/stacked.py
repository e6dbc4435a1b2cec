"""Several fits to one simulated trace, one above the other."""

from dataclasses import replace
from typing import Any

import fdrseg_core as fs
from fdrseg_core.drawing.scene import Scene
from fdrseg_core.drawing.stage import Stage
from fdrseg_core.wording import percent
from views.charts import pane
from views.scene_plot import ScenePlot
from views.viewport import Limits, Viewport
from views.widgets import stack


def scenes_of(
    case: fs.signals.Simulation, fits: dict[str, fs.Settings]
) -> tuple[list[Scene], list[fs.Discoveries]]:
    """Each scene's title has its name and its counts. σ is known, as in the paper."""
    stage = Stage(fs.Source(case.trace, case.truth))
    scenes, judged = [], []
    for name, settings in fits.items():
        analysis = fs.analyze(stage.source, replace(settings, sigma=case.sigma))
        found = fs.discoveries(analysis.fit.changepoints, case.changepoints, len(case.trace))
        title = (
            f"{name}: {len(found.true)} true, {len(found.false)} false, {len(found.missed)} missed;"
            f" FDP {percent(found.fdp)}"
        )
        scenes.append(replace(stage.scenes(analysis)[0], title=title))
        judged.append(found)
    return scenes, judged


class StackedFits:
    def __init__(self, count: int, name: str, hidden: frozenset[str] = frozenset()) -> None:
        self._viewport, self._hidden = Viewport(self._moved, name), hidden
        self._scenes: list[Scene] = []
        self._limits: tuple[Limits | None, Limits | None] = (None, None)
        self._plots = [
            ScenePlot(self._viewport.x, self._viewport.y, f"{name} {index}")
            for index in range(count)
        ]
        for index, plot in enumerate(self._plots):
            plot.compact(has_legend=index == 0, has_axis=index == count - 1, share=0.6 / count)
        self.layout: Any = stack(*(pane(plot.figure) for plot in self._plots))

    def show(self, scenes: list[Scene]) -> None:
        self._scenes = scenes
        self._viewport.show(scenes[0], *self._limits)
        for plot, scene in zip(self._plots, scenes, strict=True):
            plot.draw(scene, self._limits[0], self._hidden)

    def _moved(self, x_limits: Limits | None, y_limits: Limits | None) -> None:
        self._limits = (x_limits, y_limits)
        self.show(self._scenes)
