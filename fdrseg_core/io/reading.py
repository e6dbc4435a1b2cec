"""`read`: tell a file's format from its content, and hand it to that format's reader."""

import os
import zipfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import fields, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from fdrseg_core._runtime.libraries import needed_for
from fdrseg_core._runtime.progress import report
from fdrseg_core._util.files import checksum_of
from fdrseg_core._util.wording import counted, excerpt, sweeps_named
from fdrseg_core.data.findings import Finding
from fdrseg_core.errors import Cancelled, InputError, ReadError
from fdrseg_core.io.compressed import unpacked
from fdrseg_core.io.formats import FORMATS, PACKED, RAW, RAW_OPTIONS, SUFFIXES, format_of, head_of
from fdrseg_core.io.header_sizes import check_header_sizes
from fdrseg_core.io.isolation import read_isolated
from fdrseg_core.io.library_warnings import library_warnings
from fdrseg_core.io.limits import MOST_FILE_BYTES, check_size
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Recording, Sweep
from fdrseg_core.io.tables.decoding import is_text
from fdrseg_core.io.voltages import with_voltages


def read(path: str | os.PathLike[str], *, name: str | None = None, **choices: Any) -> Recording:
    """Read a recording in any format of docs/files.md.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told from its contents.
    name : str, optional
        It stands for the file's own name in results and messages.
    **choices
        Fields of `ReadOptions`, such as `separator="semicolon"` or `sample_rate=1e4`.

    Returns
    -------
    Recording
        Its traces, by sweep and channel.

    Raises
    ------
    ReadError
        If the file is damaged, ambiguous, too large or of no known format.

    Examples
    --------
    >>> recording = fs.read(fs.sample_path("simulated_channel.csv"))
    >>> recording.trace()
    <Trace: 10,000 samples at 10,000 Hz, in pA>
    """
    path = Path(path)
    name = name or path.name
    if unknown := choices.keys() - {field.name for field in fields(ReadOptions)}:
        raise InputError(f"read() has no option {min(unknown)!r}. See ReadOptions.")
    options, log = ReadOptions(**choices), ReadLog(format="a recording")
    report("Reading the file")
    try:
        if not path.is_file():
            raise ReadError("It is a folder." if path.is_dir() else "There is no such file.")
        check_size(path.stat().st_size, MOST_FILE_BYTES, "The file")
        with ThreadPoolExecutor(1, "fdrseg-checksum") as thread:
            summing = thread.submit(checksum_of, path)
            sweeps = _sweeps(path, name, options, log)
        if not sweeps:
            raise ReadError("It holds no samples.")
        checksum = summing.result()
    except Cancelled:
        raise
    except InputError as error:
        raise ReadError(f"Cannot read {name}. {error}") from error
    except MemoryError as error:
        raise ReadError(f"Cannot read {name}. It needs more memory than is free.") from error
    except Exception as error:  # other people's parsers fail in every way on a damaged file
        reason = str(error).replace(str(path), name).partition(" (hint:")[0] or type(error).__name__
        failure = f"Cannot read {name} as {log.format}; it may be damaged ({reason})."
        raise ReadError(" ".join([failure, *log.warnings[-3:]])) from error

    if options.sample_rate is not None:
        sweeps = [_at_rate(sweep, options.sample_rate) for sweep in sweeps]
        log.add("file-scaled", f"The sample rate was set to {options.sample_rate:,.10g} Hz.")
    sweeps = [replace(sweep, traces=with_voltages(sweep.traces)) for sweep in sweeps]
    for mark in ("rejected", "leak"):
        if numbers := [number for number, sweep in enumerate(sweeps) if mark in sweep.mark]:
            log.add("file-marks", f"The file marks {sweeps_named(numbers)} as {mark}.")
    _report_ignored(options, log)
    _report_missing(sweeps, log)
    _report_moved_channels(sweeps, log)
    return Recording(
        name,
        log.format,
        checksum,
        tuple(sweeps),
        log.notes,
        log.warnings,
        tuple(log.columns),
        log.suggested_channel,
        options,
        tuple(sorted(log.tags, key=lambda tag: tag.time)),
        findings=_findings(log, options),
    )


