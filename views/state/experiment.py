"""What a user does to the experiment: adding parts, naming their conditions, and opening them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

import fdrseg_core as fs
from fdrseg_core._util.arrays import runs_of
from fdrseg_core._util.typed_numbers import parse_counts
from fdrseg_core._util.typed_units import converter, parse_measures
from fdrseg_core.experiments.conditions import CONTROL, LABEL, parse_voltage
from fdrseg_core.experiments.part import IDEALIZE, OWN_SETTINGS
from fdrseg_core.experiments.splitting import Stretch, split
from fdrseg_core.workflow.settings import PARAMETERS
from views.persistence.file import File
from views.state import loading, parts
from views.state.experiment_files import experiment_of, joined
from views.state.workspace import Workspace

_USUAL_LABELS = (CONTROL, "drug", "wash")  # of the first stretches that are marked
_OF_ONE_VOLTAGE = ("span", "levels", "closed", "direction", "voltage")
_WHICH_SAMPLES = ("span", "reject", "pool", "together")


class ExperimentEditor:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def change(self, **changes: Any) -> None:
        self._workspace.experiment = replace(self._workspace.experiment, **changes)

    def add_files(self, files: Sequence[File], offered: Sequence[File]) -> None:
        """Add recordings, the rows of a manifest, or a record. The first new part is then shown."""
        workspace, settings = self._workspace, _without(self._settings(), OWN_SETTINGS)
        offered = [*offered, *map(File.of_part, workspace.experiment.parts)]

        def work() -> tuple[fs.Experiment, int]:
            new = experiment_of(files, offered, settings)
            whole = joined(workspace.experiment, new, files)
            return whole, len(whole.parts) - len(new.parts)

        def deliver(outcome: tuple[fs.Experiment, int]) -> None:
            workspace.experiment = outcome[0]
            self.open(outcome[1])

        workspace.load(work, deliver)

    def add_recording(self) -> None:
        """Add those of the open recording's sweeps that no part has yet, split by voltage."""
        source, own = self._workspace.source, self._in_file()
        recording, like = source.recording, self._like()
        taken = {n for part in own.values() for n in part.sweeps_in(part.source(recording))}
        free = tuple(sorted(set(range(recording.n_sweeps)) - taken))
        if not own and len({id(recording.repeats_of(like.channel, n)) for n in free}) > 1:
            # What was set for the voltage on show need not hold for the others.
            like = replace(like, settings=_without(like.settings, _OF_ONE_VOLTAGE))

        def work() -> list[fs.Part]:
            if not free:
                raise fs.InputError(f"{like.name} is in the experiment already.")
            return split(recording, like, Stretch(sweeps=free) if own else None)

        self._replace((), work)

    def add_stretch(self, start: int, stop: int) -> None:
        """It takes the place of the whole recording, and gives way to the earlier stretches."""
        own, source = self._in_file(), self._workspace.source
        whole = [index for index, part in own.items() if part.settings.span is None]
        is_free = np.zeros(len(source.trace), dtype=bool)
        is_free[start:stop] = True
        for span in filter(None, (part.settings.span for part in own.values())):
            is_free[slice(*span)] = False
        count = len(own) - len(whole)
        label = _USUAL_LABELS[count] if count < len(_USUAL_LABELS) else f"stretch {count + 1}"
        like = self._like()
        like = replace(like, labels=dict(like.labels) | {LABEL: label}).with_settings(span=None)

        def work() -> list[fs.Part]:
            if len(runs := runs_of(is_free)) == 0:
                raise fs.InputError("That lies within an earlier stretch. Remove that one first.")
            first, last = runs[np.diff(runs).argmax()].tolist()
            return split(source.recording, like, Stretch((0, first), (0, last)))

        self._replace(whole, work)

    def open(self, index: int) -> None:
        """Show a part's trace, with the settings that its point was measured with."""
        workspace = self._workspace
        experiment, shown = workspace.experiment, workspace.recording
        part = experiment.parts[index]
        is_read = shown and (shown.checksum, shown.options) == (part.checksum, part.options)

        def work() -> loading.Loaded:
            recording, file = shown if is_read else part.read(), File.of_part(part)
            loaded = loading.picked(file, recording, channel=part.channel, sweep=part.sweep)
            return replace(
                loaded, settings=parts.shown_as(experiment, index, loaded.builder.source)
            )

        workspace.load(work, workspace.adopt)

    def describe(self, indices: Sequence[int], what: str, text: str) -> None:
        """Set the "patch", the "voltage", the "concentration" or a label of some parts."""
        every = list(self._workspace.experiment.parts)
        if what == "patch":  # a file is of one patch
            indices = [n for n, part in enumerate(every) if part.file == every[indices[0]].file]
        for index in indices:
            if what == "voltage":
                voltage = parse_voltage(text) if text.strip() else None
                PARAMETERS[what].check_range(voltage)
                every[index] = every[index].with_settings(voltage=voltage)
            else:
                labels = {"labels": dict(every[index].labels) | {what: text}}
                changes: Any = {what: text} if what in ("patch", "concentration") else labels
                every[index] = replace(every[index], **changes)
        self.change(parts=tuple(every))
        self._workspace.show_settings_of_part()

    def cut_to(self, indices: Sequence[int], text: str) -> None:
        """Give some parts of one file other sweeps or times in them, as in "0-9; 0.2 to 0.8"."""
        own = [self._workspace.experiment.parts[index] for index in indices]
        merged: Any = {
            name: tuple(dict.fromkeys(row for part in own for row in getattr(part.settings, name)))
            for name in ("edits", "exclude_in")
        }
        unset = _WHICH_SAMPLES if len(own) == 1 else set(OWN_SETTINGS) - {"channels"}
        like = replace(own[0], settings=replace(_without(own[0].settings, unset), **merged))

        def work() -> list[fs.Part]:
            recording, fields = like.read(), text.split(";")
            times = [each for each in fields if " to " in each]
            sweeps = parse_counts(",".join(each for each in fields if each not in times))
            if not times:
                return split(recording, like, Stretch(sweeps=sweeps))
            span = _span_of(" to ".join(times), like.source(recording).trace)
            if recording.n_sweeps == 1:  # a stretch is still cut where its voltage changes
                return split(recording, like, Stretch((0, span[0]), (0, span[1])))
            return split(recording, like.with_settings(span=span), Stretch(sweeps=sweeps))

        self._replace(indices, work)

    def include(self, indices: Sequence[int], choice: bool | None) -> None:
        every = enumerate(self._workspace.experiment.parts)
        self.change(
            parts=tuple(replace(p, include=choice) if n in indices else p for n, p in every)
        )

    def remove(self, indices: Sequence[int]) -> None:
        rest = tuple(p for n, p in enumerate(self._workspace.experiment.parts) if n not in indices)
        self.change(parts=rest, left_out=self._workspace.experiment.left_out if rest else ())

    def share_settings(self) -> None:
        """Give every part the settings on show, but for those that hold for one part alone."""
        names = PARAMETERS.keys() - {*OWN_SETTINGS, "reversal", "subtract_locked"}
        shared = {name: getattr(self._settings(), name) for name in names}
        self.change(
            parts=tuple(part.with_settings(**shared) for part in self._workspace.experiment.parts)
        )

    def _settings(self) -> fs.Settings:
        settings = self._workspace.settings
        return settings.of_first() if settings.idealizes else IDEALIZE

    def _in_file(self) -> dict[int, fs.Part]:
        return parts.in_file(self._workspace.experiment, self._workspace.source)

    def _like(self) -> fs.Part:
        """Return the open recording as one part, of the patch that its other parts have."""
        workspace, earlier = self._workspace, next(iter(self._in_file().values()), None)
        file, origin = workspace.opened, workspace.source.origin
        settings = self._settings()
        if earlier:  # the settings on show are that part's
            settings = _without(settings, set(OWN_SETTINGS) - {"edits", "exclude", "voltage"})
        about: Any = {"channel": origin.channel, "options": origin.options, "name": file.name}
        like = fs.Part(file.path, earlier.patch if earlier else "", settings=settings, **about)
        is_taken = any(p.patch == like.patch for p in workspace.experiment.parts) and not earlier
        number = len(workspace.experiment.parts) + 1
        return replace(like, patch=f"{like.patch} ({number})") if is_taken else like

    def _replace(self, indices: Sequence[int], work: Callable[[], list[fs.Part]]) -> None:
        """Put the parts that `work` makes in place of some others, and show the trace as one."""
        workspace = self._workspace
        old = [workspace.experiment.parts[index] for index in indices]

        def deliver(new: list[fs.Part]) -> None:
            rest = [part for part in workspace.experiment.parts if part not in old]
            place = min(indices, default=len(rest))
            self.change(parts=(*rest[:place], *new, *rest[place:]))
            own = [place + n for n, part in enumerate(new) if place + n in self._in_file()]
            shown = parts.with_sweep(workspace.experiment, workspace.source)
            if own:
                self.open(next((index for index in shown if index in own), own[0]))

        workspace.load(work, deliver)


def _span_of(text: str, trace: fs.Trace) -> tuple[int, int]:
    seconds = converter("s", "", trace.sample_rate)
    times = [seconds(each) for each in parse_measures(text.replace(" to ", "; "), True)]
    places = [min(max(round(trace.index_at(each)), 0), len(trace)) for each in times]
    if len(places) != 2 or places[0] >= places[1]:
        raise fs.InputError("Write a start and a later stop within the trace, such as 2 to 8 s.")
    return places[0], places[1]


def _without(settings: fs.Settings, names: Any) -> fs.Settings:
    return replace(settings, **{name: PARAMETERS[name].default for name in names})
