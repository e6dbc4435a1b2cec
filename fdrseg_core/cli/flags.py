"""The flags that commands share. Each is named after a field of `ReadOptions` or `Settings`."""

import argparse
import glob
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

from fdrseg_core._util.typed_numbers import parse_counts, parse_numbers
from fdrseg_core._util.typed_units import converter, is_unit, parse_hertz, parse_measures
from fdrseg_core.cli.console import say
from fdrseg_core.data.parameters import Edit, Parameter, Parameters, Range, Span, SweepSpan
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.manifest import names_files
from fdrseg_core.exports.catalogue import EXPORTS
from fdrseg_core.exports.experiment_files import EXPERIMENT_EXPORTS, PREFIX
from fdrseg_core.io.options import BYTE_ORDERS, DATE_ORDERS, DECIMAL_MARKS, DTYPES, SEPARATORS
from fdrseg_core.io.reading import recordings_under
from fdrseg_core.io.recording import TIME_UNITS

_UNITS = {
    "Hz": "such as 2kHz; with no unit, in Hz or as a fraction of an unknown rate",
    "s": "such as 0.5ms; with no unit, in s, or in samples if no rate",
    "mV": "such as -60mV; with no unit, in mV",
    "signal": "may end in a unit, such as pA; else in the file's unit",
}


class _TakeLast(argparse.Action):
    """What argparse does by default, but not in silence."""

    def __call__(self, parser: Any, args: Any, value: Any, flag: str | None = None) -> None:
        if flag and getattr(args, self.dest) not in (self.default, value):
            say(f"Warning: {flag} was given more than once, and only the last one counts.")
        setattr(args, self.dest, value)


def command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    parser = commands.add_parser(
        name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
    )
    parser.register("action", None, _TakeLast)
    # Before Python 3.14, argparse takes a value such as -1.2pA or -1,0 for an unknown flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    return parser


def given(kind: Any, args: argparse.Namespace) -> dict[str, Any]:
    """The flags that were given, of those that are fields of a dataclass."""
    values = {field.name: getattr(args, field.name, None) for field in fields(kind)}
    return {name: value for name, value in values.items() if value is not None}


def overridden(base: Any, args: argparse.Namespace) -> Any:
    """A dataclass, with the flags that were given in place of its fields."""
    return replace(base, **given(base, args))


def span(text: str) -> tuple[int, int]:
    """START:STOP, in samples."""
    start, stop = text.split(":")
    return int(start), int(stop)


def sweep_span(text: str) -> tuple[int, int, int]:
    """SWEEP:START:STOP, in samples."""
    sweep, start, stop = map(int, text.split(":"))
    return sweep, start, stop


def edit(text: str) -> Edit:
    """SWEEP:START:STOP:CURRENT."""
    sweep, start, stop, current = text.split(":")
    return int(sweep), float(start), float(stop), float(current)


def explained(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """argparse shows the reason for a refusal only if the error is of its own type."""

    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from error

    return parsed


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",")]


def hertz(text: str) -> float:
    """As a program writes it, or as the page prints it: 20,000 or 20 kHz."""
    try:
        return float(text)
    except ValueError:
        return parse_hertz(text)


def measured(parameter: Parameter, text: str) -> Any:
    """A value with a unit stays text, since each file may have another unit and sample rate."""
    several = parameter.kind is not float
    with suppress(ValueError):
        return (float(text),) if several else float(text)
    measures = parse_measures(text, several, large=parameter.unit == "Hz")
    if not any(unit for _, unit in measures):
        numbers = tuple(number for number, _ in measures)
        return numbers if several else numbers[0]
    if parameter.unit != "signal":  # then a wrong unit is known before any file is read
        converter(parameter.unit, "", 1.0)(*measures)
    return text


def column(text: str) -> int | str:
    return int(text) if text.isdecimal() else text


def files_of(names: list[str]) -> list[Path]:
    """Folders stand for the recordings in them. Windows leaves patterns for us to expand."""
    paths: list[Path] = []
    for name in names:
        if is_unit(name) and not Path(name).exists():
            raise InputError(f"There is no file {name}. Join a unit to its number, as in 2{name}.")
        matches = [] if Path(name).exists() else sorted(glob.glob(name))  # noqa: PTH207
        for path in map(Path, matches or [name]):
            if not path.is_dir():
                paths.append(path)
                continue
            found = [each for each in recordings_under(path) if not _is_output(each)]
            if not found:
                raise InputError(f"The folder {path} holds no recordings.")
            paths += found
    return paths


def recordings_of(names: list[str]) -> list[Path]:
    """As `files_of`, without any manifest that a folder or a pattern has brought with it."""
    paths = files_of(names)
    manifests = [each for each in paths if len(paths) > 1 and names_files(each)]
    for each in manifests:
        say(f"{each} is a manifest for `fdrseg experiment`, and was passed over.")
    return [each for each in paths if each not in manifests]


