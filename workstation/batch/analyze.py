"""Adds an analysis to a new session, or to a new copy of one."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import h5py

from workstation.analysis.scoring.flow import flow_outputs
from workstation.batch.offline.whole import analyse_whole
from workstation.batch.references import measured_flow, reference_index
from workstation.batch.request import Request, requested
from workstation.model.annotations.notes import Annotations, Edit
from workstation.model.edited.beats_output import BeatsOutput
from workstation.model.edited.inputs import WEIGHT, input_key, inputs_now
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recipe import Recipe, calculated_channels
from workstation.model.recording import Event, Recording
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.results.volume import (
    FLOW,
    TYPED_SPAN_S,
    CalibrationPoint,
    MeasuredOutput,
    VolumeCalibration,
    typed_outputs,
)
from workstation.model.species import Species
from workstation.sessions.editing.saving import new_session, write_edits
from workstation.sessions.opening import open_source
from workstation.sessions.review import Review
from workstation.sessions.writing.new_files import new_output
from workstation.sessions.writing.places import require_session_name
from workstation.storage.calculated import with_calculated
from workstation.storage.hdf5.analyses import StoredAnalysis
from workstation.storage.hdf5.annotations import read_annotations
from workstation.storage.hdf5.edited import EditedAnalysis
from workstation.storage.hdf5.results_writer import ResultsWriter, store_calibration
from workstation.storage.hdf5.session import read_recording
from workstation.storage.retimed import on_true_time


def analyze(
    source: Path,
    target: Path,
    request: Request,
    *,
    force: bool,
    progress: Progress,
    outputs: Sequence[Event] = (),
) -> Sequence[str]:
    """Make the session `target`, with a new analysis of `source`, and return warnings.

    A session's analyses and edits are kept, and `outputs` join its events.
    """
    require_session_name(target)
    with (
        new_output(target, force=force, sources=[source], is_session=True) as output,
        open_source(source, request.rate_hz, part=request.part) as (found, original),
    ):
        recording, species = requested(found, request)
        with new_session(output.scratch, source, recording, original, lambda _: None) as file:
            notes = read_annotations(file)
            for event in outputs:
                notes.apply(Edit.of_event(None, event))
            restate(notes, recording, request)
            _add_recipes(notes, recording, [x.suited_to(species) for x in request.recipes])
            write_edits(file, notes)
            add_analysis(file, request, progress, needs_volume=bool(outputs))
    with Review(target) as review:
        return [*output.remarks, *review.doubts()]


def restate(notes: Annotations, recording: Recording, request: Request) -> None:
    """Make the request's sites and distances the session's own."""
    for old, channel in zip(list(notes.channels), recording.channels, strict=True):
        new = replace(old, site=channel.site) if request.sites and channel.site else old
        if request.distances_cm and channel.distance_cm is not None:
            new = replace(new, distance_cm=channel.distance_cm)
        if repr(new) != repr(old):
            notes.apply(Edit.of_channel(old, new))


def _add_recipes(notes: Annotations, recording: Recording, recipes: Sequence[Recipe]) -> None:
    for recipe in recipes:
        if not any(replace(x, index=0) == recipe for x in notes.recipes):
            new = replace(recipe, index=float(notes.recipes["index"].max(initial=-1) + 1))
            calculated_channels(recording.channels, [*notes.recipes, new])
            notes.apply(Edit.of(None, new, f"Added {new.name}: {new}"))


def add_analysis(
    file: h5py.File,
    request: Request,
    progress: Progress,
    *,
    needs_volume: bool = False,
    remarks: Sequence[str] = (),
) -> None:
    """Analyse into `file`. With `needs_volume`, some typed output must have beats to go by.

    `remarks` are kept with the analysis's own warnings.
    """
    recorded, species = requested(on_true_time(read_recording(file)), request)
    recording = with_calculated(recorded).between(*request.span_s)
    file.require_group("subject").attrs["species"] = species.name
    if request.weight_kg is not None and "weight_kg" not in file["subject"].attrs:
        file["subject"].attrs["weight_kg"] = request.weight_kg
    flows = []
    if request.calibrate_to_flow:
        flows = _flow_outputs(recorded.between(*request.span_s), species)
    notes = read_annotations(file)
    writer = ResultsWriter(file)
    warnings = analyse_whole(
        recording, species, request.method, live=request.live, keep=writer.write, progress=progress
    )
    if request.weight_kg is not None:  # it stands in for the subject's, which is thus no news
        writer.outputs[AORTIC_ESTIMATE].inputs.update(inputs_now([input_key(WEIGHT)], notes))
    (key,) = writer.close([*remarks, *warnings])
    group = file["analyses"][key]
    if flows:
        store_calibration(group, _calibration(_beats_of(group, notes), flows))
    elif needs_volume:
        beats = _beats_of(group, notes)
        if not _points(beats, typed_outputs(notes.events)):
            raise _no_beats()
    write_edits(file, read_annotations(file))


def _beats_of(analysis: h5py.Group, notes: Annotations) -> BeatsOutput:
    return EditedAnalysis(StoredAnalysis("", analysis), notes, notes).beats


def _points(beats: BeatsOutput, outputs: Sequence[MeasuredOutput]) -> list[CalibrationPoint]:
    points = (CalibrationPoint.of(output, beats.unscaled_between) for output in outputs)
    return [point for point in points if point]


def _calibration(beats: BeatsOutput, flows: Sequence[MeasuredOutput]) -> VolumeCalibration:
    fitted = VolumeCalibration.fitted(_points(beats, flows), FLOW, refine=beats.scale.is_refined)
    if not fitted:
        raise _no_beats()
    return fitted


def _no_beats() -> WorkstationError:
    return WorkstationError(
        "Stroke volume cannot be calibrated: no cardiac output has valid beats in the "
        f"{TYPED_SPAN_S:g} s before it."
    )


def _flow_outputs(recording: Recording, species: Species) -> list[MeasuredOutput]:
    index, beats = reference_index(recording, "flow"), measured_flow(recording, species)
    if index is None or beats is None:
        raise WorkstationError("To calibrate to flow, give a channel the site 'flow'.")
    if (channel := recording.channels[index]).ml_s_per_unit is None:
        raise WorkstationError(
            f"Channel '{channel.name}' is in '{channel.unit}', so it cannot give mL. It must be in "
            "mL/s, mL/min, L/s or L/min."
        )
    return flow_outputs(beats)
