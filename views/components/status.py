"""A progress bar with a Stop button, and the errors of background jobs."""

from collections.abc import Callable
from typing import Any

import panel as pn

from views.components.widgets import ERROR, Text, button, callout
from views.runtime.runner import Runner


class Activity(pn.viewable.Viewer):
    """The progress of some runners, with a button that stops them, and their errors."""

    def __init__(self, stop: Callable[[], None]) -> None:
        super().__init__()
        self._runners: dict[Runner, bool] = {}
        place: Any = {"sizing_mode": None, "align": "center", "css_classes": ["stage"]}
        self._stage = Text(quiet=True, look={"white-space": "nowrap"}, **place)
        self._bar = pn.pane.HTML(align="center", margin=(0, 4))
        self._progress = pn.Row(
            self._stage, self._bar, button("Stop", stop, variant="text", margin=0), visible=False
        )
        self.errors = callout(ERROR, css_classes=["error"])

    def follow(self, runner: Runner, show_errors: bool = True) -> None:
        if runner not in self._runners:
            self._runners[runner] = show_errors
            runner.param.watch(self._show, ["stage", "fraction", "error"])

    def _show(self, *_events: Any) -> None:
        busy = next((runner for runner in self._runners if runner.stage), None)
        self._progress.visible = busy is not None
        if busy:
            self._stage.say(f"{busy.stage}…")
            value = "" if busy.fraction is None else f'value="{busy.fraction:.2f}"'
            self._bar.object = (
                f'<progress {value} style="width: 110px; vertical-align: middle"></progress>'
            )
        self.errors.say(*(runner.error for runner, shown in self._runners.items() if shown))

    def __panel__(self) -> Any:
        return self._progress
