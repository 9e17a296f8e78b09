"""The whole simulated preparation: heart, tree, breathing, catheters and noise."""

import math
from dataclasses import dataclass

import numpy as np

from workstation.model.arrays import FloatArray
from workstation.model.channel import Channel
from workstation.model.errors import unknown
from workstation.model.rigs.cuff import COMMAND_SITE, CUFF_SITES
from workstation.model.species import species_named
from workstation.simulation import heart
from workstation.simulation.cardiac import CARDIAC_UNITS, NOISE, Cardiac
from workstation.simulation.cuffs import Cuffs
from workstation.simulation.interventions import (
    INTERVENTIONS,
    RESTING,
    Tone,
    clamp_at,
    pooled_mmhg,
    tone_at,
)
from workstation.simulation.physiology import individual
from workstation.simulation.rhythms import RhythmMaker
from workstation.simulation.sensors import STEPS_PER_SAMPLE, FluidLine
from workstation.simulation.tree import ArterialTree

LINE_SITES = ("radial", "femoral", "brachial", "carotid")
_SETTLING_BEATS = 16
_FLUSH_S, _FLUSH_MMHG = 1.0, 300.0
_AIR_S = 10.0


@dataclass(frozen=True)
class TrueBeat:
    onset_s: float
    ejection_s: float
    stroke_ml: float


