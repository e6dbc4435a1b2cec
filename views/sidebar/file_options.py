"""The controls for how a file is read, both for the open file and for one that failed to open."""

from typing import Any

from fdrseg_core._util.typed_units import parse_hertz
from fdrseg_core.data.trace import Trace
from fdrseg_core.io.formats import RAW, RAW_OPTIONS
from fdrseg_core.io.options import BYTE_ORDERS, DATE_ORDERS, DECIMAL_MARKS, DTYPES, SEPARATORS
from fdrseg_core.io.reading import options_for
from fdrseg_core.io.recording import TIME_UNITS
from views.components.panel_base import WorkspacePanel
from views.components.widgets import beside, show_choice, stack, typed
from views.persistence.file import File

_AUTO, _NONE = "automatic", "none"
_MENUS = {
    "time_column": ("Time column", "It sets the sample rate.", ()),
    "time_unit": ("Time unit", "The unit of the time column.", TIME_UNITS),
    "position_column": ("Position", "A column to use as the x axis.", ()),
    "group_column": ("Group", "Such as the chromosome. Groups are fitted apart.", ()),
    "separator": ("Separator", "What stands between columns.", SEPARATORS),
    "decimal": ("Decimal mark", "As in 1.5 or 1,5.", DECIMAL_MARKS),
    "date_order": ("Date order", "Of dates such as 01/02/2024.", DATE_ORDERS),
    "dtype": ("Type", "Of a file of bare numbers.", DTYPES),
    "byte_order": ("Byte order", "Little is usual.", BYTE_ORDERS),
}
_NUMBERS = {
    "n_channels": ("Channels", "They take turns, sample by sample."),
    "header_bytes": ("Header (bytes)", "What comes before the numbers."),
    "scale": ("Scale", "What the numbers are multiplied by."),
}


class ReadingOptions(WorkspacePanel):
    follows = ("source", "refused")

    @property
    def file(self) -> File | None:
        """The file that the fields are about."""
        raise NotImplementedError

    def build_fields(self) -> dict[str, Any]:
        """Make a widget for each reading option, and return them by the option's name."""
        self._menus = {name: self._menu(name) for name in _MENUS}
        self._rate = self.controls.text(
            "Sample rate (Hz)",
            "Leave it empty to use the file's.",
            lambda rate: self._set(sample_rate=rate),
            lambda text: parse_hertz(text) if text.strip() else None,
        )
        self._encoding = self.controls.text(
            "Encoding",
            "Such as cp1251 or shift_jis.",
            lambda name: self._set(encoding=name.strip() or None),
        )
        self._numbers = {name: self._number(name) for name in _NUMBERS}
        return {
            **self._menus,
            **self._numbers,
            "sample_rate": self._rate,
            "encoding": self._encoding,
        }

    def show_fields(self, file: File, columns: tuple[str, ...]) -> None:
        self._rate.value = typed(file.options.sample_rate)
        self._encoding.value = file.options.encoding or ""
        for name, field in self._numbers.items():
            field.value = typed(getattr(file.options, name))
        for name, menu in self._menus.items():
            value = getattr(file.options, name)
            value = _unset(name) if value is None else value
            choices = [_unset(name), *(_MENUS[name][2] or [_NONE, *columns]), value]
            show_choice(menu, {str(choice): choice for choice in choices}, value)

    def _menu(self, name: str) -> Any:
        def choose(value: Any) -> None:
            self._set(**{name: None if value == _unset(name) else value})

        label, hint, _ = _MENUS[name]
        return self.controls.select(label, hint, [], choose)

    def _number(self, name: str) -> Any:
        return self.controls.number(
            *_NUMBERS[name], lambda value: self._set(**{name: value}), whole=name != "scale"
        )

    def _set(self, **options: Any) -> None:
        if file := self.file:
            self.workspace.reread(file, **options)


class OpenFileOptions(ReadingOptions):
    @property
    def file(self) -> File | None:
        """Options that failed stay on show, since some only work once a second one is set too."""
        opened, refused = self.workspace.opened, self.workspace.refused
        return refused if opened and refused and refused.path == opened.path else opened

    def build(self) -> Any:
        fields = self.build_fields()
        self._truth = self.controls.select(
            "Truth",
            "A column with the true steps, to mark true, false and missed jumps.",
            [],
            lambda index: self.workspace.select(truth=None if index == _NONE else index),
        )
        self._of_tables = stack(
            beside(fields["time_column"], fields["time_unit"]),
            beside(fields["position_column"], fields["group_column"]),
            beside(fields["separator"], fields["decimal"]),
            beside(fields["encoding"], fields["date_order"]),
        )
        self._of_raw = stack(
            beside(fields["dtype"], fields["byte_order"]),
            beside(fields["n_channels"], fields["scale"]),
            fields["header_bytes"],
        )
        return stack(self._truth, fields["sample_rate"], self._of_tables, self._of_raw)

    def reflect(self) -> None:
        if (file := self.file) is None:
            return
        recording, origin = self.workspace.recording, self.workspace.source.origin
        self.show_fields(file, recording.columns)
        self._of_tables.visible = bool(recording.columns)
        self._of_raw.visible = recording.format == RAW
        self._truth.visible = recording.n_channels > 1
        traces = recording.sweeps[origin.sweep].traces
        chosen = _NONE
        if origin.truth is not None:
            chosen = traces.index(recording.trace(origin.truth, origin.sweep))
        show_choice(self._truth, {_NONE: _NONE, **by_name(traces)}, chosen)


class RefusedFileOptions(ReadingOptions):
    """The options shown under a read error, since other values might open the file."""

    @property
    def file(self) -> File | None:
        return self.workspace.refused

    def build(self) -> Any:
        fields = self.build_fields()
        names = ("separator", "decimal", "date_order", "encoding", "time_column", "time_unit")
        # The type comes last, since choosing it opens the file.
        self._offered = {name: fields[name] for name in (*names, *RAW_OPTIONS[1:], "dtype")}
        return beside(*self._offered.values(), margin=(6, 2, 0, 2))

    def reflect(self) -> None:
        if file := self.file:
            self.show_fields(file, ())
            heeded = options_for(file.path, file.name)
            for name, field in self._offered.items():
                field.visible = name in heeded


def by_name(traces: tuple[Trace, ...]) -> dict[str, int]:
    """Map menu labels to indices. Labels are numbered only if the names are ambiguous."""
    names = [trace.name for trace in traces]
    if len({"", _NONE, *names}) < len(names) + 2:
        names = [f"{index}: {name}" for index, name in enumerate(names)]
    return {name: index for index, name in enumerate(names)}


def _unset(name: str) -> str:
    """What a menu shows for an option that is None."""
    if name == "byte_order":
        return "little"
    return _NONE if name in ("position_column", "group_column", "dtype") else _AUTO
