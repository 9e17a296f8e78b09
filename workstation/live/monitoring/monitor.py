"""Watches the animal as a patient monitor does: its pulse, and each quantity that has a limit."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace

from workstation.live.monitoring.alarms import Alarm, AlarmLog
from workstation.live.monitoring.limit_watch import LimitReading, LimitWatch, SideWatch
from workstation.live.monitoring.line_watch import STEP_S, LineWatch, Vitals
from workstation.live.monitoring.pulse_watch import PulseWatch
from workstation.live.readout import Readout
from workstation.model.channel import ARTERIAL_SITES
from workstation.model.recording import Event
from workstation.model.results.beat_heading import AORTIC_ESTIMATE
from workstation.model.rigs.limits import AlarmLimits
from workstation.model.sheet import glance_text
from workstation.model.species import Species
from workstation.sessions.timeline import Timeline

LIMIT_TITLES = {
    "systolic_mmhg": "Systolic pressure",
    "diastolic_mmhg": "Diastolic pressure",
    "mean_mmhg": "Mean pressure",
    "rate_bpm": "Heart rate",
}
NO_PULSE = "no pulse"
_MEAN = "mean_mmhg"
_RATE = "rate_bpm"
LINE_COLUMNS = (_MEAN, "systolic_mmhg", "diastolic_mmhg", "pulse_mmhg")
"""The columns that a line's own samples give."""
_BLIND_S = 12.0
"""How long a limit may go unwatched."""
_PULSE_BLIND_S = 60.0
"""How long the pulse may, which is longer than a zeroing takes."""
_MOMENT_S = 1.5
"""The most that one look at an analysis counts for, however many samples have come at once."""
_LEARNING_S = 10.0
_MOST_SHIFT = 0.5
"""Of a line's pulse: how far its systolic or diastolic pressure may lie from the aorta's."""

_Key = tuple[str, str]
"""A table and one of its columns."""


