"""What users ask of an analysis, and how that is laid over what a file says of itself."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from workstation.hosting.catalog import known_sites
from workstation.model.channel import MAX_DISTANCE_CM, PERIPHERAL_SITES, SITES
from workstation.model.errors import WorkstationError, unknown
from workstation.model.recipe import Recipe
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.results.analysis import Method
from workstation.model.species import SPECIES, Species, species_named
from workstation.sessions.opening import open_recording


@dataclass(frozen=True, kw_only=True)
class Request:
    species: str = ""
    weight_kg: float | None = None
    """In place of the session's own."""
    sites: Mapping[str, str] = field(default_factory=dict)
    """By channel name. If any are given, no other channel is used."""
    distances_cm: Mapping[str, float] = field(default_factory=dict)
    method: Method = field(default_factory=Method)
    live: bool = False
    span_s: Span = WHOLE
    calibrate_to_flow: bool = False
    rate_hz: float | None = None
    recipes: Sequence[Recipe] = ()
    """Calculated channels to add to the session's own."""
    part: str = ""
    """A workbook's sheet, or a MATLAB file's variable."""


@contextmanager
def opened(source: Path, request: Request) -> Iterator[tuple[Recording, Species]]:
    with open_recording(source, request.rate_hz, part=request.part) as recording:
        yield requested(recording, request)


def requested(recording: Recording, request: Request) -> tuple[Recording, Species]:
    """The recording with the request's sites, distances and weight, and its species."""
    if not (species := request.species or str(recording.subject.get("species", ""))):
        raise WorkstationError(
            f"The file does not say what species it is. Give --species: {', '.join(SPECIES)}."
        )
    sites = {recording.index_of(name): _checked(site) for name, site in request.sites.items()}
    distances_cm = {recording.index_of(name): cm for name, cm in request.distances_cm.items()}
    if not all(math.isfinite(cm) and 0 <= cm <= MAX_DISTANCE_CM for cm in distances_cm.values()):
        raise WorkstationError(f"A distance must be from 0 to {MAX_DISTANCE_CM} cm.")
    channels = [
        replace(
            channel,
            site=sites.get(index, "") if sites else channel.site,
            distance_cm=distances_cm.get(index, channel.distance_cm),
        )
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
    found, subject = species_named(species), dict(recording.subject)
    if request.weight_kg is not None:
        if not found.could_weigh(request.weight_kg):
            raise WorkstationError(
                f"A {species} cannot weigh {request.weight_kg:g} kg. Give the weight in kg: "
                f"an adult is about {found.weight_kg:g}."
            )
        subject["weight_kg"] = request.weight_kg
    return replace(recording, channels=channels, subject=subject), found


def _checked(site: str) -> str:
    if site not in SITES and site not in (known := known_sites()):
        raise unknown("site", site, known)
    return site
