"""AxoGraph, through neo."""

import itertools
import logging
import re
import struct
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from neo.rawio.axographrawio import AxographRawIO

from fdrseg_core._util.wording import counted, excerpt
from fdrseg_core.data.timestamps import TIME_UNITS
from fdrseg_core.data.trace import Trace, without_infinities
from fdrseg_core.errors import ReadError
from fdrseg_core.io.formats import head_of
from fdrseg_core.io.library_warnings import library_warnings
from fdrseg_core.io.limits import check_samples
from fdrseg_core.io.options import ReadOptions
from fdrseg_core.io.recording import ReadLog, Sweep, Tag
from fdrseg_core.io.tables.time_axis import spacing_of, time_unit, timing_of

Title = tuple[str, str]  # a column's name and unit
Place = tuple[int, int, Title]  # its episode, its rank in that, and the title that holds for it

# By column type: the bytes before the samples, and the bytes of each sample.
_COLUMN_BYTES = {4: (0, 2), 5: (0, 4), 6: (0, 4), 7: (0, 8), 9: (16, 0), 10: (16, 2)}
_FLOATS = 6  # the type of 32 bits


def read(path: Path, _options: ReadOptions, log: ReadLog) -> list[Sweep]:
    try:
        return _sweeps(path, log)
    except (EOFError, ValueError, struct.error):
        intact = _intact_columns(path.read_bytes())
    log.add("file-truncated", "The file is truncated or damaged. Its complete columns were read.")
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        (repaired := Path(folder, "intact.axgx")).write_bytes(intact)
        return _sweeps(repaired, log)


def _sweeps(path: Path, log: ReadLog) -> list[Sweep]:
    reader = _parsed(path, log)
    channels: Any = reader.header["signal_channels"]
    columns = reader._raw_signals[0]  # the public call would cut all columns to one length
    check_samples(sum(len(column) for column in columns), len(columns))

    info, unit = reader.info, _time_unit(path, log)
    step, start = (_as_written(info[key]) for key in ("sampling_period", "t_start"))
    if not 0 < step < np.inf or not np.isfinite(start):
        raise ReadError("Its first column does not rise, so it cannot be the time.")
    timing = timing_of(_listed_step(path) or step, start, unit)
    titles = [(str(each["name"]), str(each["units"])) for each in channels]
    places = _by_groups(info, titles) or _by_titles(titles, log)
    episodes: dict[int, list[Trace]] = {}
    for (episode, _, (name, units)), index in sorted(zip(places, itertools.count())):
        if len(column := columns[index]):
            channel = channels[index]
            values = np.array(column, np.float64) * channel["gain"] + channel["offset"]
            trace = Trace(without_infinities(values), unit=units, name=name, **timing)
            episodes.setdefault(episode, []).append(trace)
    _read_tags(info, timing, len(episodes), log)
    masked = info.get("masked_episodes", ())  # which count from 1
    interval = _interval(info.get("notes", ""), log) if len(episodes) > 1 else None
    return [
        Sweep(
            tuple(traces),
            mark="rejected" if number + 1 in masked else "",
            start=0.0 if len(episodes) == 1 else interval and interval * number,
        )
        for number, traces in episodes.items()
    ]


def _parsed(path: Path, log: ReadLog) -> Any:
    reader = AxographRawIO(str(path), force_single_segment=True)
    reader.logger = logging.Logger("neo", logging.WARNING)  # its own would print on the console
    reader.logger.addHandler(logging.NullHandler())
    with library_warnings(from_neo := ReadLog()):
        reader._parse_header()  # the public call refuses columns of different types
    # Other programs write only the columns, and neo then misses the display settings.
    only_columns = "comment" not in reader.info
    log.findings += [
        each for each in from_neo.findings if not (only_columns and "End of file" in each.message)
    ]
    return reader


def _as_written(number: float) -> float:
    """The older formats have 32 bits, which would leave 0.1 a little off."""
    return float(str(np.float32(number)) if float(np.float32(number)) == number else number)


def _listed_step(path: Path) -> float | None:
    """The step of a time column of 32-bit floats, for which neo's own step is rounded."""
    head = head_of(path)
    if head.startswith(b"axgx"):
        count, kind, title = struct.unpack_from(">iii", head, 12)
        offset = 24 + max(title, 0) if kind == _FLOATS else None
    else:
        version, _, count = struct.unpack_from(">hhi", head, 4)
        offset = 92 if version == 1 else None
    if offset is None:
        return None
    return spacing_of(np.fromfile(path, ">f4", count, offset=offset).astype(np.float64)).step


