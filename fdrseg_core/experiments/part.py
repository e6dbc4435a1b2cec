"""The unit of an experiment: one analysis of some sweeps or a stretch, with its labels."""

import os
import re
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import Path
from typing import Any, Self

from fdrseg_core.errors import InputError
from fdrseg_core.experiments.conditions import Concentration, as_labels, parse_voltage
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.reading import read
from fdrseg_core.io.recording import Recording
from fdrseg_core.workflow.settings import Settings
from fdrseg_core.workflow.source import Source

IDEALIZE = Settings().with_method("idealize")
# The settings that say which samples a part has, or that hold for those samples alone.
OWN_SETTINGS = (
    *("span", "reject", "pool", "together", "exclude", "exclude_in", "quiet", "edits"),
    *("levels", "closed", "direction", "voltage", "channels", "sigma"),
)


def stem_of(name: str) -> str:
    """Such as "cell" for cell.atf.gz."""
    return Path(re.sub(r"\.(gz|bz2|xz|zip)$", "", name, flags=re.IGNORECASE)).stem


@dataclass(frozen=True)
class Part:
    """Some sweeps or a stretch of one recording, all of one patch under one condition.

    Parameters
    ----------
    file : str, path-like or Recording
        A path is read only while it is analysed.
    patch : str
        Its name. By default, the file's.
    concentration : str, optional
        With its unit, such as "10 uM".
    labels : str or dict
        Any other conditions, such as "wash" or {"drug": "TEA", "genotype": "WT"}.
    settings : Settings
        Of its idealization. `span`, `pool` and `reject` choose its samples, and `voltage` replaces
        the file's.
    sweep, channel
        As for `Source.recorded`. With `pool`, the sweep stands for all that had its stimulus.
    options : ReadOptions
        For reading the file.
    name, checksum : str
        The file's name, if the path has another; and its SHA-256, by which a change is noticed.
    include : bool, optional
        Whether it counts in the curves and the means. By default it does, unless it is unreliable.

    Examples
    --------
    >>> part = fs.Part(fs.sample_path("simulated_channel.csv"), concentration="0.01 mM")
    >>> part.patch, str(part.concentration)
    ('simulated_channel', '10 µM')
    """

    file: Any
    patch: str = ""
    concentration: Any = None
    labels: Any = ()
    _: KW_ONLY
    settings: Settings = IDEALIZE
    sweep: int = 0
    channel: int | str = 0
    options: ReadOptions = ReadOptions()  # noqa: RUF009 (it is frozen)
    name: str = ""
    checksum: str = ""
    include: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.file, Recording | str | os.PathLike):
            raise InputError(f"A part's file is a path or a Recording, not {type(self.file)}.")
        file = self.file if isinstance(self.file, Recording) else Path(self.file).absolute()
        name, dose, settings = self.name or file.name, self.concentration, self.settings
        if not isinstance(dose, Concentration):
            dose = None if dose is None or not str(dose).strip() else Concentration.parse(str(dose))
        if settings.method == "auto":
            settings = settings.with_method(IDEALIZE.method)
        if not settings.idealizes:
            raise InputError("An experiment is made of idealizations. Use the method 'idealize'.")
        if isinstance(settings.voltage, str):
            settings = replace(settings, **dict[str, Any](voltage=parse_voltage(settings.voltage)))
        patch = " ".join(str(self.patch).split()) or stem_of(name)
        known = {"file": file, "name": name, "patch": patch, "concentration": dose}
        known |= {"labels": as_labels(self.labels), "settings": settings.of_first()}
        if isinstance(file, Recording):
            known |= {"options": file.options, "checksum": file.checksum}
        vars(self).update(known)

    def read(self) -> Recording:
        """Its recording, which must be the one that it was made from."""
        if isinstance(self.file, Recording):
            return self.file
        recording = read(self.file, name=self.name, **self.options.given())
        if self.checksum not in ("", recording.checksum):
            raise InputError(f"{self.name} has changed since it was added. Add it again.")
        return recording

    def source(self, recording: Recording | None = None) -> Source:
        """What `analyze` takes, with `settings`.

        Parameters
        ----------
        recording : Recording, optional
            Its own, if that has been read already.

        Returns
        -------
        Source
            Its sweep.
        """
        return Source.recorded(recording or self.read(), self.options, self.channel, self.sweep)

    def with_settings(self, **changes: Any) -> Self:
        """The same part, with some settings changed.

        Parameters
        ----------
        **changes
            Fields of `Settings`.

        Returns
        -------
        Part
            A new one.
        """
        return replace(self, settings=replace(self.settings, **changes))

    def sweeps_in(self, source: Source) -> list[int]:
        """The numbers of the sweeps that it covers.

        Parameters
        ----------
        source : Source
            Its own.

        Returns
        -------
        list of int
            In order.
        """
        if not (source.series and self.settings.effective().pool):
            return [self.sweep]
        return [number for number in source.series.traces if number not in self.settings.reject]

    def times_in(self, source: Source) -> str:
        """Its range within each of its sweeps, such as "2 to 10 s".

        Parameters
        ----------
        source : Source
            Its own.

        Returns
        -------
        str
            Empty if it has the whole of them.
        """
        if self.settings.span is None:
            return ""
        start, stop = source.trace.axis_at(self.settings.span)
        return f"{start:.6g} to {stop:.6g} {'s' if source.trace.sample_rate else 'samples'}"