def _is_output(path: Path) -> bool:
    """Whether an earlier batch or experiment wrote it."""
    if path.name in (PREFIX + each.name for each in EXPERIMENT_EXPORTS.values()):
        return True
    endings = ("summary.csv", *(each.suffix for each in EXPORTS.values()))
    return path.name.endswith(endings) and any(path.parent.glob(f"*{EXPORTS['json'].suffix}"))


def add_reading(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("reading (columns by name, or by position from 0)")
    add = group.add_argument
    add(
        "--sample-rate",
        "--rate",
        type=explained(hertz),
        metavar="HZ",
        help="in place of the file's",
    )
    add("--separator", metavar="NAME", help=", ".join(SEPARATORS))
    add("--decimal", metavar="NAME", help=" or ".join(DECIMAL_MARKS))
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--time-column", type=column, metavar="COLUMN", help="or none")
    add("--time-unit", choices=TIME_UNITS)
    add("--position-column", type=column, metavar="COLUMN", help="the x axis, in place of time")
    add("--group-column", type=column, metavar="COLUMN", help="groups are fitted apart")
    add("--date-order", choices=DATE_ORDERS, help="of dates such as 01/02/2024")
    raw = parser.add_argument_group("reading bare numbers").add_argument
    raw("--dtype", metavar="TYPE", help=", ".join(DTYPES))
    raw("--byte-order", choices=BYTE_ORDERS, help="default: little")
    raw("--n-channels", type=int, metavar="N", help="that take turns (default: 1)")
    raw("--header-bytes", type=int, metavar="N", help="to pass over")
    raw("--scale", type=float, help="to multiply by")
    return group


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="recordings, or folders of them")
    add = add_reading(parser).add_argument
    add("--channel", type=column, help="as `fdrseg info` lists them")
    sweeps = "from 0; may be repeated (default: all)"
    add("--sweep", dest="sweeps", type=int, action="append", metavar="N", help=sweeps)
    add("--truth", type=column, metavar="CHANNEL", help="the true steps, to count errors")


def add_settings(parser: argparse.ArgumentParser, parts: list[type[Parameters]], base: Any) -> None:
    """A flag for each parameter of some methods and stages. `base` has their defaults."""
    titles = dict.fromkeys(part.title for part in parts)
    groups = {title: parser.add_argument_group(title) for title in titles}
    named: dict[str, list[tuple[str, Parameter]]] = {}
    for part in dict.fromkeys(parts):
        for name, parameter in part.declared().items():
            named.setdefault(name, []).append((part.title, parameter))
    for name, declarations in named.items():
        title, first = declarations[0]
        meanings = " ".join(dict.fromkeys(each.help for _, each in declarations))
        about = (meanings + _facts(first, getattr(base, name))).replace("%", "%%")
        flag = "--" + (first.flag or name).replace("_", "-")
        groups[title].add_argument(flag, dest=name, help=about, **_kind(first))


def _kind(parameter: Parameter) -> dict[str, Any]:
    if isinstance(parameter.allowed, Mapping):
        return {"choices": parameter.allowed}
    if parameter.unit:
        names = {"metavar": parameter.unit.upper()} if parameter.unit in ("Hz", "mV") else {}
        names = names if parameter.kind is float else {"metavar": "X,Y,..."}
        return {"type": explained(partial(measured, parameter)), **names}
    kinds: dict[Any, Any] = {
        bool: {"action": argparse.BooleanOptionalAction},
        Span: {"type": span, "metavar": "START:STOP"},
        tuple[Span, ...]: {"type": span, "metavar": "START:STOP", "action": "append"},
        tuple[SweepSpan, ...]: {
            "type": sweep_span,
            "metavar": "SWEEP:START:STOP",
            "action": "append",
        },
        tuple[Edit, ...]: {"type": edit, "metavar": "SWEEP:START:STOP:CURRENT", "action": "append"},
        tuple[int, ...]: {
            "type": explained(parse_counts),
            "metavar": "N,N-N,...",
            "action": "extend",
        },
        tuple[float, ...]: {"type": explained(parse_numbers), "metavar": "X,Y,..."},
    }
    return kinds.get(parameter.kind, {"type": parameter.kind})


def _facts(parameter: Parameter, default: Any) -> str:
    facts = [str(parameter.allowed)] if isinstance(parameter.allowed, Range) else []
    if parameter.unit:
        facts.append(_UNITS[parameter.unit])
    if default not in (None, ()):
        facts.append(f"default: {default}")
    return f" ({'; '.join(facts)})" if facts else ""


def add_output(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--out", "-o", metavar="FOLDER", help="write files and summary.csv, in place of printing")
    kinds = f"any of {','.join(EXPORTS)}; may be repeated"
    add("--export", dest="exports", type=words, action="extend", metavar="KINDS", help=kinds)
    each = "with --pool, write every sweep's own exports and record too"
    add("--each-sweep", action="store_true", default=None, help=each)
    add("--force", action="store_true", help="replace files that exist")
    add("--strict", action="store_true", help="end with status 3 if any figure is unreliable")
    add("--resume", action="store_true", help="go on with an interrupted batch")
    add("--record", metavar="JSON", help="repeat a saved analysis; other flags override it")
    add("--jobs", "-j", type=int, metavar="N", help="traces at once (default: one for each core)")
