"""Analyses a session or an importable file into a new annotated session."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from workstation.model.channel import PERIPHERAL_SITES, SITES, Channel, checked_site
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording
from workstation.model.results import Method
from workstation.model.species import SPECIES, Species, species_named
from workstation.storage.analyses import AnalysisWriter
from workstation.storage.files import hdf5_at, new_file
from workstation.storage.layout import set_attributes
from workstation.storage.session import Session
from workstation.workflows.importing import Progress, copy_into, require_other_file
from workstation.workflows.offline import Run
from workstation.workflows.sources import is_session, open_recording


@dataclass(frozen=True, kw_only=True)
class Request:
    species: str = ""
    sites: Mapping[str, str] = field(default_factory=dict)
    """By channel name. If any are given, no other channel is used."""
    method: Method = field(default_factory=Method)
    live: bool = False
    rate_hz: float | None = None


def analyze(
    source: Path, target: Path, request: Request, *, force: bool, progress: Progress
) -> Sequence[str]:
    """Returns the reader's warnings. A session's earlier analyses are kept."""
    require_other_file(source, target, replace=force)
    with open_recording(source, request.rate_hz) as recording:
        species = species_of(recording, request.species)
        channels = sited(recording, request.sites)
        sited_recording = replace(recording, channels=channels)
        original = source if is_session(source) else None
        with new_file(target, replace=force) as scratch, hdf5_at(scratch, copy_of=original) as file:
            if original:
                with Session(original) as session:
                    for key, channel in zip(session.channel_keys, channels, strict=True):
                        if channel.site:
                            set_attributes(file["channels"][key], {"site": channel.site})
            else:
                copy_into(file, sited_recording, source, lambda _: None)
            file.require_group("subject").attrs["species"] = species.name
            with Run(sited_recording, species, request.method, live=request.live) as run:
                writer = AnalysisWriter(file, run.provenance)
                for update in run.updates(progress):
                    writer.write(update)
                writer.close()
        return recording.warnings


def species_of(recording: Recording, given: str) -> Species:
    if not (name := given or str(recording.subject.get("species", ""))):
        raise WorkstationError(
            f"The file does not say what species it is. Give --species: {', '.join(SPECIES)}."
        )
    return species_named(name)


def sited(recording: Recording, sites: Mapping[str, str]) -> list[Channel]:
    """The recording's channels, with `sites` in place of its own if any are given."""
    chosen = {recording.index_of(name): checked_site(site) for name, site in sites.items()}
    channels = [
        replace(channel, site=chosen.get(index, "")) if chosen else channel
        for index, channel in enumerate(recording.channels)
    ]
    if not any(channel.site for channel in channels):
        named = [c.name for c in channels if c.name.lower() in SITES]
        flags = [f"--site {name}={name.lower()}" for name in named]
        example = " ".join(flags) or f'--site "{channels[0].name}={PERIPHERAL_SITES[0]}"'
        raise WorkstationError(
            f"The file does not say where its channels were measured. Give a site for each one to "
            f"use, such as: {example}. Its channels are: {', '.join(c.name for c in channels)}."
        )
    return channels
