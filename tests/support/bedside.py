"""The real monitor on samples that a test supplies, beside an analysis that the test scripts."""

import numpy as np

from workstation.live.monitoring.monitor import Monitor
from workstation.live.readout import Readout
from workstation.live.signals import LiveSignals
from workstation.model.block import Block
from workstation.model.channel import Channel
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.limits import AlarmLimits
from workstation.model.species import SPECIES
from workstation.sessions.timeline import Timeline

DEAD = Readout(doubt="the analysis has stopped")


class Bedside:
    def __init__(self, sites=("radial", "femoral"), species="swine", rate_hz=250, **limits):
        self.rate_hz, self.species, self.count = rate_hz, SPECIES[species], 0
        channels = [Channel(name=x, site=x, unit="mmHg", rate_hz=rate_hz) for x in sites]
        self._live = LiveSignals(channels, rate_hz)
        self.timeline = Timeline(signals=self._live.signals)
        self.events, self.readouts = [], {AORTIC_ESTIMATE: DEAD}
        self.monitor = Monitor(
            self.timeline, self.species, AlarmLimits(**limits), self.events.append
        )

    @property
    def on(self):
        return dict(self.monitor.alarms.on)

    @property
    def of_animal(self):
        return {topic for topic, alarm in self.on.items() if alarm.is_of_animal}

    def send(self, rows):
        """A row for each line, or one for them all. They come about a second at a time."""
        blocks = max(np.shape(rows)[-1] // round(self.rate_hz), 1)
        for block in np.array_split(np.asarray(rows), blocks, axis=-1):
            self.send_at_once(block)
        return self.of_animal

    def send_at_once(self, rows):
        rows = np.broadcast_to(rows, (len(self.timeline.signals), np.shape(rows)[-1]))
        self.timeline.end_s = self._live.add(Block(self.count, rows.astype(float)))
        self.count += rows.shape[1]
        self.monitor.advance(lambda: self.readouts)
        return self.of_animal

    def wave(self, duration_s, mean_mmhg, pulse_mmhg=0.0, beat_s=None):
        """The next stretch of a drawn pulse: a quick rise and a slow fall, with a little noise."""
        indices = self.count + np.arange(round(duration_s * self.rate_hz))
        phase = indices / self.rate_hz / (beat_s or self.species.resting_beat_s) % 1
        shape = np.interp(phase, [0, 0.15, 1], [-0.5, 0.5, -0.5])
        noise = np.random.default_rng(self.count).normal(0, 0.3, len(indices))
        return mean_mmhg + pulse_mmhg * shape + noise

    def hold(self, *arguments, **options):
        return self.send(self.wave(*arguments, **options))
