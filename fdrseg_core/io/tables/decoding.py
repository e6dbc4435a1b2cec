"""From a text file's bytes to UTF-8 with plain line ends."""

import codecs
import re
import unicodedata

import numpy as np

from fdrseg_core._util.arrays import pieces
from fdrseg_core.errors import ReadError
from fdrseg_core.io.recording import ReadLog

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# Without a mark, wide encodings show in where the zero bytes of digits fall.
_ZERO_PATTERNS = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}
# Byte-order marks go, and the full-width forms of East Asian keyboards become ASCII.
_BOM_OR_FULL_WIDTH = re.compile("[\ufeff\u3000\uff01-\uff5e]")
_MULTILINE_CELL = re.compile(rb'(?<![^,;\t\n])"[^"\n]*(?:\n[^"\n]*){1,4}"(?=[,;\t\n])')
_RETURN, _NEWLINE = b"\r\n"
_CONTROLS = bytes([*range(9), *range(14, 26), *range(27, 32)])


def normalized(data: bytes, encoding: str | None, log: ReadLog) -> bytes:
    encoding = encoding or _declared_encoding(data)
    if encoding or not data.isascii():
        data = _BOM_OR_FULL_WIDTH.sub(_plain, _decoded(data, encoding, log)).encode(
            errors="replace"
        )
    data = data.rstrip(b"\0\x1a")  # padding, and the end-of-file mark of DOS
    if _has_controls(data[:4096]) or b"\0" in data:
        raise ReadError(
            "It is neither text nor a known format (ABF, ATF, HEKA bundle, WinEDR, WinWCP, "
            "AxoGraph, NWB, HDF5, Igor, TDMS, MATLAB, NumPy, xlsx). Export it as one of those. If "
            "it is bare numbers, give their type (dtype), byte order and number of channels."
        )
    if b"\r" in data:
        data = _with_newlines(data)
    data = data if data.endswith(b"\n") else data + b"\n"
    return _join_quoted_lines(data) if b'"' in data else data


def is_text(head: bytes) -> bool:
    return bool(_declared_encoding(head)) or not _has_controls(head.rstrip(b"\0\x1a"))


def _with_newlines(data: bytes) -> bytes:
    characters = np.frombuffer(data, np.uint8)
    befores, afters = characters[:-1], characters[1:]
    has_lone_return = data.endswith(b"\r") or any(
        np.any((befores[piece] == _RETURN) & (afters[piece] != _NEWLINE))
        for piece in pieces(len(befores))
    )
    if not has_lone_return:
        return data.translate(None, b"\r")
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _has_controls(data: bytes) -> bool:
    return len(data.translate(None, _CONTROLS)) < len(data)


def _plain(odd: re.Match[str]) -> str:
    return unicodedata.normalize("NFKC", odd[0]).replace("\ufeff", "")


def _join_quoted_lines(data: bytes) -> bytes:
    """Quoted cells lose their line breaks, and a line of just "" is a missing value."""
    # Often only the header has quotes.
    end = data.find(b"\n", data.rfind(b'"')) + 1
    characters = np.frombuffer(data, np.uint8, end)
    quotes, breaks = (np.flatnonzero(characters == ord(each)) for each in '"\n')
    if np.any(np.searchsorted(quotes, breaks) % 2):
        data = _MULTILINE_CELL.sub(lambda cell: cell[0].replace(b"\n", b" "), data)
    if data.find(b'\n""\n', 0, end) < 0:
        return data
    return data.replace(b'\n""\n', b"\nNaN\n").replace(b'\n""\n', b"\nNaN\n")


def _declared_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    lanes = [data[lane:4096:4] for lane in range(4)]
    return _ZERO_PATTERNS.get(tuple(2 * lane.count(0) > len(lane) for lane in lanes))  # type: ignore[arg-type]


def _decoded(data: bytes, encoding: str | None, log: ReadLog) -> str:
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError as error:
        raise ReadError(f"Unknown encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from error
    except UnicodeError:
        if encoding:
            log.add("file-encoding-invalid", f"Some of the text is not valid {encoding}.")
            return data.decode(encoding, "replace")
        log.add(
            "file-layout",
            "The text is not UTF-8, and was read as Windows-1252. That affects only names and "
            "units; if they look wrong, set the encoding.",
        )
        return data.decode("cp1252", "replace")
    return text
