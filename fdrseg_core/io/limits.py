"""Limits on input, far above real use, so that a damaged header cannot exhaust the memory."""

import zipfile
from pathlib import Path

from fdrseg_core.errors import ReadError

MOST_FILE_BYTES = 8 * 10**9
MOST_UPLOAD_BYTES = 10**9
MOST_UNPACKED_BYTES = 4 * 10**9
MOST_SAMPLES = 5 * 10**8  # over all channels and sweeps
MOST_TRACES = 100_000


def check_size(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise ReadError(
            f"{what} is {size / 1e9:,.1f} GB, and the limit is {limit / 1e9:g} GB. "
            "Split the recording, or export one channel of it."
        )


def check_samples(samples: int, traces: int = 1) -> None:
    for count, limit, what in [(samples, MOST_SAMPLES, "samples"), (traces, MOST_TRACES, "traces")]:
        if count > limit:
            raise ReadError(
                f"It holds {count:,} {what}, and the limit is {limit:,}. "
                "Split the recording, or export one channel of it."
            )


def check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size(unpacked, MOST_UNPACKED_BYTES, "Unpacked, it")