class Monitor:
    """Raises and ends the alarms about one animal, on the samples' clock.

    A limit is judged on its own analysis, and on the lines' samples where that gives no value.
    """

    def __init__(
        self,
        timeline: Timeline,
        species: Species,
        limits: AlarmLimits,
        log: Callable[[Event], None],
    ) -> None:
        self.alarms = AlarmLog(log)
        self._timeline = timeline
        self._species = species
        self._judged_s = timeline.end_s
        self._lines: dict[str, LineWatch] = {}
        self._pulse = PulseWatch()
        self._limits: dict[_Key, LimitWatch] = {}
        self._shifts: dict[tuple[_Key, str], float] = defaultdict(float)
        """How far each quantity lay above a line's, in that line's pulses, while both were good."""
        self._readouts: Mapping[str, Readout] = {}
        self._looked_s = self._judged_s
        """How far it had judged when it took the readouts."""
        self.use(limits)

    def use(self, limits: AlarmLimits) -> None:
        """Watch these limits from now on."""
        watches = {}
        for table, columns in limits.by_table().items():
            for name, bounds in columns.items():
                watches[table, name] = self._limits.get((table, name)) or LimitWatch(bounds)
                watches[table, name].change(bounds)
        self._limits = watches
        self.alarms.update(self._present(), self._judged_s)

    def take_over_from(self, other: "Monitor") -> None:
        """Go on with the alarms of a session of this animal that was cut off."""
        self._pulse = other._pulse
        self._limits = other._limits
        self.alarms.update(self._present(), self._judged_s)

    def advance(self, readouts: Callable[[], Mapping[str, Readout]]) -> None:
        """Judge every step that the samples have completed. `readouts` gives the analyses' now."""
        if self._judged_s + 2 * STEP_S > self._timeline.end_s:
            return
        self._readouts = readouts() if self._limits else {}
        self._looked_s = self._judged_s
        self._watch_lines()
        arteries = self._arteries()
        while self._judged_s + 2 * STEP_S <= self._timeline.end_s:
            self._judged_s += STEP_S
            for name, line in self._lines.items():
                line.advance(self._judged_s, is_calibrated=name not in self._timeline.uncalibrated)
            self._pulse.judge(arteries, STEP_S)
            for key, watch in self._limits.items():
                watch.judge(self._readings(key, watch), STEP_S)
                if not watch.has_read and self._awaits_catheter(key[0]):
                    watch.blind_s = 0.0
            self.alarms.update(self._present(), self._judged_s + STEP_S)

    def vitals_in_alarm(self) -> dict[str, Vitals]:
        """The lines whose own pressures an alarm is about, by name."""
        numbers = (key for alarm in self.alarms.on.values() for key in alarm.numbers)
        tables = {key.rpartition(":")[0] for key in numbers}
        return {name: x.vitals for name, x in self._lines.items() if x.vitals and name in tables}

    def pulseless_lines(self) -> list[str]:
        return list(self._pulse.witnesses) if self._pulse.is_lost else []

    def _watch_lines(self) -> None:
        """Follow every arterial line, and any other pressure that has a limit."""
        limited = {table for table, _ in self._limits}
        for signal in self._timeline.signals:
            channel = signal.channel
            is_artery = channel.site in ARTERIAL_SITES and not channel.recipe
            is_wanted = channel.mmhg_per_unit and (is_artery or channel.name in limited)
            if is_wanted and channel.name not in self._lines:
                self._lines[channel.name] = LineWatch(signal, self._species, self._judged_s)

    def _arteries(self) -> dict[str, LineWatch]:
        return {name: line for name, line in self._lines.items() if line.is_arterial}

    def _awaits_catheter(self, table: str) -> bool:
        """Whether a table lacks values only because its line, or else every artery, is not yet in.

        A wrong name is not excused, nor a line that is not calibrated, which shows nothing.
        """
        if table not in self._readouts or not self._readouts[table].doubt:
            return False
        lines = {table: self._lines[table]} if table in self._lines else self._arteries()
        shown = [x for name, x in lines.items() if name not in self._timeline.uncalibrated]
        return bool(shown) and not any(x.has_been_in for x in shown)

    def _witnesses(self, table: str) -> dict[str, Vitals]:
        """The usable lines that can speak for a table."""
        if table == AORTIC_ESTIMATE:
            return self._pulse.witnesses
        vitals = self._lines[table].vitals if table in self._lines else None
        return {table: vitals} if vitals else {}

    def _analysed(self, table: str, name: str) -> LimitReading:
        """A column's value now by its analysis; NaN unless it is good."""
        readout = self._readouts.get(table)
        value = readout[name] if readout and not readout.doubt else math.nan
        return LimitReading(value, is_repeat=self._judged_s - self._looked_s > _MOMENT_S)

    def _readings(self, key: _Key, watch: LimitWatch) -> list[LimitReading]:
        own = self._analysed(*key)
        stand_ins = [x for x in self._stand_ins(key, own.value) if math.isfinite(x.value)]
        if not math.isfinite(own.value):
            return stand_ins
        # No analysis overrules all the lines. The highest speaks, since a clamp only lowers one.
        if stand_ins and all(x.is_lasting and watch.is_beyond(x) for x in stand_ins):
            return [own, max(stand_ins, key=lambda x: x.value)]
        return [own]

    def _stand_ins(self, key: _Key, own: float) -> Iterator[LimitReading]:
        """What each line says of a quantity whose analysis says `own`."""
        table, name = key
        witnesses = self._witnesses(table)
        if name == _RATE and not math.isfinite(own):
            yield from self._rates(witnesses)
        for line, vitals in witnesses.items():
            if name == _MEAN:
                yield LimitReading(vitals.mean_mmhg, line, is_lasting=True)
            elif name in LINE_COLUMNS:
                yield LimitReading(self._shifted(key, line, vitals, own), line)

    def _rates(self, lines: Collection[str]) -> list[LimitReading]:
        """Each line's rate by its analysis, or by its upstrokes if no analysis has one."""
        analysed = [replace(self._analysed(line, _RATE), line=line) for line in lines]
        if any(math.isfinite(x.value) for x in analysed):
            return analysed
        return [
            LimitReading(x.rate_bpm(), name) for name, x in self._lines.items() if name in lines
        ]

    def _shifted(self, key: _Key, line: str, vitals: Vitals, own: float) -> float:
        """A line's pressure, moved as the quantity's last was: a limb's peak is not the aorta's."""
        value: float = getattr(vitals, key[1])
        if math.isfinite(own) and vitals.has_pulse and vitals.pulse_mmhg > 0:
            shift = min(max((own - value) / vitals.pulse_mmhg, -_MOST_SHIFT), _MOST_SHIFT)
            self._shifts[key, line] += STEP_S / _LEARNING_S * (shift - self._shifts[key, line])
        return value + self._shifts[key, line] * vitals.pulse_mmhg

    def _present(self) -> dict[str, Alarm]:
        found = {}
        if self._pulse.is_lost:
            found[NO_PULSE] = self._pulse_alarm()
        for key, watch in self._limits.items():
            for side in (x for x in watch.sides if x.worst):
                found[f"{':'.join(key)} {side.side}"] = self._limit_alarm(key, side)
        return found | self._blind_alarms()

    def _pulse_alarm(self) -> Alarm:
        numbers = frozenset(f"{line}:{_MEAN}" for line in self._pulse.witnesses)
        return Alarm("No pulse on any arterial line.", is_of_animal=True, numbers=numbers)

    def _limit_alarm(self, key: _Key, watch: SideWatch) -> Alarm:
        assert watch.worst  # it has an alarm
        table, name = key
        title = self._title(key)
        value = glance_text(watch.worst.value).removesuffix(".0")
        limit = f"{watch.limit:g}"
        beyond = f"just {watch.side} {limit}" if value == limit else f"{watch.side} {limit}"
        if watch.worst.line and name in LINE_COLUMNS and name != _MEAN:
            value = f"about {value}"
        if watch.worst.line not in ("", table):
            value = f"{value} on {watch.worst.line}"
        text = f"{title} is {value}, {beyond}."
        if self._limits[key].blind_s:
            text = f"{title} was {value}, {beyond}, and has no value since."
        lines = [x.line for x in self._stand_ins(key, math.nan) if watch.is_beyond(x)]
        numbers = frozenset(f"{each}:{name}" for each in (table, *lines))
        return Alarm(text, is_of_animal=True, numbers=numbers)

    def _title(self, key: _Key) -> str:
        table, name = key
        if table == AORTIC_ESTIMATE:
            return LIMIT_TITLES[name]
        measured = self._timeline.outputs.get(table)
        column = measured.heading.find(name) if measured else None
        return f"{table} {column.title if column else name}"

    def _blind_alarms(self) -> dict[str, Alarm]:
        """Say what cannot be watched, unless an alarm about the animal explains it."""
        found = {}
        for (table, name), watch in self._limits.items():
            readout = self._readouts.get(table, Readout(doubt="it is not measured"))
            is_explained = self._pulse.is_lost and self._witnesses(table)
            if watch.blind_s >= _BLIND_S and not is_explained:
                whose = f" of {table}" if table != AORTIC_ESTIMATE else ""
                doubt = readout.doubt or f"it has no {name}"
                text = f"The limits{whose} cannot be watched ({doubt}). Look at the animal."
                found[f"blind{whose}"] = Alarm(text)
        is_pulse_blind = self._pulse.has_had_pulse and self._pulse.blind_s >= _PULSE_BLIND_S
        if is_pulse_blind and "blind" not in found:
            found["blind"] = Alarm(
                "The pulse cannot be watched: no arterial line has been on the animal for a "
                "minute. Check the stopcocks, and look at the animal."
            )
        return found
