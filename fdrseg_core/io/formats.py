"""The formats, and how to tell them: by a file's content, and only then by its suffix."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from fdrseg_core.errors import ReadError

_OF_COLUMNS = ("time_column", "time_unit", "position_column", "group_column")
_OF_TEXT = (*_OF_COLUMNS, "separator", "decimal", "encoding", "date_order")
RAW_OPTIONS = ("dtype", "byte_order", "n_channels", "scale", "header_bytes")
RAW, PACKED = "raw binary", "compressed"


class Format(NamedTuple):
    module: str  # in `io.readers`. It is imported on demand, as some are slow to load
    signature: bytes | None = None
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()  # of ReadOptions that apply, besides the sample rate
    isolated: bool = False  # whether its library could crash on a damaged file


FORMATS = {
    "ABF": Format("abf_heka", rb"ABF[ 2].{0,64}\x00", (".abf",), isolated=True),
    "ATF": Format("atf", rb"(\xef\xbb\xbf)?ATF[\t ,]+\d", (), _OF_TEXT),
    "HEKA PatchMaster": Format("abf_heka", rb"DAT[12]\x00|DATA.{0,64}\x00", isolated=True),
    "WinWCP": Format("winwcp", rb"VER=.*\bNBD=", (".wcp",)),
    "WinEDR": Format("winedr", rb"VER=.*\bNP=", (".edr",)),
    "AxoGraph": Format("axograph", rb"(axgx|AxGr)\x00", (".axgd", ".axgx")),
    "MATLAB": Format("matlab", rb"MATLAB \d\.\d MAT-file", (".mat",), _OF_COLUMNS, True),
    "HDF5": Format("hdf5", rb"(.{512}|.{1024})?\x89HDF", (".h5", ".hdf5"), _OF_COLUMNS, True),
    "NWB": Format("hdf5", None, (".nwb",), isolated=True),
    "Stimfit": Format("hdf5", isolated=True),
    "NumPy": Format("numpy_files", rb"\x93NUMPY", (".npy", ".npz"), _OF_COLUMNS),
    "TDMS": Format("tdms", rb"TDSm", (".tdms",), _OF_COLUMNS, True),
    "Igor": Format("igor", None, (".ibw",), isolated=True),
    "Excel": Format("excel", None, (".xlsx",), (*_OF_COLUMNS, "decimal", "date_order")),
    PACKED: Format("", rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ", (".gz", ".bz2", ".xz"), _OF_TEXT),
    RAW: Format("raw", None, (), RAW_OPTIONS),
    "text": Format("text", None, (), _OF_TEXT),
}
_BINARY_SUFFIXES = {suffix: kind for kind, each in FORMATS.items() for suffix in each.suffixes}
SUFFIXES = (*_BINARY_SUFFIXES, ".atf", ".dat", ".csv", ".tsv", ".txt", ".asc", ".cnr")
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "It is an old or locked Office file. Save it as plain .xlsx or as CSV.",
    rb"(Tree|eerT).{0,8}\x00": "It is a side file of PatchMaster. Open its .dat bundle.",
    rb"TDSh": "It is the index of a TDMS file. Open the .tdms beside it.",
}


def format_of(path: Path, name: str) -> str:
    head, suffix = head_of(path), Path(name).suffix.lower()
    if not head:
        raise ReadError("The file is empty.")
    for kind, each in FORMATS.items():
        if each.signature and re.match(each.signature, head, re.DOTALL):
            return kind
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if "xl/workbook.xml" in members:
            return "Excel"
        return "NumPy" if all(member.endswith(".npy") for member in members) else PACKED
    for signature, advice in _REFUSED.items():
        if re.match(signature, head, re.DOTALL):
            raise ReadError(advice)
    if _is_igor(head):
        return "Igor"
    is_binary = b"\x00" in head and head[:2] not in (b"\xff\xfe", b"\xfe\xff")
    return _BINARY_SUFFIXES.get(suffix, "text") if is_binary else "text"


def head_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(2048)


def _is_igor(head: bytes) -> bool:
    """It has no signature, but a version, and headers whose 16-bit words sum to zero."""
    for order in ("little", "big"):
        length = {1: 118, 2: 126, 3: 130, 5: 384}.get(int.from_bytes(head[:2], order), 0)
        for size in (length, length + 16) if 0 < length < len(head) else ():
            words = (int.from_bytes(head[at : at + 2], order) for at in range(0, size, 2))
            if sum(words) % 65536 == 0:
                return True
    return False
