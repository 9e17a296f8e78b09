"""MATLAB files: the exports of LabChart, of AcqKnowledge and of this program, or plain matrices."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from itertools import count, takewhile
from typing import Any

import numpy as np

from workstation.formats.read import matrices
from workstation.formats.read.mat_content import content_of
from workstation.formats.read.source import InputFile
from workstation.formats.read.text.time_column import UNITS_S
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

_LEVEL_4 = re.compile(rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0", re.S)
_FIRST_DAY = 367  # MATLAB's number for 1 January of the year 1


def is_mat(head: bytes) -> bool:
    return head.startswith((b"MATLAB 5", b"MATLAB 7.3")) or bool(_LEVEL_4.match(head))


def variable_names(source: InputFile) -> list[str]:
    """Those that can be chosen. An export of a known program has none."""
    with source.through("scipy", "MATLAB"):
        content = content_of(source)
        return [] if _export_reader(content) else matrices.names_in(content)


def read_mat(source: InputFile) -> Recording:
    with source.through("scipy", "MATLAB"):
        content = content_of(source)
        read = _export_reader(content) if source.part in ("", "data") else None
        return (read or matrices.read_matrices)(source, content)


def _export_reader(
    content: dict[str, Any],
) -> Callable[[InputFile, dict[str, Any]], Recording] | None:
    readers = {
        ("data", "datastart", "dataend", "samplerate"): _labchart,
        ("data", "labels", "isi"): _biopac,
        ("data_block1", "ticktimes_block1"): _labchart_blocks,
        ("channels(1).samples", "channels(1).rate_hz"): _our_own,
    }
    return next((read for keys, read in readers.items() if content.keys() >= {*keys}), None)


def _texts(content: dict[str, Any], key: str) -> list[str]:
    return [str(text).strip(" \0") for text in np.ravel(content.get(key, []))]


def _biopac(source: InputFile, content: dict[str, Any]) -> Recording:
    [unit] = _texts(content, "isi_units") or ["ms"]
    rate_hz = source.checked_rate(float(content["isi"].item()) * UNITS_S[unit.lower()])
    start_s = float(np.ravel(content.get("start_sample", 0))[0]) / rate_hz
    names, tracks = _texts(content, "labels"), Tracks(source)
    units = _texts(content, "units") or [""] * len(names)
    for number, (name, unit, values) in enumerate(
        zip(names, units, content["data"].T, strict=True)
    ):
        tracks.block(number, name, unit, rate_hz, start_s).append(values)
    return tracks.recording()


def _our_own(source: InputFile, content: dict[str, Any]) -> Recording:
    tracks = Tracks(source)
    for number in takewhile(lambda n: f"channels({n}).samples" in content, count(1)):
        key = f"channels({number})."
        name, unit = ("".join(_texts(content, key + x)) for x in ("name", "unit"))
        rate_hz, start_s = (float(content[key + x].item()) for x in ("rate_hz", "start_s"))
        track = tracks.block(number, name, unit, source.checked_rate(1 / rate_hz), start_s)
        track.append(content[key + "samples"].ravel())
    notes = zip(
        np.ravel(content.get("events.time_s", [])), _texts(content, "events.text"), strict=False
    )
    tracks.events += [Event(time_s=float(time_s), text=text) for time_s, text in notes]
    return tracks.recording()


def _labchart_blocks(source: InputFile, content: dict[str, Any]) -> Recording:
    """LabChart's "simple format", whose blocks have no dates."""
    tracks, end_s = Tracks(source), 0.0
    for block in takewhile(lambda n: f"data_block{n}" in content, count(1)):
        times_s, rows = content[f"ticktimes_block{block}"].ravel(), content[f"data_block{block}"]
        rate_hz = source.checked_rate(float(times_s[-1] - times_s[0]) / (len(times_s) - 1))
        names, units = (
            _texts(content, f"{x}_block{block}") + [""] * len(rows) for x in ("titles", "units")
        )
        start_s = max(end_s, float(times_s[0]))
        for number, values in enumerate(rows):
            tracks.block(number, names[number], units[number], rate_hz, start_s).append(values)
        end_s = start_s + len(times_s) / rate_hz
        if block > 1:
            source.warn("its blocks have no dates, so the time between them is not known")
    return tracks.recording()


def _labchart(source: InputFile, content: dict[str, Any]) -> Recording:
    data, tracks = content["data"].ravel(), Tracks(source)
    firsts, lasts = (content[key].astype(np.int64) for key in ("datastart", "dataend"))
    names, units = _texts(content, "titles"), _texts(content, "unittext")
    source.checked_channels(len(firsts))
    days = content["blocktimes"].ravel()
    starts_s = np.round((days - days[0]) * 86400, 4).tolist()
    for block, number in np.argwhere(firsts.T > 0).tolist():
        at = number, block
        if not firsts[at] <= lasts[at] <= len(data):
            raise ValueError("a channel's samples lie outside its data")
        rate_hz = source.checked_rate(1 / content["samplerate"][at])
        values = data[firsts[at] - 1 : lasts[at]].astype(np.float64)
        if "scaleunits" in content:
            values = (values + content["scaleoffset"][at]) * content["scaleunits"][at]
        unit = units[int(index) - 1] if (index := content["unittextmap"][at]) > 0 else ""
        early_s = (
            float(content["firstsampleoffset"][at]) / rate_hz
            if "firstsampleoffset" in content
            else 0
        )
        track = tracks.block(number, names[number], unit, rate_hz, starts_s[block] - early_s)
        starts_s[block] = (
            track.end_s + early_s
            if track.end_s > starts_s[block] + 1 / rate_hz
            else starts_s[block]
        )
        track.append(values)
    ticks_hz, comments = np.ravel(content.get("tickrate", [])), _texts(content, "comtext")
    for number, block, tick, _, text in (
        np.reshape(content.get("com", []), (-1, 5)).astype(int).tolist()
    ):
        time_s = starts_s[block - 1] + tick / float(ticks_hz[block - 1])
        channel = names[number - 1] if number > 0 else ""
        tracks.events.append(Event(time_s=time_s, text=comments[text - 1], channel=channel))
    began = datetime.min + timedelta(float(days[0]) - _FIRST_DAY) if days[0] > _FIRST_DAY else None  # noqa: DTZ901
    return tracks.recording(began.isoformat(timespec="milliseconds") if began else "")
