"""WinEDR: a text header of KEY=value lines, then interleaved 16-bit samples.

neo reads these too, but fails on a truncated file and on a µ in the header.
"""

from pathlib import Path

import numpy as np

from fdrseg_core.data.trace import Trace
from fdrseg_core.errors import ReadError
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.strathclyde import MOST_CHANNELS, Header, start_of
from fdrseg_core.io.recording import ReadLog, Sweep

_HEADER_BYTES = 2048


def read(path: Path, _options: ReadOptions, log: ReadLog) -> list[Sweep]:
    data, declared = start_of(path)  # with many channels, the header is longer
    header = Header(data[: max(declared, _HEADER_BYTES)], "WinEDR")
    number = header.number
    channels, start, interval = int(number("NC")), int(number("NBH")), number("DT")
    if not (0 < channels <= MOST_CHANNELS and start >= _HEADER_BYTES and interval > 0):
        raise ReadError("Its WinEDR header gives an impossible NC, NBH or DT.")
    declared, stored = int(number("NP")) // channels, (path.stat().st_size - start) // 2 // channels
    rows = min(declared, stored) if declared > 0 else stored
    check_samples(rows * channels)
    if rows <= 0:
        return []
    if stored < declared:
        log.add(
            "file-truncated",
            f"The file is truncated: it has {stored:,} of the {declared:,} samples in its header.",
        )
    raw = np.fromfile(path, "<i2", rows * channels, offset=start).reshape(rows, channels)
    rate = (1000 if header.text("TU") == "ms" else 1) / interval

    def trace(index: int) -> Trace:
        divisor = number(f"YCF{index}") * number(f"YAG{index}") * (number("ADCMAX") + 1)
        place = int(number(f"YO{index}"))
        if divisor == 0 or not 0 <= place < channels:
            raise ReadError(f"Its WinEDR header gives channel {index} an impossible gain or place.")
        values = (raw[:, place] - number(f"YZ{index}")) * (number("AD") / divisor)
        return Trace(values, rate, header.unit(index), name=header.name(index))

    return [Sweep(tuple(trace(index) for index in range(channels)))]
