"""A session's annotations in its file, and the channels that follow from them."""

import math
from dataclasses import replace

import h5py

from workstation.model.annotations.audit import Change
from workstation.model.annotations.cycle_edits import CycleEdit
from workstation.model.annotations.notes import (
    AnalysisInUse,
    Annotations,
    ChannelFacts,
    KeptAnalysis,
    SubjectFacts,
)
from workstation.model.calibration import Calibration
from workstation.model.channel import Channel
from workstation.model.clock_table import ClockTable
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Subject
from workstation.model.results.released import BeatEdit
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.calculated import write_calculated
from workstation.storage.hdf5.channel_writer import ChannelWriter
from workstation.storage.hdf5.session import read_channels, read_clocks, read_subject
from workstation.storage.hdf5.summaries import SUMMARIES


def read_annotations(file: h5py.File) -> Annotations:
    channels = read_channels(file).values()
    analyses = file.get("analyses", {})
    kept = [KeptAnalysis(index=float(index), key=key) for index, key in enumerate(analyses)]
    current = str(analyses.attrs.get("current", "")) if kept else ""
    return Annotations(
        events=layout.read_table(file, "events", Event),
        cycle_edits=_read_cycle_edits(file),
        calibrations=layout.read_table(file, "calibrations", Calibration),
        channels=Table(ChannelFacts, [_facts_of(*each) for each in enumerate(channels)]),
        recipes=layout.read_table(file, "recipes", Recipe),
        subjects=Table(SubjectFacts, [SubjectFacts.of(read_subject(file))]),
        analyses=Table(KeptAnalysis, kept),
        in_use=Table(AnalysisInUse, [AnalysisInUse(key=current)]),
        audit=layout.read_table(file, "audit", Change),
    )


def write_annotations(file: h5py.File, notes: Annotations, saved: Annotations) -> None:
    """Store annotations in place of those that are `saved`, and make the channels follow."""
    for name in ("events", "calibrations", "audit"):
        layout.write_table(file, name, getattr(notes, name))
    _write_cycle_edits(file, notes.cycle_edits)
    write_subject(file, notes.subject, saved.subject)
    for (key, channel), facts in zip(read_channels(file).items(), notes.channels, strict=True):
        if (steps := notes.calibrations_of(facts.name)) != saved.calibrations_of(facts.name):
            _recalibrate(file, key, int(facts.index), replace(channel, unit=facts.unit), steps)
        _write_facts(file["channels"][key], facts)
    write_calculated(file, notes)
    for key in set(saved.analyses["key"]) - set(notes.analyses["key"]):
        del file["analyses"][key]
        file.pop(f"{SUMMARIES}/analyses/{key}", None)
    if "analyses" in file:
        file["analyses"].attrs.pop("current", None)
    if notes.key_in_use:
        file["analyses"].attrs["current"] = notes.key_in_use


def write_subject(file: h5py.File, subject: Subject, before: Subject) -> None:
    """Store what differs from `before`, so that any other attribute keeps its type."""
    group = file.require_group("subject")
    for key in before.keys() - {*map(layout.attribute_key, subject)}:
        group.attrs.pop(layout.attribute_key(key), None)
    layout.set_attributes(group, {k: v for k, v in subject.items() if before.get(k) != v})


def _facts_of(index: int, channel: Channel) -> ChannelFacts:
    return ChannelFacts(
        index=float(index),
        name=channel.name,
        site=channel.site,
        unit=channel.unit,
        distance_cm=math.nan if channel.distance_cm is None else channel.distance_cm,
    )


def _write_facts(data: h5py.Dataset, facts: ChannelFacts) -> None:
    layout.set_attributes(data, {"site": facts.site, "unit": facts.unit})
    data.attrs.pop("distance_cm", None)
    if not math.isnan(facts.distance_cm):
        data.attrs["distance_cm"] = facts.distance_cm


def _recalibrate(
    file: h5py.File, key: str, index: int, channel: Channel, steps: list[Calibration]
) -> None:
    raw = file.require_group("raw").get(key) or file["channels"][key]
    if key not in file["raw"]:
        file["raw"][key] = raw
    del file["channels"][key]
    clock = read_clocks(file).get(channel.clock, ClockTable())
    writer = ChannelWriter(file, key, index, channel, clock)
    for step in steps:
        writer.add(step)
    if writer.close(raw):
        writer.summarise(raw)


def _read_cycle_edits(file: h5py.File) -> Table[CycleEdit]:
    edits = list(layout.read_table(file, "cycle_edits", CycleEdit))
    for beat_edit in layout.read_table(file, "beat_edits", BeatEdit):
        edits += beat_edit.cycle_edits()
    return Table(CycleEdit, sorted(edits, key=lambda edit: edit.time_s))


def _write_cycle_edits(file: h5py.File, edits: Table[CycleEdit]) -> None:
    """Store each edit once: in `/beat_edits` if earlier releases can follow it, or else apart."""
    pairs = [(edit, BeatEdit.of(edit)) for edit in edits]
    layout.write_table(file, "beat_edits", Table(BeatEdit, [x for _, x in pairs if x]))
    file.pop("cycle_edits", None)
    if others := [edit for edit, released in pairs if not released]:
        layout.write_table(file, "cycle_edits", Table(CycleEdit, others))
