"""The parts of some files, of which any may be a manifest, or may be bad."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from fdrseg_core._runtime.progress import steps
from fdrseg_core.data.findings import Finding
from fdrseg_core.errors import InputError
from fdrseg_core.experiments.manifest import is_manifest, read_manifest
from fdrseg_core.experiments.part import Part, stem_of
from fdrseg_core.experiments.splitting import current_channel, split


def gathered(
    files: Sequence[Part], tags: bool = True, locate: Callable[[str], Part] | None = None
) -> tuple[list[Part], list[Finding]]:
    """Each of `files` stands for a whole one. Those that a manifest names are as it says.

    Raises an `InputError` only if nothing can be used.
    """
    parts: list[Part] = []
    findings: list[Finding] = []
    manifests = [each for each in files if isinstance(each.file, Path) and is_manifest(each.file)]
    for manifest in manifests:
        own, bad = read_manifest(manifest.file, manifest, locate, tags)
        parts, findings = parts + own, findings + bad
    rest = [] if manifests else list(dict.fromkeys(files))
    for whole in steps("Reading the files", _with_distinct_patches(rest)):
        try:
            recording = whole.read()
            channel = whole.channel or current_channel(recording)
            parts += split(recording, replace(whole, channel=channel), tags=tags)
        except InputError as error:
            findings.append(Finding.of("row-left-out", f"A file was left out. {error}"))
    named = {each.file for each in (*parts, *manifests)}
    for other in (each for each in files if manifests and each.file not in named):
        said = f"{other.name} was left out, as no good row of the manifest names it."
        findings.append(Finding.of("row-left-out", said))
    if not parts:
        reasons = " ".join(each.message for each in findings[:5])
        raise InputError(f"There is nothing to analyse. {reasons or 'Give a recording.'}")
    return parts, findings


def _with_distinct_patches(files: Sequence[Part]) -> list[Part]:
    """Files of one name, as in two days' folders, must not become one patch by default."""
    seen, result = Counter[str](), []
    for each in files:
        if each.patch == stem_of(each.name):
            seen[each.patch] += 1
        count = seen[each.patch]
        result.append(replace(each, patch=f"{each.patch} ({count})") if count > 1 else each)
    return result
