"""Writes a recording and its beats for MATLAB."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording
from workstation.model.results.beat import Beat
from workstation.model.table import Table

_MOST_BYTES = 2**31 - 2**20


def write_mat(
    path: Path,
    recording: Recording,
    beats: Table[Beat],
    measured: Mapping[str, Table[Any]],
    about: Mapping[str, str],
) -> None:
    """Write a MATLAB file.

    `channels` is a struct array; `beats` and `events` are structs of columns. `measured` is a
    struct array, with each table's `name` and its `rows` as a struct of columns.
    """
    from scipy.io import savemat

    if sum(8 * len(samples) for samples in recording.samples) > _MOST_BYTES:
        raise WorkstationError(
            "This is more than the 2 GB that a .mat variable holds. Export a selection, or .h5."
        )
    keys = ("name", "unit", "site", "rate_hz", "start_s")
    channels = np.empty(len(recording.channels), [(key, object) for key in (*keys, "samples")])
    for index, channel in enumerate(recording.channels):
        channels[index] = (*(getattr(channel, key) for key in keys), recording.samples[index][:])
    events = Table(Event, list(recording.events))
    tables = np.empty(len(measured), [("name", object), ("rows", object)])
    for index, (name, rows) in enumerate(measured.items()):
        tables[index] = name, rows.columns()
    content = {
        "measured": tables,
        "channels": channels,
        "beats": beats.columns(),
        "events": events.columns(),
        "about": dict(about),
    }
    savemat(path, content, appendmat=False, oned_as="column", long_field_names=True)
