"""Stores calculated channels' samples, for other programs and for drawing hours at once."""

from dataclasses import replace

import h5py

from workstation.model.annotations.notes import Annotations
from workstation.model.text import storable
from workstation.storage.calculated import with_calculated
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.channel_writer import timing_of
from workstation.storage.hdf5.session import read_recording
from workstation.storage.hdf5.signal_writer import SignalWriter
from workstation.storage.hdf5.summaries import SUMMARIES, StoredSamples

_GROUP = "calculated"


def stored_calculated(file: h5py.File, notes: Annotations) -> dict[str, StoredSamples]:
    """By name, the stored channels that are what `notes` would make now."""
    return {
        data.attrs["name"]: StoredSamples(data, f"/{_GROUP}/{key}")
        for key, data in file.get(_GROUP, {}).items()
        if data.attrs["inputs"] == storable(notes.inputs(data.attrs["name"]))
    }


def write_calculated(file: h5py.File, notes: Annotations) -> None:
    """Store the recipes, and the samples of each that is new or whose sources have changed."""
    if not len(notes.recipes) and _GROUP not in file:
        return
    layout.write_table(file, "recipes", notes.recipes)
    group, current = file.require_group(_GROUP), stored_calculated(file, notes)
    for key in [key for key, data in group.items() if data.attrs["name"] not in current]:
        del group[key]
        file.pop(f"{SUMMARIES}/{_GROUP}/{key}", None)
    recording = with_calculated(replace(read_recording(file), recipes=list(notes.recipes)))
    for channel, samples in zip(recording.channels, recording.samples, strict=True):
        if channel.recipe and channel.name not in current:
            about = {"unit": channel.unit, "site": channel.site, "recipe": channel.recipe}
            about["inputs"] = notes.inputs(channel.name)
            key = layout.free_key(group, channel.name)
            writer = SignalWriter(group, key, timing_of(channel) | about)
            for start in range(0, len(samples), layout.PIECE):
                writer.write(start, samples[start : start + layout.PIECE])
            writer.close()
            writer.summary.close()
