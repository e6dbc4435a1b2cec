"""Every export, under the name by which the page and the command line offer it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import PurePath

from fdrseg_core.channels.idealization import Idealization
from fdrseg_core.errors import InputError
from fdrseg_core.exports import tables
from fdrseg_core.exports.dwell_files import dwt_file, scn_file
from fdrseg_core.exports.record import record_of
from fdrseg_core.exports.report import report_of
from fdrseg_core.exports.script import script_of
from fdrseg_core.files import safe_name
from fdrseg_core.kinetics.events import Events
from fdrseg_core.kinetics.summary import Kinetics
from fdrseg_core.plots.scene import Framing
from fdrseg_core.progress import report
from fdrseg_core.workflow.analysis import Analysis
from fdrseg_core.workflow.source import Source


@dataclass(frozen=True)
class Export:
    label: str
    suffix: str
    make: Callable[[Analysis, Framing], bytes]
    applies: Callable[[Analysis], bool] = lambda _: True


def _figure(analysis: Analysis, framing: Framing, kind: str) -> bytes:
    from fdrseg_core.plots.figure import analysis_figure, saved

    return saved(analysis_figure(analysis, framing), kind)


def _of_events(label: str, suffix: str, write: Callable[[Idealization, Events], bytes]) -> Export:
    def make(analysis: Analysis, _framing: Framing) -> bytes:
        if analysis.ideal is None or analysis.first.events is None:
            raise InputError(f"Only an idealization has events to write as {suffix}.")
        return write(analysis.ideal, analysis.first.events)

    return Export(label, suffix, make, lambda analysis: analysis.ideal is not None)


def stem_of(source: Source) -> str:
    return safe_name(PurePath(source.name).stem)


EXPORTS = {
    "csv": Export("Segments (CSV)", ".segments.csv", lambda a, _: tables.as_csv(a.segments())),
    "seg": Export(
        "Segments (.seg)",
        ".seg",
        lambda a, _: tables.seg_table(a.fit, stem_of(a.source)),
        lambda a: not a.fit.trace.sample_rate,
    ),
    "events": _of_events("Events (CSV)", ".events.csv", lambda _, e: tables.as_csv(e.to_frame())),
    "kinetics": _of_events(
        "Kinetics (CSV)", ".kinetics.csv", lambda _, e: tables.as_csv(Kinetics(e).table())
    ),
    "dwt": _of_events("QuB (.dwt)", ".dwt", dwt_file),
    "scn": _of_events("DCPROGS (.scn)", ".scn", scn_file),
    "fit": Export("Fitted trace (CSV)", ".fit.csv", lambda a, _: tables.fitted_csv(a)),
    "npy": Export("Fitted trace (NumPy)", ".fit.npy", lambda a, _: tables.fitted_npy(a)),
    "svg": Export("Figure (SVG)", ".svg", lambda a, framing: _figure(a, framing, "svg")),
    "pdf": Export("Figure (PDF)", ".pdf", lambda a, framing: _figure(a, framing, "pdf")),
    "html": Export(
        "Report (HTML)", ".report.html", lambda a, f: report_of(a, _figure(a, f, "svg"))
    ),
    "py": Export("Script (Python)", ".repeat.py", lambda a, f: script_of(a, f.x_limits).encode()),
    "json": Export("Record (JSON)", ".record.json", lambda a, _: record_of(a)),
}


def check_kind(kind: str) -> None:
    if kind not in EXPORTS:
        raise InputError(f"Unknown export {kind!r}. Choose from {', '.join(EXPORTS)}.")


def export(analysis: Analysis, kind: str, framing: Framing | None = None) -> bytes:
    """The contents of one of the files of docs/exports.md.

    Parameters
    ----------
    analysis : Analysis
        What to write.
    kind : str
        "csv", "seg", "fit", "npy", "svg", "pdf", "html", "py" or "json"; and for an idealization
        "events", "kinetics", "dwt" or "scn".
    framing : Framing, optional
        For a figure, a report or a script.

    Returns
    -------
    bytes
        The whole file.

    Examples
    --------
    >>> analysis = fs.analyze(fs.signals.blocks(sigma=2).trace)
    >>> fs.export(analysis, "csv").splitlines()[0]
    b'start,end,length,level,start_earliest,start_latest'
    """
    check_kind(kind)
    report("Writing the export")
    return EXPORTS[kind].make(analysis, framing or Framing())
