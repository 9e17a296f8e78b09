"""Signals that pass for an arterial pulse and are not one, and what disturbs one that is."""

import numpy as np
from numpy.typing import NDArray

from workstation.dsp.smooth import gaussian
from workstation.model.arrays import FloatArray
from workstation.simulation.population.bodies import Episode
from workstation.simulation.population.chance import Chance


def interference(chance: Chance, episode: Episode) -> tuple[FloatArray, NDArray[np.bool_]]:
    """Draw bursts of cautery, or knocks on the tubing. Returns them, and where they matter."""
    count, body = len(episode.flow), episode.body
    per_s, steps = body.pace * body.species.analysis_rate_hz, np.arange(count)
    pulse_mmhg, total = 3 * float(episode.root_mmhg.std()), np.zeros(count)
    for _ in range(chance.integers(1, 4)):
        age, length = steps - chance.uniform(0, count), chance.between(0.1, 5) * per_s
        during = (age > 0) & (age < length)
        kind = chance.one_of({"cautery": 4, "shaking": 3, "knock": 3})
        if kind == "cautery":
            burst = during * (chance.wander(count, chance.between(0.5, 4)) + chance.normal(0, 0.5))
        elif kind == "shaking":
            envelope = np.sin(np.pi * (age / length).clip(0, 1)) ** 0.5
            burst = during * envelope * chance.wander(count, chance.between(0.015, 0.15) * per_s)
        else:
            turns = np.maximum(age, 0) / per_s * chance.between(3, 30)
            burst = 2 * np.sin(2 * np.pi * turns) * np.exp(-turns * chance.between(0.4, 4))
        total += burst * pulse_mmhg * chance.between(0.05, 1.5) * chance.choice([-1, 1])
    size = np.sqrt(gaussian(total**2, 0.06 * per_s))
    slow = np.sqrt(gaussian(gaussian(total, 0.012 * per_s) ** 2, 0.06 * per_s))
    return total, (slow > 0.2 * pulse_mmhg) | (size > 0.35 * pulse_mmhg)


def no_pulse(chance: Chance, episode: Episode) -> FloatArray:
    """Draw a level that only wanders, as in an arrest or behind a closed tap."""
    count, level_mmhg = len(episode.flow), chance.between(10, 150)
    parts = [
        chance.between(0.1, 10) * chance.wander(count, chance.between(1, 500))
        for _ in range(chance.integers(1, 4))
    ]
    if chance.happens(0.4):
        parts.append(
            np.convolve(chance.normal(size=count), np.ones(chance.integers(2, 60)), "same")
        )
    return np.asarray(level_mmhg + np.sum(parts, axis=0))


def ventricular(chance: Chance, episode: Episode) -> FloatArray:
    """Draw the left or right ventricle's pressure behind this episode's beats."""
    step_s = 1 / episode.body.species.analysis_rate_hz
    times_s, beats = np.arange(len(episode.flow)) * step_s, episode.beats
    rise, fall = chance.uniform(0.08, 0.35), chance.uniform(0.15, 0.5)
    active = np.zeros(len(times_s))
    for onset_s, ejection_s in zip(beats.onsets_s, beats.ejections_s, strict=True):
        phase = (times_s - onset_s) / ejection_s
        edge = np.minimum(1 + phase / rise - 0.2, 1.15 - (phase - 0.9) / fall).clip(0, 1)
        active = np.maximum(active, edge**2 * (3 - 2 * edge))
    ejecting = episode.root_mmhg + chance.uniform(0, 0.4) * episode.flow.clip(0)
    ejecting = gaussian(ejecting.astype(np.float64), chance.uniform(1, 8))
    if chance.happens(0.15):
        ejecting *= chance.uniform(0.25, 0.5)
    low_mmhg = min(chance.uniform(-5, 14), 0.15 * float(ejecting.mean()))
    filling = low_mmhg + chance.uniform(0, 10) * _each_beat(episode, np.linspace(0, 1, 8) ** 2)
    return np.asarray(filling + (ejecting - filling) * active)


def venous(chance: Chance, episode: Episode) -> FloatArray:
    """Draw a vein's pressure: two or three small waves a beat, on top of the breaths."""
    phase = np.linspace(0, 2 * np.pi, 40)
    wave = sum(
        chance.uniform(0, size) * np.sin(order * phase + chance.uniform(0, 7))
        for order, size in enumerate((1.0, 1.2, 0.5, 0.25), 1)
    )
    steps = np.arange(len(episode.flow)) / chance.between(400, 1600) + chance.random()
    breaths = chance.uniform(0, 3) * np.sin(2 * np.pi * steps)
    pulse = chance.between(0.6, 4) * _each_beat(episode, np.asarray(wave))
    return np.asarray(chance.uniform(2, 22) + breaths + pulse)


def compressions(chance: Chance, episode: Episode) -> FloatArray:
    """Draw an artery's pressure under chest compressions: humps from a low level, with no decay."""
    body, count = episode.body, len(episode.flow)
    per_turn = 60 / chance.uniform(75, 150) * body.species.analysis_rate_hz * body.pace**0.7
    turns = np.arange(count) / per_turn + chance.between(0.002, 0.06) * chance.wander(count, 300)
    phase = (turns + chance.random()) % 1 / chance.uniform(0.3, 0.65)
    skewed = np.minimum(phase, 1) ** chance.uniform(0.7, 1.2)
    push = np.abs(np.sin(np.pi * skewed)) ** chance.between(0.5, 2.5)
    push -= chance.uniform(0, 0.25) * np.sin(np.pi * ((phase - 1) / 0.5).clip(0, 1))
    push *= 1 + chance.between(0.01, 0.2) * chance.wander(count, 1.5 * per_turn)
    decay = np.exp(-np.arange(500) / (per_turn * chance.between(0.1, 1.5)))
    stored = np.convolve(push - push.mean(), decay)[:count]
    push += chance.uniform(0, 0.1) * stored / stored.std()
    return np.asarray(chance.uniform(8, 40) + chance.between(18, 110) * push)


def _each_beat(episode: Episode, shape: FloatArray) -> FloatArray:
    """Stretch `shape` over each beat, from one onset to the next."""
    times_s = np.arange(len(episode.flow)) / episode.body.species.analysis_rate_hz
    onsets_s = np.concatenate([[-episode.beat_s], episode.beats.onsets_s, [times_s[-1] + 0.1]])
    phase = np.interp(times_s, onsets_s, np.arange(len(onsets_s))) % 1
    return np.asarray(np.interp(phase, np.linspace(0, 1, len(shape)), shape))
