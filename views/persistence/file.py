"""A file on the server, the name that the user knows it by, and how to read it."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import fdrseg_core as fs
from fdrseg_core._runtime.samples import SAMPLES
from fdrseg_core._util.files import checksum_of
from fdrseg_core.workflow.source import FileOrigin

UPLOAD_SUFFIX = ".upload"


@dataclass(frozen=True)
class File:
    path: Path
    name: str
    options: fs.ReadOptions = fs.ReadOptions()  # noqa: RUF009 (it is frozen)

    @classmethod
    def of_sample(cls, name: str) -> Self:
        return cls(fs.sample_path(name), name, fs.ReadOptions(**SAMPLES[name].options))

    @classmethod
    def of_part(cls, part: fs.Part) -> Self:
        return cls(part.file, part.name, part.options)

    @classmethod
    def at(cls, place: dict[str, str], folder: Path, name: str, options: fs.ReadOptions) -> Self:
        """Find a file by its `place`. An upload is looked for in `folder`."""
        if place.get("sample") in SAMPLES:
            return cls(fs.sample_path(place["sample"]), place["sample"], options)
        path = folder / Path(place["upload"]).name if "upload" in place else Path(place["path"])
        return cls(path, name, options)

    def place(self) -> dict[str, str]:
        """Say where it is. Samples and uploads go by name, since their folders can move."""
        if self.is_sample:
            return {"sample": self.name}
        return {"upload": self.path.name} if self.is_upload else {"path": str(self.path)}

    @property
    def is_sample(self) -> bool:
        return self.name in SAMPLES and self.path == fs.sample_path(self.name)

    @property
    def is_upload(self) -> bool:
        return self.path.suffix == UPLOAD_SUFFIX

    def read(self) -> fs.Recording:
        return fs.read(self.path, name=self.name, **asdict(self.options))

    def checksum(self) -> str | None:
        try:
            return checksum_of(self.path)
        except OSError:  # reading it will say why
            return None

    def is_that_of(self, record: fs.Record) -> bool:
        """Whether this is the record's input file, judged by its checksum and not by its name."""
        return isinstance(record.origin, FileOrigin) and self.checksum() == record.origin.sha256
