"""What a recording with an aortic line can teach: a trained filter, and each path's tubes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from workstation.analysis.aorta.path_fit import PathFit, fit_path
from workstation.analysis.aorta.training import filter_rate_hz, train_site
from workstation.analysis.scoring.outcome import measured
from workstation.batch.references import measured_aorta, peripheral_lines
from workstation.batch.request import Request, opened
from workstation.dsp.runs import true_runs
from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import WorkstationError
from workstation.model.recording import WHOLE, Recording, Span
from workstation.model.results.trained_filter import TrainedFilter
from workstation.model.species import Species
from workstation.sessions.writing.new_files import new_output

_SHORTEST_S = 5.0
_FITTED_S = 35.0


def train(
    source: Path, target: Path, request: Request, span_s: Span, *, force: bool
) -> tuple[TrainedFilter, list[str]]:
    """Learn a filter for each site, and write them to `target`. Also returns warnings."""
    with (
        new_output(target, force=force, sources=[source]) as output,
        opened(source, request) as (recording, species),
    ):
        by_site: dict[str, list[FloatArray]] = {}
        for channel, stretches in _paired(recording, species, span_s):
            by_site.setdefault(channel.site, []).extend(stretches)
        trained = TrainedFilter(
            species=species.name,
            rate_hz=filter_rate_hz(species),
            source=source.name.encode(errors="replace").decode(),
            sites={site: train_site(stretches, species) for site, stretches in by_site.items()},
        )
        output.scratch.write_text(trained.model_dump_json(indent=1), encoding="utf-8")
    return trained, output.remarks


def fit_paths(recording: Recording, species: Species, span_s: Span) -> dict[str, PathFit]:
    """Fit each line's path, by its name, to the first 35 s of its longest clean stretch."""
    fits = {}
    for channel, stretches in _paired(recording, species, span_s):
        longest = max(stretches, key=lambda stretch: stretch.shape[1])
        aorta, line = longest[:, : round(_FITTED_S * species.analysis_rate_hz)]
        as_channel = Channel(name="aortic", unit="mmHg", rate_hz=species.analysis_rate_hz)
        lengths_s = measured(as_channel, aorta, species).beats["duration_s"]
        if not np.isfinite(lengths_s).any():
            raise WorkstationError(f"The stretch that is clean in '{channel.name}' has no beats.")
        fits[channel.name] = fit_path(aorta, line, species, float(np.nanmedian(lengths_s)))
    return fits


def _paired(
    recording: Recording, species: Species, span_s: Span
) -> Iterator[tuple[Channel, list[FloatArray]]]:
    """Each peripheral line, with the stretches in which both it and the aorta are clean."""
    if (aorta := measured_aorta(recording, species)) is None:
        raise WorkstationError("This needs a measured aorta. Give a channel the site 'aortic'.")
    times_s = aorta.start_s + np.arange(len(aorta.pressure_mmhg)) / aorta.rate_hz
    is_wanted = (times_s >= span_s[0]) & (times_s < span_s[1])
    for index in peripheral_lines(recording):
        channel = recording.channels[index]
        line = measured(channel, recording.samples[index], species).pressure_on(aorta)
        both = np.array([aorta.pressure_mmhg, line])
        runs = true_runs(np.isfinite(both).all(axis=0) & is_wanted)
        stretches = [both[:, a:b] for a, b in runs if b - a >= _SHORTEST_S * aorta.rate_hz]
        if not stretches:
            raise WorkstationError(
                f"'{channel.name}' and the aorta are not both clean for {_SHORTEST_S:g} s"
                f"{'' if span_s == WHOLE else ' between --start and --stop'}."
            )
        yield channel, stretches
