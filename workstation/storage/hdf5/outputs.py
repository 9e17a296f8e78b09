"""Where an analysis keeps its outputs, and what it stores about each beside its rows."""

import json
from dataclasses import asdict, replace

import h5py

from workstation.model.annotations.notes import Annotations
from workstation.model.edited import inputs
from workstation.model.edited.inputs import input_key, inputs_now
from workstation.model.recording import Span
from workstation.model.results.analysis import MEASURED, NO_ESTIMATOR, Provenance
from workstation.model.results.beat_heading import AORTIC_ESTIMATE, beat_heading
from workstation.model.results.collector import Unedited
from workstation.model.results.heading import Heading
from workstation.model.results.released import heading_from_plain, released_plain
from workstation.model.results.volume import FLOW
from workstation.storage.hdf5 import layout
from workstation.storage.hdf5.analyses import StoredAnalysis
from workstation.storage.hdf5.stored_table import UNEDITED, StoredTable

BEATS_GROUP = "beats"
MEASURED_GROUP = "measured"

StoredOutput = Unedited[StoredTable]


def describe_measure(table: h5py.Group, heading: Heading) -> None:
    """Store a channel's heading. That of the beats follows from their analysis."""
    about = {
        key: getattr(heading, key) for key in ("name", "channel", "site", "measure", "version")
    }
    about["heading"] = json.dumps(released_plain(heading))
    about["declared"] = json.dumps(asdict(heading))
    layout.set_attributes(table, about)


def describe_output(table: h5py.Group, output: Unedited[object]) -> None:
    """Store what an output has judged, what it was made from, and its warnings."""
    about = {"judged_s": json.dumps(output.judged_s), "made_from": json.dumps(output.inputs)}
    if output.warnings:
        about["warning"] = ". ".join(output.warnings)
    layout.set_attributes(table, about)


def read_measured(analysis: StoredAnalysis, saved: Annotations) -> list[StoredOutput]:
    """Read the channels' own outputs, in their order. `saved` are the file's annotations."""
    outputs = []
    for table in _unedited(analysis.group, MEASURED_GROUP).values():
        plain = layout.read_json(table, "declared", None) or json.loads(table.attrs["heading"])
        heading = heading_from_plain(plain)
        if heading.name == AORTIC_ESTIMATE:  # an exported trace, which was imported again
            heading = replace(heading, name=f"{heading.channel}.{heading.measure}")
        rows = StoredTable(table, heading.row_type, is_unedited=True)
        made_from = _first_inputs(heading.channels, analysis.provenance, saved)
        if released := table.attrs.get("inputs"):
            made_from[input_key(inputs.CHANNEL, heading.channel)] = str(released)
        judged_s = layout.read_json(table, "judged_s", None)
        outputs.append(
            _output(heading, rows, _extent_s(rows) if judged_s is None else judged_s, made_from)
        )
    return outputs


def read_beats(
    analysis: StoredAnalysis, saved: Annotations, measured: list[StoredOutput]
) -> StoredOutput:
    """Read the aortic beats, which are empty where there is no estimate."""
    made = analysis.provenance
    heading = beat_heading(made)
    table = _unedited(analysis.group, BEATS_GROUP)
    made_from = _first_inputs(tuple(made.lines), made, saved)
    for line, text in layout.read_json(analysis.group, "inputs", {}).items():
        made_from[input_key(inputs.CHANNEL, line)] = text
    if made.transit_lines:
        made_from |= inputs_now((input_key(inputs.DISTANCE, x) for x in made.lines), saved)
    if made.network_sha256 and made.estimator not in (MEASURED, NO_ESTIMATOR):
        made_from[input_key(inputs.WEIGHT)] = repr(made.weight_kg)
    if analysis.calibration and analysis.calibration.source == FLOW:
        made_from |= _flow_inputs(measured, saved)
    trace_s = [(made.start_s, made.time_at(len(analysis.trace)))]
    rows = StoredTable(table, heading.row_type, is_unedited=True)
    return _output(heading, rows, layout.read_json(table, "judged_s", trace_s), made_from)


def _unedited(analysis: h5py.Group, name: str) -> h5py.Group:
    return analysis.get(name + UNEDITED, analysis.get(name, {}))


def _output(
    heading: Heading, rows: StoredTable, judged_s: list[Span], made_from: dict[str, str]
) -> StoredOutput:
    """Put an output together. Any inputs that it has stored overrule those of `made_from`."""
    warning = str(rows.group.attrs.get("warning", ""))
    return Unedited(
        heading,
        rows,
        judged_s=[(start_s, stop_s) for start_s, stop_s in judged_s],
        warnings=[warning] if warning else [],
        inputs=made_from | layout.read_json(rows.group, "made_from", {}),
    )


def _first_inputs(
    channels: tuple[str, ...], made: Provenance, saved: Annotations
) -> dict[str, str]:
    """Give an output's inputs as they are until a save stores them: the file's own."""
    found = inputs_now((input_key(inputs.CHANNEL, name) for name in channels), saved)
    return found | {input_key(inputs.SPECIES_NAME): made.species}


def _flow_inputs(measured: list[StoredOutput], saved: Annotations) -> dict[str, str]:
    """Describe the flow that calibrated the beats. Its own table remembers how it was then."""
    flows = [x for x in measured if x.heading.site == FLOW and x.heading.name == x.heading.channel]
    if not flows:
        names = saved.channels["name"][saved.channels["site"] == FLOW]
        return inputs_now((input_key(inputs.REFERENCE, name) for name in names), saved)
    name = flows[0].heading.channel
    return {input_key(inputs.REFERENCE, name): flows[0].inputs[input_key(inputs.CHANNEL, name)]}


def _extent_s(rows: StoredTable) -> list[Span]:
    """Find what a measure of an earlier release has judged. It gave every stretch a row."""
    if not len(rows):
        return []
    names = ("time_s", "duration_s")
    first = rows.rows(slice(1), names).row(0)
    last = rows.rows(slice(len(rows) - 1, None), names).row(0)
    return [(first.time_s, last.time_s + last.duration_s)]