def options_for(path: Path, name: str) -> tuple[str, ...]:
    """The fields of `ReadOptions` that could make a file readable."""
    try:
        kind = format_of(path, name)
    except (ReadError, OSError, zipfile.BadZipFile):
        return ()
    is_unknown = kind == "text" and not is_text(head_of(path))
    return RAW_OPTIONS if is_unknown else FORMATS[kind].options


def recordings_under(folder: Path) -> Iterator[Path]:
    """The files with a known suffix, in order. Hidden ones and links out of it are passed over."""
    for parent, subfolders, names in os.walk(folder):
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for path in (
            Path(parent, name) for name in sorted(names) if not name.startswith((".", "~$"))
        ):
            if path.suffix.lower() in SUFFIXES and path.resolve().is_relative_to(folder.resolve()):
                yield path


def _sweeps(path: Path, name: str, options: ReadOptions, log: ReadLog) -> list[Sweep]:
    with ExitStack() as stack:
        is_raw = options.dtype is not None
        kind = log.format = (
            RAW
            if is_raw and not name.lower().endswith(FORMATS[PACKED].suffixes)
            else format_of(path, name)
        )
        if kind == PACKED:
            path, name = stack.enter_context(unpacked(path, name))
            kind = log.format = RAW if is_raw else format_of(path, name)
            if kind == PACKED:
                raise ReadError("It is an archive within an archive. Unpack it.")
        check_header_sizes(kind, path)
        with needed_for("This format"):
            module = import_module(f"fdrseg_core.io.readers.{FORMATS[kind].module}")
            if FORMATS[kind].isolated:
                return read_isolated(FORMATS[kind].module, path, options, log)
            with library_warnings(log):
                return module.read(path, options, log)


def _findings(log: ReadLog, options: ReadOptions) -> tuple[Finding, ...]:
    """Each once. A doubt about the file's rate is only a note once the user has set the rate."""
    settled = None if options.sample_rate is None else "file-rate-doubtful"
    return tuple(
        Finding.of("file-layout", each.message) if each.code == settled else each
        for each in dict.fromkeys(log.findings)
    )


def _at_rate(sweep: Sweep, sample_rate: float) -> Sweep:
    traces = (replace(trace, sample_rate=sample_rate) for trace in sweep.traces)
    return replace(sweep, traces=tuple(traces))


def _report_ignored(options: ReadOptions, log: ReadLog) -> None:
    kind = log.format
    for name, value in options.given().items():
        if name not in ("sample_rate", *FORMATS.get(kind, FORMATS["text"]).options):
            log.add(
                "setting-ignored",
                f"The option {name} = {value!r} was ignored: it does not apply to {kind} files.",
            )


def _report_moved_channels(sweeps: list[Sweep], log: ReadLog) -> None:
    """Where a sweep lacks a channel, the next one takes its number."""
    places: dict[str, int] = {}
    for number, sweep in enumerate(sweeps):
        for place, trace in enumerate(sweep.traces):
            if places.setdefault(trace.name, place) != place and trace.name:
                log.add(
                    "file-channels-differ",
                    f"{excerpt(trace.name)} is channel {places[trace.name]}, but in sweep {number}"
                    f" it is channel {place}. Choose channels by name.",
                )
                return


def _report_missing(sweeps: list[Sweep], log: ReadLog) -> None:
    missing: dict[str, int] = {}
    for trace in (trace for sweep in sweeps for trace in sweep.traces):
        if trace.present is not None:
            missing[trace.name] = missing.get(trace.name, 0) + len(trace) - len(trace.present)
    if missing:
        listing = ", ".join(f"{count:,} in {name}" for name, count in list(missing.items())[:5])
        log.add(
            "file-missing-values",
            f"{counted(sum(missing.values()), 'missing value')} ({listing}) will be skipped. "
            "Positions still count every row.",
        )
