"""An experiment from files that a user has opened. Only files that are on offer are ever read."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PureWindowsPath

import fdrseg_core as fs
from fdrseg_core.data.entries import Entry
from fdrseg_core.experiments import record
from fdrseg_core.experiments.gathering import gathered
from fdrseg_core.experiments.manifest import is_manifest, path_beside
from views.persistence.file import File

_MISSING = "Open it together with the other files: choose them all at once."


def names_others(file: File) -> bool:
    """Whether it is a manifest, or an experiment's record."""
    return _is_record(file) or is_manifest(file.path)


def experiment_of(
    files: Sequence[File], offered: Sequence[File], settings: fs.Settings
) -> fs.Experiment:
    known = [*files, *offered]
    if records := [each for each in files if _is_record(each)]:
        return fs.Experiment(
            **record.parse(records[0].path.read_bytes(), lambda e: _recorded(e, known))
        )

    def whole(file: File) -> fs.Part:
        return fs.Part(file.path, settings=settings, name=file.name, options=file.options)

    def named(name: str) -> fs.Part:
        beside = {path_beside(each.path, name).resolve() for each in files if not each.is_upload}
        alike = [each for each in known if each.name == PureWindowsPath(name).name]
        own = [each for each in alike if each in files or each.path.resolve() in beside] or alike
        if len({each.path for each in own}) > 1:
            raise fs.InputError(f"Several files are called {own[0].name}. Rename one.")
        if not own:
            raise fs.InputError(f"{name} is not open. {_MISSING}")
        return whole(own[0])

    parts, left_out = gathered([*map(whole, files)], locate=named)
    return fs.Experiment(tuple(parts), left_out=tuple(left_out))


def joined(old: fs.Experiment, new: fs.Experiment, files: Sequence[File]) -> fs.Experiment:
    """Return `old`, with the new parts of each file in place of its old ones.

    A part that has the same samples keeps its settings and edits, unless a record has others.
    """
    is_example = [all(File.of_part(part).is_sample for part in each.parts) for each in (old, new)]
    if is_example[1] and not is_example[0]:
        raise fs.InputError(
            "The example would mix with your experiment. Remove that first, in its tab."
        )
    earlier = () if is_example[0] and not is_example[1] else old.parts
    checksums = {part.checksum for part in new.parts}
    kept = [part for part in earlier if part.checksum not in checksums]
    if any(map(_is_record, files)):
        return replace(new, parts=(*kept, *new.parts), memo=old.memo)

    def samples(part: fs.Part) -> object:
        return part.checksum, part.options, part.channel, part.sweep, part.settings.span

    done = {samples(part): part.settings for part in earlier}
    for part in new.parts:
        typed = {"voltage": part.settings.voltage, "channels": part.settings.channels}
        typed = {name: value for name, value in typed.items() if value is not None}
        kept.append(
            replace(part, settings=replace(done.get(samples(part), part.settings), **typed))
        )
    return replace(old, parts=tuple(kept), left_out=new.left_out)


def _is_record(file: File) -> bool:
    with suppress(OSError), file.path.open("rb") as opened:
        return record.is_record(opened.read(200))
    return False


def _recorded(entry: Entry, known: Sequence[File]) -> Path:
    name, checksum = entry.get("name", str), entry.get("sha256", str, "")
    for file in known:
        if (file.name == name or file.is_upload) and _checksum(file) == checksum:
            return file.path
    raise fs.ReadError(f"The record needs {name}, as it then was. {_MISSING}")


@lru_cache(256)
def _checksum_at(file: File, _written: int) -> str | None:
    return file.checksum()


def _checksum(file: File) -> str | None:
    """A record names each file once for every voltage, so its sum is remembered."""
    with suppress(OSError):
        return _checksum_at(file, file.path.stat().st_mtime_ns)
    return None
