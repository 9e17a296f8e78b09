"""Analyses a session or an importable file into a new annotated session."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import h5py

from workstation.analysis.flow import flow_outputs
from workstation.model.errors import WorkstationError
from workstation.model.recording import Event, Recording
from workstation.model.species import Species
from workstation.model.volume import TYPED_SPAN_S, MeasuredOutput, typed_outputs
from workstation.storage.analyses import AnalysisWriter
from workstation.storage.files import hdf5_at, new_file
from workstation.storage.layout import set_attributes
from workstation.storage.session import Session
from workstation.storage.session_writer import write_in_order
from workstation.workflows.importing import Progress, copy_into, require_other_file
from workstation.workflows.offline import Run
from workstation.workflows.references import measured_flow, reference_index
from workstation.workflows.request import Request, opened
from workstation.workflows.sources import is_session


def analyze(
    source: Path,
    target: Path,
    request: Request,
    *,
    force: bool,
    progress: Progress,
    outputs: Sequence[Event] = (),
    calibrate_to_flow: bool = False,
) -> Sequence[str]:
    """Returns warnings. A session's earlier analyses are kept, and `outputs` join its events."""
    require_other_file(source, target, replace=force)
    with opened(source, request) as (recording, species):
        recording = replace(recording, events=[*recording.events, *outputs])
        known = _flow_outputs(recording, species) if calibrate_to_flow else []
        known = known or typed_outputs(recording.events)
        original = source if is_session(source) else None
        with new_file(target, replace=force) as scratch, hdf5_at(scratch, copy_of=original) as file:
            if original:
                _restate(file, original, recording)
            else:
                copy_into(file, recording, source, lambda _: None)
            file.require_group("subject").attrs["species"] = species.name
            with Run(recording, species, request.method, live=request.live) as run:
                writer = AnalysisWriter(file, run.provenance)
                for update in run.updates(progress):
                    writer.write(update)
            used = writer.calibrate(known, "flow" if calibrate_to_flow else "typed")
            writer.close()
            if not used and (outputs or calibrate_to_flow):
                raise WorkstationError(
                    "Stroke volume cannot be calibrated: no cardiac output has valid beats in "
                    f"the {TYPED_SPAN_S:g} s before it."
                )
        unused = 0 if calibrate_to_flow else len(known) - used
        left_out = f"Cardiac outputs with no valid beats before them were left out: {unused}."
        return [*recording.warnings, *([left_out] if unused else [])]


def _restate(file: h5py.File, original: Path, recording: Recording) -> None:
    with Session(original) as session:
        for key, channel in zip(session.channel_keys, recording.channels, strict=True):
            stated = {"site": channel.site or None, "distance_cm": channel.distance_cm}
            set_attributes(
                file["channels"][key], {k: v for k, v in stated.items() if v is not None}
            )
    write_in_order(file, "events", Event, recording.events)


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
