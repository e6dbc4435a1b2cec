"""ABF and HEKA PatchMaster, through openreadout."""

import re
from bisect import bisect_left, bisect_right
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import openreadout

from fdrseg_core._runtime.progress import report
from fdrseg_core._util.arrays import Floats
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.library_warnings import report_messages
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.readers.heka_stimulus import with_stimulus
from fdrseg_core.io.recording import ReadLog, Sweep, Tag
from fdrseg_core.io.voltages import MILLIVOLTS, with_voltages

_FORMATS = {"abf", "heka-patchmaster"}
_TAG_KINDS = {0: "Time tag", 2: "External tag", 3: "Voice tag", 4: "New file"}  # with no comment
_NO_COMMAND = re.compile(r"command waveform: (.*?)[:;][^:;]*not synthesized")
_PIECE = 1 << 22  # samples a request; the reader has its own limit on one


def read(path: Path, _options: ReadOptions, log: ReadLog) -> list[Sweep]:
    try:
        return _sweeps(path, log)
    except openreadout.UnsupportedFeatureError as error:
        feature = str(error).partition("unsupported feature: ")[2].partition(" (hint:")[0]
        raise ReadError(
            f"It is of a kind that is not supported: {feature or error}. Export it as text."
        ) from error


def _sweeps(path: Path, log: ReadLog) -> list[Sweep]:
    with openreadout.File(path) as file:
        if file.info["format"]["id"] not in _FORMATS:
            raise ReadError(f"It is a {file.info['format']['name']} file, which is not supported.")
        # Command waveforms are computed from the protocol; they were not recorded.
        all_series: list[Any] = [
            series
            for series in file.info["traces"]
            if not series.get("extra", {}).get("synthesized")
        ]
        counts = [series["sweep_count"] * len(series["channels"]) for series in all_series]
        check_samples(0, sum(counts))
        check_samples(sum(sum(_lengths(each)) * len(each["channels"]) for each in all_series))
        faults = _report_faults(file, log)

        sweeps = []
        for number, series in enumerate(all_series):
            blocks = _blocks(file, series)
            if blocks and any("synch_array" in fault for fault in faults) and _varies(series):
                blocks = [np.hstack(blocks)]
                log.add(
                    "file-sweeps-joined", "The lengths of its sweeps are lost, so they were joined."
                )
            _report_series(series, log)
            title = f"Series {series['index']} ({series.get('name', '')}), "
            prefix = title if len(all_series) > 1 else ""
            starts = _starts(series)
            own = {
                index: Sweep(
                    _traces(series, block),
                    f"{prefix}sweep {index}" if prefix else "",
                    number,
                    start=starts[index],
                )
                for index, block in enumerate(blocks)
                if block.size
            }
            if file.info["format"]["id"] == "abf":
                sweeps += _with_epochs(own, file, series)
            else:
                sweeps += with_stimulus(own, path, file.vendor, series, log)
            log.tags += _tags(series, sweeps)
        for note in file.info.get("notes", []):
            if len(sweeps) > 1 and (found := _NO_COMMAND.fullmatch(note)):
                log.add("file-extras-skipped", f"Its command waveform was left out ({found[1]}).")
    if len(all_series) > 1:
        log.add("file-layout", f"The sweeps of its {len(all_series)} series are numbered through.")
    return sweeps


def _report_faults(file: Any, log: ReadLog) -> list[str]:
    """Log the errors and warnings of the library's check of the file, and return the errors."""
    found = file.check()["findings"]
    errors = [each["message"] for each in found if each["severity"] == "error"]
    if errors:
        log.add(
            "file-truncated",
            f"The file is truncated or damaged, and only what is intact was read: {errors[-1]}.",
        )
    milder = [each["message"] for each in found if each["severity"] == "warning"]
    report_messages(errors[:-1] + milder, log)
    if (assurance := file.info.get("assurance", {})).get("level") == "unvalidated":
        untested = [
            f"{each['kind'].replace('_', ' ')} {each['value']}"
            for each in assurance.get("variant", [])
            if each["status"] != "validated"
        ]
        log.add(
            "file-untested",
            f"The library that read it has not been tested on such a file ({', '.join(untested)}).",
        )
    return errors


def _report_series(series: Any, log: ReadLog) -> None:
    for channel in series["channels"]:
        if channel.get("extra", {}).get("zero_offset"):
            log.add(
                "file-zero-kept",
                "PatchMaster can show each trace less its zero offset. That is not done here.",
            )
        if channel.get("extra", {}).get("clipped"):
            log.add(
                "file-marks",
                f"PatchMaster marks {channel.get('name')} as clipped in series {series['index']}.",
            )


def _tags(series: Any, sweeps: list[Sweep]) -> list[Tag]:
    """An ABF's tags, which are timed on the same clock as its sweeps."""
    starts = [each.start for each in sweeps if each.start is not None]

    def sweep_at(time: float) -> int | None:
        is_known = len(starts) == len(sweeps) or len(sweeps) == 1
        return max(bisect_right(starts, time + 1e-9) - 1, 0) if is_known else None

    return [
        Tag(
            tag["time_s"],
            sweep_at(tag["time_s"]),
            tag.get("comment", "").strip() or _TAG_KINDS.get(tag.get("kind_code"), "Tag"),
        )
        for tag in series.get("extra", {}).get("tags", [])
    ]


