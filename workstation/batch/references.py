"""A recording's measured aorta and flow. No blind estimator is given them."""

import numpy as np

from workstation.analysis.scoring.flow import flow_beats
from workstation.analysis.scoring.outcome import Outcome, measured
from workstation.model.channel import PERIPHERAL_SITES
from workstation.model.errors import WorkstationError
from workstation.model.recording import Recording
from workstation.model.results.beat import Beat
from workstation.model.species import Species
from workstation.model.table import Table


def peripheral_lines(recording: Recording) -> list[int]:
    lines = [i for i, c in enumerate(recording.channels) if c.site in PERIPHERAL_SITES]
    if not lines:
        sites = ", ".join(PERIPHERAL_SITES)
        raise WorkstationError(f"This needs a line at one of these sites: {sites}.")
    return lines


def reference_index(recording: Recording, site: str) -> int | None:
    found = [index for index, channel in enumerate(recording.channels) if channel.site == site]
    if len(found) > 1:
        raise WorkstationError(f"{len(found)} channels have the site '{site}'. Give it to one.")
    return found[0] if found else None


def measured_aorta(recording: Recording, species: Species) -> Outcome | None:
    if (index := reference_index(recording, "aortic")) is None:
        return None
    aorta = measured(recording.channels[index], recording.samples[index], species)
    if not np.isfinite(aorta.pressure_mmhg).any():
        name = recording.channels[index].name
        raise WorkstationError(f"The aortic line '{name}' has no clean, regular pulse.")
    return aorta


def measured_flow(recording: Recording, species: Species) -> Table[Beat] | None:
    if (index := reference_index(recording, "flow")) is None:
        return None
    channel = recording.channels[index]
    beats = flow_beats(channel, recording.samples[index][:], species)
    if beats["valid"].sum() < 3:
        raise WorkstationError(f"The flow channel '{channel.name}' has no forward pulse.")
    return beats
