"""Titles that tell apart different files with the same name."""

from pathlib import Path, PurePosixPath

from fdrseg_core._util.files import safe_name
from views.persistence.file import File


def title_among(file: File, checksum: str, files: list[tuple[File, str]]) -> str:
    """Return a title such as "day 2/cell.abf", or "cell.abf (2)" for an upload.

    Each of the `files` comes with its checksum, because an upload has no folder to identify it.
    """
    alike = {_identity(*each): each[0] for each in [*files, (file, checksum)]}
    alike = {identity: each for identity, each in alike.items() if each.name == file.name}
    paths = [each.path for each in alike.values() if _has_folder(each)]
    names = [_tail(each.path, paths) if _has_folder(each) else each.name for each in alike.values()]
    return distinct(names)[list(alike).index(_identity(file, checksum))]


def file_stem(title: str, name: str) -> str:
    """Return the stem for a file's downloads, such as "day_2_cell" or "cell_2"."""
    folder, _, number = title.rpartition(name)
    return safe_name(folder + PurePosixPath(name).stem + number)


def distinct(names: list[str]) -> list[str]:
    """Number the repeats of a name, as in "cell.abf (2)"."""
    counts = [names[:index].count(name) + 1 for index, name in enumerate(names)]
    return [name if n == 1 else f"{name} ({n})" for name, n in zip(names, counts, strict=True)]


def _identity(file: File, checksum: str) -> tuple[str, Path | str]:
    return file.name, checksum if file.is_upload else file.path


def _has_folder(file: File) -> bool:
    return not (file.is_upload or file.is_sample)


def _tail(path: Path, paths: list[Path]) -> str:
    """Return the shortest ending of `path` that no other path shares."""
    others, count = [each for each in paths if each != path], 1
    while any(each.parts[-count:] == path.parts[-count:] for each in others):
        count += 1
    return Path(*path.parts[-count:]).as_posix()
