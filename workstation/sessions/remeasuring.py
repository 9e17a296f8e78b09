"""Measures the cycles that users have added or moved, on a stored session's own samples."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from workstation.analysis.beats.again import BeatsAgain
from workstation.analysis.measures.again import measure_again
from workstation.model.edited.reshaping import MeasureAgain, Reshaped
from workstation.model.recording import Recording
from workstation.model.results.beat_heading import BeatHeading
from workstation.model.results.heading import Heading
from workstation.model.species import species_named
from workstation.model.table import Table
from workstation.storage.hdf5.analyses import StoredAnalysis
from workstation.storage.hdf5.edited import Remeasurer


def remeasurer_of(read_recording: Callable[[], Recording]) -> Remeasurer:
    """`read_recording` gives the session's channels as they are now, with the calculated ones."""

    def for_analysis(analysis: StoredAnalysis) -> MeasureAgain:
        def again(
            heading: Heading, cycle: Reshaped, around: Table[Any]
        ) -> Mapping[str, Any] | None:
            species = species_named(analysis.provenance.species)
            if isinstance(heading, BeatHeading):
                return BeatsAgain(analysis.provenance, analysis.trace, species).measure(
                    cycle, around
                )
            recording = read_recording()
            for channel, samples in zip(recording.channels, recording.samples, strict=True):
                if channel.name == heading.channel:
                    as_measured = replace(channel, site=heading.site)
                    return measure_again(heading, cycle, as_measured, samples, species)
            return None

        return again

    return for_analysis
