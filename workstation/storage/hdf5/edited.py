"""A session's annotations in its file, and its analyses as those annotations leave them."""

import json
import math
from dataclasses import asdict, replace

import h5py
import numpy as np

from workstation.model.annotations.audit import Change
from workstation.model.annotations.notes import (
    STALE,
    Annotations,
    BeatEdit,
    ChannelFacts,
    SubjectFacts,
    invalidate,
)
from workstation.model.calibration import Calibration
from workstation.model.clock_table import ClockTable
from workstation.model.recipe import Recipe
from workstation.model.recording import Event, Subject
from workstation.model.results.beat import Beat
from workstation.model.results.volume import (
    CALIBRATED_UNITS,
    TYPED,
    UNCALIBRATED,
    VolumeCalibration,
    typed_outputs,
)
from workstation.model.table import Table
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import UNEDITED, StoredAnalysis, read_analyses
from workstation.storage.hdf5.calculated import write_calculated
from workstation.storage.hdf5.channel_writer import ChannelWriter
from workstation.storage.hdf5.measured import read_measured
from workstation.storage.hdf5.remeasuring import MARKS, remeasure
from workstation.storage.hdf5.session import read_channels, read_clocks, read_subject
from workstation.storage.hdf5.stored_table import StoredTable

_ROWS_AT_ONCE = 20_000
_SAMPLED = (  # all that an overview draws
    *("onset_s", "notch_s", "duration_s", "ejection_s", "rate_bpm", "valid", "pressure_valid"),
    *("systolic_mmhg", "diastolic_mmhg", "mean_mmhg", "stroke_volume_au", "systolic_error_mmhg"),
)


def read_annotations(file: h5py.File) -> Annotations:
    facts = [
        ChannelFacts(
            index=float(index),
            name=c.name,
            site=c.site,
            unit=c.unit,
            distance_cm=math.nan if c.distance_cm is None else c.distance_cm,
        )
        for index, c in enumerate(read_channels(file).values())
    ]
    return Annotations(
        events=layout.read_table(file, "events", Event),
        beat_edits=layout.read_table(file, "beat_edits", BeatEdit),
        calibrations=layout.read_table(file, "calibrations", Calibration),
        channels=Table(ChannelFacts, facts),
        recipes=layout.read_table(file, "recipes", Recipe),
        subjects=Table(SubjectFacts, [SubjectFacts.of(read_subject(file))]),
        audit=layout.read_table(file, "audit", Change),
    )


class EditedBeats:
    """An analysis's beats, edited and calibrated as they are read. The file holds `saved`."""

    def __init__(self, analysis: StoredAnalysis, saved: Annotations, notes: Annotations) -> None:
        self.analysis, self._notes = analysis, notes
        self._stored = analysis.unedited
        self.inputs = analysis.inputs or {x: saved.inputs(x) for x in analysis.provenance.lines}
        self.is_stale = False
        self.calibration = analysis.calibration
        self.refresh()

    def __len__(self) -> int:
        return len(self._stored)

    @property
    def volume_unit(self) -> str:
        return "mL" if self.calibration else "a.u."

    def refresh(self) -> None:
        """Work out staleness and the volume's calibration again. Call it after any edit."""
        self.is_stale = any(self._notes.inputs(name) != was for name, was in self.inputs.items())
        if not self.calibration or self.calibration.source == TYPED:
            outputs, refine = (
                typed_outputs(self._notes.events),
                self.analysis.provenance.refined_by_pressure,
            )
            self.calibration = VolumeCalibration.fitted(self, outputs, TYPED, refine=refine)

    def index_at(self, time_s: float) -> int:
        return self._stored.index_at(time_s)

    def between(self, start_s: float, stop_s: float, most: int | None = None) -> Table[Beat]:
        """Read a stretch's beats; with `most`, an even sample of no more than that many."""
        start, stop = max(self.index_at(start_s) - 1, 0), self.index_at(stop_s) + 1
        step = -(-(stop - start) // most) if most and stop > start else 1
        return self.rows(start, stop, step).between(start_s, stop_s)

    def rows(self, start: int, stop: int, step: int = 1) -> Table[Beat]:
        # The next beat's onset may have been moved, and it is this one's end.
        beats = self._stored.rows(
            slice(start, min(stop + 1, len(self)), step), _SAMPLED if step > 1 else None
        )
        unmoved = np.array([beats[name] for name in MARKS])
        self._notes.mark(beats)
        remeasure(beats, unmoved, self.analysis)
        (self.calibration or UNCALIBRATED).apply(beats)
        if self.is_stale:
            invalidate(beats, slice(None), STALE)
        return beats.where(slice(len(range(start, stop, step))))


def write_annotations(file: h5py.File, notes: Annotations) -> None:
    """Store annotations, with the channels, beats and measurements that follow from them."""
    saved = read_annotations(file)
    for name in ("events", "beat_edits", "calibrations", "audit"):
        layout.write_table(file, name, getattr(notes, name))
    write_subject(file, notes.subject, saved.subject)
    for (key, channel), facts in zip(read_channels(file).items(), notes.channels, strict=True):
        steps = [each.calibrations_of(facts.name) for each in (saved, notes)]
        if steps[0] != steps[1]:
            raw = file.require_group("raw").get(key) or file["channels"][key]
            if key not in file["raw"]:
                file["raw"][key] = raw
            del file["channels"][key]
            clock = read_clocks(file).get(channel.clock, ClockTable())
            writer = ChannelWriter(
                file, key, int(facts.index), replace(channel, unit=facts.unit), clock
            )
            for step in steps[1]:
                writer.add(step)
            if writer.close(raw):
                writer.summarise(raw)
        attributes = file["channels"][key].attrs
        layout.set_attributes(file["channels"][key], {"site": facts.site, "unit": facts.unit})
        attributes.pop("distance_cm", None)
        attributes.update(
            {} if math.isnan(facts.distance_cm) else {"distance_cm": facts.distance_cm}
        )
    write_calculated(file, notes)
    for analysis in read_analyses(file):
        group = file["analyses"][analysis.key]
        _write_beats(group, EditedBeats(analysis, saved, notes))
        for table in read_measured(group, saved, notes).values():
            table.save()


def write_subject(file: h5py.File, subject: Subject, before: Subject) -> None:
    """Store what differs from `before`, so that any other attribute keeps its type."""
    group = file.require_group("subject")
    for key in before.keys() - {*map(layout.attribute_key, subject)}:
        group.attrs.pop(layout.attribute_key(key), None)
    layout.set_attributes(group, {k: v for k, v in subject.items() if before.get(k) != v})


def _write_beats(group: h5py.Group, edited: EditedBeats) -> None:
    group.attrs["inputs"] = json.dumps(edited.inputs)
    for node in (group, group["aortic_pressure"]):
        layout.set_attributes(node, {"stale": edited.is_stale})
    calibration, saved = edited.calibration, StoredTable(group["beats"], Beat)
    spans = (slice(start, start + _ROWS_AT_ONCE) for start in range(0, len(edited), _ROWS_AT_ONCE))
    if calibration == edited.analysis.calibration and all(
        edited.rows(span.start, span.stop).is_like(saved.rows(span)) for span in spans
    ):
        return
    beats = edited.rows(0, len(edited))
    if UNEDITED not in group:
        group.move("beats", UNEDITED)
    layout.write_table(group, "beats", beats, CALIBRATED_UNITS if calibration else {})
    group.attrs.pop("volume_calibration", None)
    group.attrs.update(
        {"volume_calibration": json.dumps(asdict(calibration))} if calibration else {}
    )