class Animal:
    """One individual, set by its seed. Its samples do not depend on how many are read at once."""

    def __init__(
        self,
        species: str,
        seed: int = 0,
        *,
        has_cuffs: bool = False,
        has_cardiac: bool = False,
        size: float = 1.0,
        tone: Tone = RESTING,
    ) -> None:
        """`size` is its weight over its species' usual one, and `tone` its state throughout.

        With `has_cardiac`, a ventricle, an ECG and a vein are its last channels.
        """
        self.rate_hz = species_named(species).analysis_rate_hz
        self.channels = (
            *(Channel(name=s, site=s, unit="mmHg", rate_hz=self.rate_hz) for s in LINE_SITES),
            Channel(name="aortic", site="aortic", unit="mmHg", rate_hz=self.rate_hz),
            Channel(name="flow", site="flow", unit="mL/s", rate_hz=self.rate_hz),
            *(
                Channel(name=s, site=s, unit="mmHg", rate_hz=self.rate_hz)
                for s in (*CUFF_SITES, COMMAND_SITE) * has_cuffs
            ),
            *(
                Channel(name=site, site=site, unit=unit, rate_hz=self.rate_hz)
                for site, unit in CARDIAC_UNITS.items()
                if has_cardiac
            ),
        )
        self.true_beats: list[TrueBeat] = []
        """Valve opening, time to its closing, and net volume, of every beat so far."""
        self._random = np.random.default_rng(seed)
        self._body = individual(species, self._random, size)
        self._tone = tone
        self._tree = ArterialTree(self._body, self._random)
        self._step_s = 1 / (self.rate_hz * STEPS_PER_SAMPLE)
        self._catheters = [
            FluidLine(self._body.catheter_hz, self._step_s, self._random) for _ in LINE_SITES
        ]
        own = np.random.default_rng([seed, 1])  # the animal is the same with cuffs and without
        self.cuffs = Cuffs(self._tree, LINE_SITES, self._step_s, own) if has_cuffs else None
        self._cardiac_noise = np.random.default_rng([seed, 2])
        self.cardiac = Cardiac(species_named(species), self._cardiac_noise) if has_cardiac else None
        self._state = self._tree.resting_state()
        self._mean_mmhg = self._body.mean_mmhg
        self._pooled_mmhg = 0.0
        self._given: list[tuple[float, str]] = []
        self._rhythm = RhythmMaker(self._random)
        self._flushes: list[tuple[float, str]] = []
        self._unread = np.empty((len(LINE_SITES) + 2 + len(CARDIAC_UNITS) * has_cardiac, 0))
        self._samples_read = -round(_SETTLING_BEATS * 60 / self._body.rate_bpm * self.rate_hz)
        self._steps_made = self._samples_read * STEPS_PER_SAMPLE
        self.read(-self._samples_read)
        self.true_beats = [beat for beat in self.true_beats if beat.onset_s >= 0]

    def intervene(self, name: str, line: str = LINE_SITES[0]) -> None:
        """Start one of `INTERVENTIONS` now. Only a flush has a `line`."""
        if name not in INTERVENTIONS:
            raise unknown("intervention", name, INTERVENTIONS)
        now_s = self._samples_read / self.rate_hz
        if name == "flush":
            self._flushes.append((now_s, line))
        elif name == "ringing":
            for catheter in self._catheters:
                catheter.toggle_bubble()
        else:
            self._given.append((now_s, name))

    def read(self, count: int) -> FloatArray:
        """The next `count` samples, at least one, of every channel."""
        steps = count * STEPS_PER_SAMPLE
        parts = [self._unread]
        while self._steps_made < self._samples_read * STEPS_PER_SAMPLE + steps:
            parts.append(self._next_beat())
        truth, self._unread = np.split(np.concatenate(parts, axis=1), [steps], axis=1)
        times_s = self._samples_read / self.rate_hz + np.arange(steps) * self._step_s
        cuffs = (
            self.cuffs.act_on(truth[: len(LINE_SITES) + 1]) if self.cuffs else np.empty((0, count))
        )
        for at_s, line in self._flushes:
            truth[LINE_SITES.index(line), (times_s >= at_s) & (times_s < at_s + _FLUSH_S)] = (
                _FLUSH_MMHG
            )
        for at_s in (at_s for at_s, what in self._given if what == "air"):
            truth[: len(LINE_SITES), (times_s >= at_s) & (times_s < at_s + _AIR_S)] = 0
        self._samples_read += count
        lines = [c.measure(row) for c, row in zip(self._catheters, truth, strict=False)]
        references, cardiac = np.split(truth[len(lines) :, ::STEPS_PER_SAMPLE], [2])
        if self.cardiac:
            cardiac = cardiac + self._cardiac_noise.normal(0, NOISE, (count, len(NOISE))).T
        return np.vstack([*lines, references, cuffs, cardiac])

    def _next_beat(self) -> FloatArray:
        body, start_s = self._body, self._steps_made * self._step_s
        tone = tone_at(start_s, self._given, self._tone)
        breath_rad_s = 2 * math.pi * body.breaths_per_min / 60
        breath = math.sin(breath_rad_s * start_s)
        beat_s = 60 / (body.rate_bpm * tone.rate) * (1 + 0.02 * breath)
        beat_s *= 1 + 0.008 * self._random.normal()
        length, filling, contractility = self._rhythm.next_beat(start_s, self._given)
        contraction = heart.Contraction(
            steps=round(length * beat_s / self._step_s),
            step_s=self._step_s,
            systole_s=body.systole_s / tone.rate**0.6,
            # An emptier heart feels each breath more, so a bleed raises pulse pressure variation.
            filling=filling * tone.filling * (1 + 0.022 * breath / tone.filling**2),
            contractility=contractility * tone.contractility,
        )
        tree_step = self._tree.step_matrix(
            self._step_s,
            self._mean_mmhg,
            tone.resistance,
            LINE_SITES,
            clamp_at(start_s, self._given),
        )
        self._state, pressures, flow = heart.beat(body, contraction, tree_step, self._state)
        self._mean_mmhg += 0.3 * (float(pressures[0].mean()) - self._mean_mmhg)
        if len(moving := np.flatnonzero(flow)):
            first_s, last_s = (moving[[0, -1]] * self._step_s).tolist()
            stroke_ml = float(flow.sum()) * self._step_s
            self.true_beats.append(TrueBeat(start_s + first_s, last_s - first_s, stroke_ml))
        self._steps_made += contraction.steps
        times_s = start_s + np.arange(contraction.steps) * self._step_s
        pressures += (chest := 1.2 * np.sin(breath_rad_s * times_s + 0.8))
        pooled = pooled_mmhg(start_s, self._given)
        pressures += np.linspace(self._pooled_mmhg, pooled, contraction.steps)
        self._pooled_mmhg = pooled
        rows = [pressures[1:], pressures[0], flow]
        if self.cardiac:
            active = heart.isovolumic_mmhg(body, contraction)
            rows.append(self.cardiac.beat(contraction, start_s, active, pressures[0], flow, chest))
        return np.vstack(rows)
