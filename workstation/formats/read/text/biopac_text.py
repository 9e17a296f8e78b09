"""AcqKnowledge's text export: a step, a name and a unit for each channel, and then the rows."""

import math
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from workstation.formats.read.source import InputFile
from workstation.formats.read.text import clocks
from workstation.formats.read.text.text_lines import Rows, texts, typed, unpadded
from workstation.formats.read.text.time_column import UNITS_S
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Recording

_HEAD = re.compile(
    r'(?P<titles>(?:.*\n){0,8}?)[ "]*(?P<step>[\d.,eE+-]+) (?P<unit>[^\W\d]+)/sample[" \t,;]*\n'
    r'[ "]*(?P<count>\d{1,9}) channels?[" \t,;]*\n'
)
_UNITS_S = {**UNITS_S, "\u00b5sec": 1e-6}
_COUNTS = re.compile(r"(?:[\s,;\d]|samples)+")


def is_biopac_text(head: str) -> bool:
    return "/sample" in head and bool(_HEAD.match(head))


def read_biopac_text(source: InputFile) -> Recording:
    pieces = texts(source)
    if not (head := _HEAD.match(text := next(pieces))):
        raise source.bad("its AcqKnowledge header is damaged")
    rate_hz = source.checked_rate(
        typed(head["step"]) * _UNITS_S.get(head["unit"].lower(), math.nan)
    )
    count = source.checked_channels(int(head["count"]))
    if len(lines := text[head.end() :].split("\n", 2 * count + 1)) < 2 * count + 2:
        raise source.bad("it ends within its AcqKnowledge header")
    *named, titles, first = lines
    named = [line.strip(' \t,;"') for line in named]
    separator = next(
        (x for x in "\t;, " if x in titles.strip()), titles[-1:].strip("0123456789") or "\t"
    )
    body: Iterator[str] = chain([first], pieces)
    if '"' in titles + first[:1000] or titles.endswith(2 * separator):  # a spreadsheet saved it
        body, separator = map(partial(unpadded, separator=separator), body), "\t"
    lengths, _, rest = (first := next(body)).partition("\n")
    if not _COUNTS.fullmatch(lengths[:20_000]) or len(re.findall(r"\d+", lengths)) != count:
        lengths, rest = "", first  # some versions have no row of counts
    is_timed = not (titles := titles.lstrip(' "')).startswith("CH")
    start_s = _start_s(titles, rest.partition(separator)[0]) if is_timed else 0.0
    rows, tracks = Rows(source, separator, is_timed, count), Tracks(source)
    block = [
        tracks.block(i, named[2 * i], named[2 * i + 1], rate_hz, start_s) for i in range(count)
    ]
    for text in chain([rest], body):
        for track, column in zip(block, rows.read(text, ragged=True).T, strict=True):
            track.append(column)
    if max(map(int, re.findall(r"\b\d{1,12}\b", lengths)), default=0) > len(block[0].spool):
        source.warn("it has fewer rows than its header says")
    dates = (clocks.moment_in(line) for line in head["titles"].split("\n") if ".acq" not in line)
    return tracks.recording(next(filter(None, dates), ""))


def _start_s(title: str, cell: str) -> float:
    """An exported selection begins at its own time."""
    word = re.match(r"[^\W\d]*", title.lower())
    start_s = typed(cell) * _UNITS_S.get(word[0] if word else "", math.nan)
    return start_s if abs(start_s) < 1e7 else 0.0
