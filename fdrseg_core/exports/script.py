"""The Python lines that repeat an analysis."""

from dataclasses import asdict
from typing import Any

from fdrseg_core.files import checksum_of
from fdrseg_core.samples import SAMPLES, sample_path
from fdrseg_core.studies.signals import SIGNALS
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.source import FileOrigin, SimulatedOrigin


def script_of(analysis: Analysis, view: tuple[float, float] | None = None) -> str:
    """Every value is written by `repr`, so a file's name can never become code."""
    zoom = f"view=({view[0]:.9g}, {view[1]:.9g})" if view else ""
    lines = [
        "import fdrseg_core as fs",
        "",
        *_loading(analysis.source.origin),
        f"settings = fs.Settings({_arguments(analysis.settings.changed())})",
        "analysis = fs.analyze(trace, settings)",
        "fit = analysis.fit",
        "print(analysis.table())",
        f"{'analysis.ideal' if analysis.ideal else 'fit'}.plot({zoom})",
    ]
    if analysis.second:
        lines.append(f"analysis.second.fit.plot({zoom})")
    return "\n".join(lines) + "\n"


def _loading(origin: FileOrigin | SimulatedOrigin | None) -> list[str]:
    if origin is None:
        return ["trace = ...  # your samples"]
    if isinstance(origin, SimulatedOrigin):
        generator = SIGNALS[origin.signal].__name__
        return [
            f"trace = fs.signals.{generator}(sigma={origin.sigma!r}, seed={origin.seed!r}).trace"
        ]
    path = f"fs.sample_path({origin.name!r})" if _is_sample(origin) else repr(origin.name)
    options = {name: value for name, value in asdict(origin.options).items() if value is not None}
    return [
        f"recording = fs.read({', '.join(filter(None, [path, _arguments(options)]))})",
        f"trace = recording.trace(channel={origin.channel!r}, sweep={origin.sweep!r})",
    ]


def _is_sample(origin: FileOrigin) -> bool:
    return origin.name in SAMPLES and checksum_of(sample_path(origin.name)) == origin.sha256


def _arguments(values: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())
