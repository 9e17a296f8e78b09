"""Adds an analysis to a new session, or to a new copy of one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import h5py

from workstation.analysis.scoring.flow import flow_outputs
from workstation.batch.offline.whole import analyse_whole
from workstation.batch.references import measured_flow, reference_index
from workstation.batch.request import Request, requested
from workstation.model.annotations.audit import Change, event_change
from workstation.model.annotations.notes import Annotations, Edit, channel_change
from workstation.model.errors import WorkstationError
from workstation.model.progress import Progress
from workstation.model.recipe import Recipe, calculated_channels
from workstation.model.recording import Event, Recording
from workstation.model.results.analysis import Provenance, Update
from workstation.model.results.volume import TYPED, TYPED_SPAN_S, MeasuredOutput, typed_outputs
from workstation.model.species import Species
from workstation.sessions.editing.saving import new_session
from workstation.sessions.opening import open_source
from workstation.sessions.writing.new_files import new_output
from workstation.sessions.writing.places import require_session_name
from workstation.storage.calculated import with_calculated
from workstation.storage.hdf5.analyses import AnalysisWriter
from workstation.storage.hdf5.edited import read_annotations, write_annotations
from workstation.storage.hdf5.measured import MeasuredWriter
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
                notes.apply(Edit(None, event), Change.now(event_change(None, event), event.time_s))
            restate(notes, recording, request)
            _add_recipes(notes, recording, [x.suited_to(species) for x in request.recipes])
            write_annotations(file, notes)
            warnings = add_analysis(file, request, progress, needs_volume=bool(outputs))
    return [*recording.warnings, *output.remarks, *warnings]


def restate(notes: Annotations, recording: Recording, request: Request) -> None:
    """Make the request's sites and distances the session's own."""
    for old, channel in zip(list(notes.channels), recording.channels, strict=True):
        new = replace(old, site=channel.site) if request.sites and channel.site else old
        if request.distances_cm and channel.distance_cm is not None:
            new = replace(new, distance_cm=channel.distance_cm)
        if repr(new) != repr(old):
            notes.apply(Edit(old, new), Change.now(channel_change(old, new)))


def _add_recipes(notes: Annotations, recording: Recording, recipes: Sequence[Recipe]) -> None:
    for recipe in recipes:
        if not any(replace(x, index=0) == recipe for x in notes.recipes):
            new = replace(recipe, index=float(notes.recipes["index"].max(initial=-1) + 1))
            calculated_channels(recording.channels, [*notes.recipes, new])
            notes.apply(Edit(None, new), Change.now(f"Added {new.name}: {new}"))


def add_analysis(
    file: h5py.File, request: Request, progress: Progress, *, needs_volume: bool = False
) -> list[str]:
    """Analyse into `file`, and return warnings. With `needs_volume`, it must come out in mL."""
    recorded, species = requested(on_true_time(read_recording(file)), request)
    recording = with_calculated(recorded).between(*request.span_s)
    file.require_group("subject").attrs["species"] = species.name
    if request.weight_kg is not None and "weight_kg" not in file["subject"].attrs:
        file["subject"].attrs["weight_kg"] = request.weight_kg
    flows = (
        _flow_outputs(recorded.between(*request.span_s), species)
        if request.calibrate_to_flow
        else []
    )
    typed, measured, writers = typed_outputs(recording.events), MeasuredWriter(file), []

    def begin(provenance: Provenance) -> Callable[[Update], None]:
        writers.append(AnalysisWriter(file, provenance))
        return writers[0].write

    warnings = analyse_whole(
        recording,
        species,
        request.method,
        live=request.live,
        keep_rows=measured.write,
        begin=begin,
        progress=progress,
    )
    (writer,) = writers
    used = writer.calibrate(flows or typed, "flow" if flows else TYPED)
    if (flows or needs_volume) and not used:
        raise _no_beats()
    if not flows and used < len(typed):
        warnings.append(
            f"Cardiac outputs with no valid beats before them were left out: {len(typed) - used}."
        )
    writer.close()
    measured.close([writer.key])
    write_annotations(file, read_annotations(file))
    return [*recording.warnings, *warnings]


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
