"""The header of KEY=value lines with which the files of WinEDR and WinWCP begin."""

import math
import re
from pathlib import Path

from fdrseg_core.errors import ReadError

MOST_CHANNELS = 128
_LONGEST_HEADER = 1 << 16


class Header:
    def __init__(self, data: bytes, program: str) -> None:
        lines = data.partition(b"\0")[0].decode("cp1252", "replace").splitlines()
        pairs = (line.partition("=") for line in lines)
        self._values = {key.strip(): value.strip() for key, _, value in pairs}
        self._program = program

    def text(self, key: str) -> str:
        return self._values.get(key, "")

    def number(self, key: str, default: float = math.nan) -> float:
        """It may have a decimal comma. Without a default, the key must be there."""
        try:
            value = float(self.text(key).replace(",", ".") or default)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ReadError(f"Its {self._program} header has no usable {key}.")
        return value

    def name(self, channel: int) -> str:
        return self.text(f"YN{channel}") or f"Channel {channel}"

    def unit(self, channel: int) -> str:
        return self.text(f"YU{channel}").strip("?")


def start_of(path: Path) -> tuple[bytes, int]:
    """Enough of the file for any header, and the header's length as NBH gives it, or else 0."""
    with path.open("rb") as file:
        data = file.read(_LONGEST_HEADER)
    declared = re.search(rb"(?m)^NBH= *(\d{1,9})", data)
    return data, int(declared[1]) if declared else 0
