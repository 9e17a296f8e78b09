"""Signals for tests and benchmarks, with their true beats where those are known."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.support.once import once_a_run
from workstation.model.channel import SITES, Channel
from workstation.simulation.animal import Animal

SHARED = Path(__file__).resolve().parents[3] / "shared"


def shared(name):
    if not (path := SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return path


@dataclass(frozen=True)
class Case:
    name: str
    species: str
    rate_hz: float
    signals: dict
    true_beats: np.ndarray | None = None
    """A row a beat: onset, ejection time and stroke volume."""
    weight_kg: float | None = None

    def channels(self, names):
        sites = [name if name in SITES else "peripheral" for name in names]
        return [
            Channel(
                name=name,
                site=site,
                unit={"flow": "mL/s", "ecg": "mV"}.get(name, "mmHg"),
                rate_hz=self.rate_hz,
            )
            for name, site in zip(names, sites, strict=True)
        ]

    def changed(self, **signals):
        return replace(self, signals=self.signals | signals)

    def until(self, end_s):
        count = round(end_s * self.rate_hz)
        beats = None if self.true_beats is None else self.true_beats[self.true_beats[:, 0] < end_s]
        signals = {name: values[:count] for name, values in self.signals.items()}
        return replace(self, signals=signals, true_beats=beats)

    @property
    def times_s(self):
        return np.arange(len(next(iter(self.signals.values())))) / self.rate_hz

    def write_csv(self, path):
        header = ",".join(
            ["time (s)", *(f"{c.name} ({c.unit})" for c in self.channels(self.signals))]
        )
        rows = np.column_stack([self.times_s, *self.signals.values()])
        np.savetxt(path, rows, fmt="%.4f", delimiter=",", header=header, comments="")
        return path


@cache
def recorded(name, species):
    """Read by numpy, not by the product's own reader."""
    path = shared(f"recordings/{name}.csv")
    with path.open() as file:
        names = [cell.split(" (")[0] for cell in file.readline().split(",")]
    times_s, *columns = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    beats = path.with_suffix(".beats.csv")
    return Case(
        name,
        species,
        round(1 / (times_s[1] - times_s[0])),
        dict(zip(names[1:], columns, strict=True)),
        np.loadtxt(beats, delimiter=",", skiprows=1) if beats.exists() else None,
    )


@once_a_run
def simulated(species, seed, duration_s, doses=(), **build):
    """`doses` are (time_s, intervention), and `build` goes to `Animal`."""
    animal = Animal(species, seed, **build)
    parts, made = [], 0
    for time_s, name in [*doses, (duration_s, None)]:
        parts.append(animal.read(round(time_s * animal.rate_hz) - made))
        made += parts[-1].shape[1]
        if name:
            animal.intervene(name)
    beats = np.array([(b.onset_s, b.ejection_s, b.stroke_ml) for b in animal.true_beats])
    signals = dict(zip((c.name for c in animal.channels), np.hstack(parts), strict=True))
    return Case(
        f"{species} {seed}", species, animal.rate_hz, signals, beats[beats[:, 0] < duration_s]
    )


def experiment(species, seed):
    """Two minutes (one for a rodent) with two interventions, which the seed picks.

    Every third animal also has premature beats.
    """
    duration_s = 60 if species in ("rat", "mouse") else 120
    first, second = np.random.default_rng(seed).permutation(
        ["pressor", "dilator", "inotrope", "bleed"]
    )[:2]
    ectopy = ((0.75 * duration_s, "ectopy"),) if seed % 3 == 2 else ()
    doses = ((duration_s / 6, first), (duration_s / 2, second), *ectopy)
    return simulated(species, seed, duration_s, doses)
