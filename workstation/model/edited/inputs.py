"""All that decides an output, as text. It is out of date once any of that text has changed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from workstation.model.annotations.notes import Annotations
from workstation.model.recording import weight_kg_of
from workstation.model.results.beat_heading import CALIBRATED_UNITS, FROM_DISTANCES
from workstation.model.species import SPECIES
from workstation.model.text import storable

CHANNEL = "channel"
DISTANCE = "distance"
REFERENCE = "reference"
SPECIES_NAME = "species"
WEIGHT = "weight"


@dataclass(frozen=True)
class Lapse:
    """What it means for an output that one of its inputs has changed."""

    reason: str
    """For each row or value that it voids."""
    doubt: str
    columns: tuple[str, ...] | None = None
    """The only ones that it voids; None if it voids every row."""


_LAPSES = {
    CHANNEL: Lapse(
        "its lines were corrected; analyse again",
        "out of date, since its lines were corrected; analyse again",
    ),
    SPECIES_NAME: Lapse(
        "the species was changed; analyse again",
        "out of date, since the species was changed; analyse again",
    ),
    DISTANCE: Lapse(
        "a distance was corrected; analyse again",
        "transit times and PWV are out of date, since a distance was corrected; analyse again",
        FROM_DISTANCES,
    ),
    REFERENCE: Lapse(
        "the flow was corrected; analyse again",
        "stroke volume is out of date, since the flow that calibrated it was corrected; "
        "analyse again",
        tuple(CALIBRATED_UNITS),
    ),
    # A weight is only a hint to the network, so the numbers stay.
    WEIGHT: Lapse("", "made before the weight was changed; analyse again", ()),
}


def input_key(kind: str, channel: str = "") -> str:
    return f"{kind}:{channel}"


def inputs_now(keys: Iterable[str], notes: Annotations) -> dict[str, str]:
    """Describe some inputs as a session's annotations have them."""
    return {key: _described(key, notes) for key in keys}


def lapses_of(inputs: Mapping[str, str], notes: Annotations) -> list[Lapse]:
    """Find which kinds of input have changed. If one voids every row, it is given alone."""
    changed = set()
    for key, was in inputs.items():
        now = _described(key, notes)
        if now and storable(now) != storable(was):
            changed.add(key.partition(":")[0])
    lapses = [lapse for kind, lapse in _LAPSES.items() if kind in changed]
    return [lapse for lapse in lapses if lapse.columns is None][:1] or lapses


def _described(key: str, notes: Annotations) -> str:
    """Describe one input; empty if the session says nothing of it, or a later release added it."""
    kind, _, channel = key.partition(":")
    if kind in (CHANNEL, REFERENCE):
        return notes.inputs(channel)
    if kind == DISTANCE:
        return repr([row.distance_cm for row in notes.channels if row.name == channel])
    species = SPECIES.get(str(notes.subject.get("species")))
    if species and kind == SPECIES_NAME:
        return species.name
    if species and kind == WEIGHT:
        return repr(weight_kg_of(notes.subject, species))
    return ""