def _with_epochs(sweeps: dict[int, Sweep], file: Any, series: Any) -> list[Sweep]:
    """An ABF's sweeps, with the waveforms of its outputs, or else their holding levels.

    An output that is always at 0 tells nothing: the potential was then set on the amplifier.
    """
    outputs = _outputs(file, sweeps)
    voltages: list[Any] = [
        waves
        for waves in outputs
        if any(wave.unit in MILLIVOLTS and wave.values.any() for wave in waves.values())
    ]
    extra = series.get("extra", {})
    if extra.get("acquisition_mode") != "episodic" and not outputs:
        held = [each for each in extra.get("outputs", [])[:1] if each.get("unit") == "mV"]
        voltages = [
            dict.fromkeys(sweeps, level) for each in held if (level := each["holding_level"])
        ]

    def telling(waves: dict[int, Trace]) -> tuple[bool, bool]:
        """The command on show is one that differs between sweeps, or else one that is not flat."""
        distinct = set(waves.values())
        return len(distinct) > 1, any(np.ptp(wave.values) > 0 for wave in distinct)

    commands = max(outputs, key=telling, default={}) if len(sweeps) > 1 else {}
    return [
        replace(
            sweep,
            traces=with_voltages(sweep.traces, [waves[index] for waves in voltages]),
            command=commands.get(index),
        )
        for index, sweep in sweeps.items()
    ]


def _outputs(file: Any, sweeps: dict[int, Sweep]) -> list[dict[int, Trace]]:
    """The waveform of each output that has epochs, by sweep. Sweeps that are alike share one."""
    outputs: list[dict[int, Trace]] = []
    for series in file.info["traces"] if sweeps else ():
        if not series.get("extra", {}).get("synthesized"):
            continue
        outputs = [{} for _ in series["channels"]]
        for index, sweep in sweeps.items():
            block = _block(file, series, index, len(sweep.traces[0]))
            if block.shape[1] < len(sweep.traces[0]):
                return []
            for waves, channel, values in zip(outputs, series["channels"], block, strict=True):
                wave = waves.get(index - 1)
                if wave is None or not np.array_equal(wave.values, values):
                    wave = Trace(values.copy(), unit=channel.get("unit") or "", name="Command")
                waves[index] = wave
    return outputs


def _starts(series: Any) -> list[float | None]:
    """The times that were recorded; or else, in an episodic ABF, those that the protocol set."""
    extra, count = series.get("extra", {}), series["sweep_count"]
    starts, mode = extra.get("sweep_starts_s", []), extra.get("acquisition_mode")
    interval = extra.get("sweep_interval_s") or 0
    if not starts and mode == "gap-free":
        starts = [0.0]
    # An interval of zero, or one shorter than a sweep, stands for "as soon as possible".
    elif not starts and mode == "episodic":
        is_timed = interval * series["sample_rate_hz"] >= series["sample_count"] - 0.5
        starts = [interval * sweep for sweep in range(count if is_timed else 0)]
    return [*starts, *[None] * count][:count]


def _varies(series: Any) -> bool:
    return "variable-length" in series.get("extra", {}).get("acquisition_mode", "")


def _lengths(series: Any) -> list[int]:
    listed = series.get("extra", {}).get("sweep_sample_counts")
    return listed or [series["sample_count"]] * series["sweep_count"]


def _blocks(file: Any, series: Any) -> list[Floats]:
    """Each sweep as channels by samples, as far as the file goes."""
    blocks = []
    for sweep, length in enumerate(_lengths(series)):
        report("Reading the file", sweep / series["sweep_count"])
        blocks.append(_block(file, series, sweep, length))
    return blocks


def _block(file: Any, series: Any, sweep: int, length: int) -> Floats:
    block, filled = np.empty((len(series["channels"]), length)), 0
    while filled < length:
        piece = _piece(file, series["index"], sweep, filled, min(_PIECE, length - filled))
        if piece is None or not piece.size:
            break
        block[:, filled : filled + piece.shape[1]] = piece
        filled += piece.shape[1]
    return block[:, :filled]


def _piece(file: Any, series: int, sweep: int, start: int, count: int) -> Floats | None:
    def attempt(count: int) -> Floats | None:
        try:
            return file.read_trace(series, sweep, start, count)
        except openreadout.CorruptFileError:
            return None

    if (piece := attempt(count)) is not None:
        return piece
    intact = bisect_left(range(1, count), True, key=lambda fewer: attempt(fewer) is None)
    return attempt(intact) if intact else None


def _traces(series: Any, block: Floats) -> tuple[Trace, ...]:
    return tuple(
        Trace(
            without_infinities(values),
            series.get("sample_rate_hz") or None,
            (channel.get("unit") or "").strip("? "),
            name=channel.get("name") or f"Channel {channel['index']}",
            filter_cutoff=_filter_cutoff(channel.get("extra", {})),
        )
        for channel, values in zip(series["channels"], block, strict=True)
    )


def _filter_cutoff(extra: dict[str, Any]) -> float | None:
    """ABF's setting counts only if the amplifier telegraphed it; 100 kHz stands for no filter."""
    telegraph = extra.get("telegraph", {})
    cutoff = telegraph.get("filter_hz") if telegraph.get("enabled") else extra.get("bandwidth_hz")
    return float(cutoff) if cutoff and 0 < cutoff < 100_000 else None
