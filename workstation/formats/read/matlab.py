"""The .mat exports of LabChart and of AcqKnowledge."""

import re
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile
from workstation.formats.read.tracks import Tracks
from workstation.model.recording import Event, Recording

_LEVEL_4 = re.compile(rb"[\0-\x34]\0\0\0.{8}[\0\1]\0\0\0[\2-\x40]\0\0\0[A-Za-z]\w*\0", re.S)
_STEPS_S = {"ms": 1e-3, "s": 1.0, "sec": 1.0, "us": 1e-6}
_FIRST_DAY = 367  # MATLAB's number for 1 January of the year 1


def is_mat(head: bytes) -> bool:
    return head.startswith(b"MATLAB 5") or bool(_LEVEL_4.match(head))


def read_mat(source: InputFile) -> Recording:
    from scipy.io import loadmat

    with source.through("scipy", "MATLAB"):
        content = loadmat(source.path, appendmat=False)
        if {"data", "datastart", "dataend", "samplerate"} <= content.keys():
            return _labchart(source, content)
        if {"data", "labels", "isi"} <= content.keys():
            return _biopac(source, content)
    raise source.bad(
        "it is not a MATLAB export of LabChart or AcqKnowledge. Save its samples as CSV"
    )


def _texts(content: dict[str, Any], key: str) -> list[str]:
    return [str(text).strip(" \0") for text in np.ravel(content.get(key, []))]


def _biopac(source: InputFile, content: dict[str, Any]) -> Recording:
    [unit] = _texts(content, "isi_units") or ["ms"]
    rate_hz = source.checked_rate(float(content["isi"].item()) * _STEPS_S[unit])
    names, tracks = _texts(content, "labels"), Tracks(source)
    units = _texts(content, "units") or [""] * len(names)
    for number, (name, unit, values) in enumerate(
        zip(names, units, content["data"].T, strict=True)
    ):
        tracks.block(number, name, unit, rate_hz, 0.0).append(values)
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