def _by_groups(info: dict[str, Any], titles: list[Title]) -> list[Place]:
    """AxoGraph X shows each channel's episodes as a group, unless the user has regrouped them."""
    groups: dict[int, list[int]] = {}
    for trace in info.get("trace_header_info_list", {}).values():
        groups.setdefault(trace["group_id_for_this_trace"], []).append(trace["y_index"] - 1)
    members = sorted(map(sorted, groups.values()))
    episodes = info.get("n_episodes", 0)
    if (
        episodes < 2
        or sorted(itertools.chain(*members)) != list(range(len(titles)))
        or any(len(own) != episodes for own in members)
        or any(len({titles[i] for i in own if _is_given(titles[i])}) > 1 for own in members)
    ):
        return []
    places = {
        index: (episode, channel, titles[own[0]])
        for channel, own in enumerate(members)
        for episode, index in enumerate(own)
    }
    return [places[index] for index in range(len(titles))]


def _by_titles(titles: list[Title], log: ReadLog) -> list[Place]:
    """An episode is over when a title comes again. Only the first episode need have titles."""
    pattern = list(dict.fromkeys(itertools.takewhile(_is_given, titles)))
    later = titles[len(pattern) :]
    repeats = len(later) >= len(pattern) > 0 and all(
        title == like or not _is_given(title)
        for title, like in zip(later, itertools.cycle(pattern))
    )
    if repeats and not all(map(_is_given, later)):
        log.add(
            "file-layout", "Its untitled columns were taken as later episodes of the titled ones."
        )
        if len(titles) % len(pattern):
            log.add("file-channels-differ", "Its last episode has fewer channels than the others.")
        titles = [pattern[index % len(pattern)] for index in range(len(titles))]
    places, episode = [], 0
    seen: set[Title] = set()
    for index, title in enumerate(titles):
        if title in seen:
            episode, seen = episode + 1, set()
        seen.add(title)
        places.append((episode, index, title))
    return places


def _is_given(title: Title) -> bool:
    """AxoGraph calls a column that has no title by its number, as in "Column4"."""
    return bool(title[1]) or not re.fullmatch(r"(col(umn)? ?#?\d+)?", title[0].strip(), re.I)


def _read_tags(info: dict[str, Any], timing: dict[str, Any], episodes: int, log: ReadLog) -> None:
    """An event is stored as a sample's number, and an interval bar as two places on the axis."""
    rate, seconds = timing["sample_rate"], TIME_UNITS[timing["time_unit"]]
    tags = [Tag(each["index"] / rate, 0, each["title"]) for each in info.get("event_list", ())]
    tags += [
        Tag(bar[key] * seconds - timing["start_time"], 0, f"{bar['title']} ({end})")
        for bar in info.get("epoch_list", ())
        for key, end in (("t_start", "start"), ("t_stop", "end"))
    ]
    if episodes == 1:
        log.tags += tags
    elif tags:
        log.add(
            "file-extras-skipped",
            f"Left out, as they belong to no one episode: {counted(len(tags), 'tag')}, the first"
            f" {excerpt(tags[0].text)}.",
        )


def _interval(notes: str, log: ReadLog) -> float | None:
    """Seconds from one episode's start to the next. The file has only what the protocol asked."""
    every = re.search(r"Start an episode every (\d*\.?\d+) sec", notes)
    if not every or not float(every[1]) or re.search(r"Pause after \D*[0.]*[1-9]", notes):
        return None
    log.add(
        "file-layout",
        f"The sweeps are taken to start {every[1]} s apart, as the protocol asked. Pauses and"
        " deleted episodes cannot be seen.",
    )
    return float(every[1])


def _time_unit(path: Path, log: ReadLog) -> str:
    """The first column's unit. neo takes it to be seconds, whatever its title says."""
    head = head_of(path)
    if head.startswith(b"axgx"):
        title = head[24:][: max(struct.unpack_from(">i", head, 20)[0], 0)].decode(
            "utf-16-be", "replace"
        )
    else:
        title = head[13:][: head[12]].decode("mac-roman")
    if not (found := re.search(r"[(\[](.*)[)\]]\s*$", title)):
        return "s"
    if not (unit := time_unit(found[1])):
        log.add(
            "file-rate-doubtful",
            f"Its first column, {excerpt(title)}, was taken as a time in s. Check the rate.",
        )
    return unit or "s"


def _intact_columns(data: bytes) -> bytes:
    """An AxoGraph X file cut back to its complete columns, with a header to match."""
    if not data.startswith(b"axgx"):
        raise ReadError("It is a truncated or damaged AxoGraph 4 file.")
    count, end, (declared,) = 0, 12, struct.unpack_from(">i", data, 8)
    while count < declared and end + 12 <= len(data):
        points, kind, title = struct.unpack_from(">iii", data, end)
        if kind not in _COLUMN_BYTES or points < 0:
            break
        fixed, each = _COLUMN_BYTES[kind]
        following = end + 12 + max(title, 0) + fixed + each * points
        if following > len(data):
            break
        count, end = count + 1, following
    if count < 2:
        raise ReadError("It is truncated before the end of its first trace.")
    return data[:8] + struct.pack(">i", count) + data[12:end]
