"""Sick animals and misleading lines, made from the demo's simulator, which no network saw."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, lfilter, lfilter_zi

from tests.support.analysing import TWO_LINES
from tests.support.recordings import Case, recorded, simulated
from workstation.model.species import SPECIES
from workstation.simulation.animal import LINE_SITES
from workstation.simulation.interventions import Tone


@dataclass(frozen=True)
class Maker:
    """Each method gives a case and the lines to analyse. A misleading one begins a third in."""

    seed: int
    duration_s: float

    def animal(self, *given, species="swine", at_s=0.01, size=1.0, **tone):
        duration_s = self.duration_s * (0.4 if species in ("rat", "mouse") else 1)
        doses = tuple((at_s + index / 50, name) for index, name in enumerate(given))
        case = simulated(species, self.seed, duration_s, doses, size=size, tone=Tone(**tone))
        return replace(case, weight_kg=size * SPECIES[species].weight_kg if size != 1 else None)

    @property
    def random(self):
        return np.random.default_rng(self.seed)

    @property
    def onset_s(self):
        return self.duration_s / 3

    def at_rate(self, rate_bpm, **tone):
        usual_bpm = 60 / np.diff(self.animal().true_beats[:, 0]).mean()
        return self.animal(rate=rate_bpm / usual_bpm, **tone)

    def later(self, name, signal):
        """The healthy pig, with one line turning into `signal`."""
        case = self.animal()
        return case.changed(
            **{name: np.where(case.times_s > self.onset_s, signal, case.signals[name])}
        )

    def ramp(self):
        """From 0 at the onset to 1 at the end."""
        times_s = self.animal().times_s
        return np.interp(times_s, (self.onset_s, self.duration_s), (0, 1))


def each_line(case, change):
    return case.changed(**{site: change(case.signals[site]) for site in LINE_SITES})


def passed(signal, forward, feedback):
    return lfilter(forward, feedback, signal, zi=lfilter_zi(forward, feedback) * signal[0])[0]


def low_passed(case, order, corner_hz):
    return each_line(case, lambda x: passed(x, *butter(order, corner_hz, fs=case.rate_hz)))


def with_hum(case, mains_hz):
    return each_line(case, lambda x: x + 3 * np.sin(2 * np.pi * mains_hz * case.times_s + x[0]))


def every(case, step):
    signals = {name: values[::step] for name, values in case.signals.items()}
    return replace(case, signals=signals, rate_hz=case.rate_hz / step)


def at_mean(case, mean_mmhg):
    factor = mean_mmhg / case.signals["aortic"].mean()
    return case.changed(**{x: factor * case.signals[x] for x in (*LINE_SITES, "aortic")})


ORDINARY = {
    "bigeminy": lambda m: (m.animal("bigeminy"), TWO_LINES),
    "alternans": lambda m: (m.animal("alternans"), TWO_LINES),
    "fibrillation": lambda m: (m.animal("fibrillation"), TWO_LINES),
    "ectopics": lambda m: (m.animal("ectopy"), TWO_LINES),
    "38 a minute": lambda m: (m.at_rate(38, filling=1.3, resistance=1.4), TWO_LINES),
    "225 a minute": lambda m: (m.at_rate(225, filling=0.7, resistance=0.7), TWO_LINES),
    "shock, mean 28": lambda m: (
        at_mean(m.animal(resistance=0.55, rate=1.7, contractility=0.7, filling=0.42), 28),
        TWO_LINES,
    ),
    "rat at 215 mmHg": lambda m: (
        at_mean(m.animal(species="rat", resistance=2.0, contractility=2.0), 185),
        TWO_LINES,
    ),
    "mouse": lambda m: (m.animal(species="mouse"), ("carotid", "femoral")),
    "rabbit": lambda m: (m.animal(species="rabbit"), ("carotid", "femoral")),
    "3 kg piglet": lambda m: (m.animal(size=3 / 40), TWO_LINES),
    "100 kg pig": lambda m: (m.animal(size=2.5), TWO_LINES),
    "femoral alone": lambda m: (m.animal("pressor"), ("femoral",)),
    "radial alone": lambda m: (m.animal("dilator"), ("radial",)),
    "carotid alone": lambda m: (m.animal("bigeminy"), ("carotid",)),
    "three lines": lambda m: (m.animal("inotrope"), LINE_SITES[:3]),
    "four lines": lambda m: (m.animal("bleed"), LINE_SITES),
    "ringing lines": lambda m: (m.animal("ringing"), TWO_LINES),
    "thin lines": lambda m: (low_passed(m.animal(), 1, 6), TWO_LINES),
    "monitor's 12 Hz filter": lambda m: (low_passed(m.animal(), 2, 12), TWO_LINES),
    "hum, pig": lambda m: (with_hum(m.animal(), 50), TWO_LINES),
    "hum, rat": lambda m: (with_hum(m.animal(species="rat"), 60), TWO_LINES),
    "whole mmHg": lambda m: (each_line(m.animal("bleed"), np.round), TWO_LINES),
    "50 samples a second": lambda m: (every(m.animal(), 5), TWO_LINES),
}


def clotting(maker, site="femoral"):
    """A lag that grows to 0.4 s."""
    case, passed_mmhg = maker.animal(), []
    shares = 1 - np.exp(-1 / (case.rate_hz * (0.4 * maker.ramp() ** 2 + 1e-9)))
    level = 0.0
    for share, value in zip(shares.tolist(), case.signals[site].tolist(), strict=True):
        passed_mmhg.append(level := level + share * (value - level))
    return case.changed(**{site: np.array(passed_mmhg)})


def since_opening_s(case):
    """For each sample, the time since the valve last opened and since it then closed."""
    onsets_s, ejections_s, _ = case.true_beats.T
    index = np.maximum(np.searchsorted(onsets_s, case.times_s + 0.07) - 1, 0)
    return case.times_s - onsets_s[index], case.times_s - (onsets_s + ejections_s)[index]


def ventricle(case):
    opened_s, closed_s = since_opening_s(case)
    active = 1 / (1 + np.exp(-(opened_s + 0.025) / 0.008)) / (1 + np.exp((closed_s - 0.03) / 0.012))
    filling = 3 + 6 * np.clip(closed_s / 0.4, 0, 1)
    return filling + active * (case.signals["aortic"] + 2 - filling)


def vein(case):
    opened_s, closed_s = since_opening_s(case)
    waves = 2.5 * np.exp(-((opened_s / 0.06) ** 2)) + 3 * np.exp(-((closed_s / 0.09) ** 2))
    return 9 + waves + 1.5 * np.sin(case.times_s * 1.6)


def with_cautery(maker):
    case, random = maker.animal(), maker.random
    is_on = (case.times_s > maker.onset_s) & (case.times_s % 5 < 1.5)
    return each_line(case, lambda x: x + is_on * (8 + 12 * random.normal(size=len(x))))


def compressed(maker):
    """The heart stops, and hands take over at 110 a minute."""
    case = maker.animal()
    push = np.maximum(np.sin(2 * np.pi * 110 / 60 * case.times_s), 0) ** 1.5
    pressure = 18 + 55 * push * (1 + 0.08 * np.sin(case.times_s))
    is_later = case.times_s > maker.onset_s
    noise = maker.random.normal(0, 0.3, len(push))
    signals = {
        site: np.where(is_later, np.roll(pressure, 10 + 4 * index) + noise, case.signals[site])
        for index, site in enumerate(("aortic", *LINE_SITES))
    }
    beats = case.true_beats[case.true_beats[:, 0] < maker.onset_s]
    return replace(case.changed(**signals), true_beats=beats)


def sliding(maker):
    """The femoral line falls behind, by 0.3 s at the end."""
    case = maker.animal()
    times_s = case.times_s
    return case.changed(
        femoral=np.interp(times_s - 0.3 * maker.ramp(), times_s, case.signals["femoral"])
    )


def of_two_animals(maker):
    case, other = maker.animal(), replace(maker, seed=maker.seed + 1000).animal().signals["femoral"]
    return case.changed(femoral=other - other.mean() + case.signals["femoral"].mean())


def _line(maker, site):
    return maker.animal().signals[site]


def _sign(maker):
    return (-1) ** maker.seed


MISLEADING = {
    "full occlusion": lambda m: (m.animal("occlusion", at_s=m.onset_s), TWO_LINES),
    "partial occlusion": lambda m: (m.animal("narrowing", at_s=m.onset_s), TWO_LINES),
    "12% gain error": lambda m: (
        m.animal().changed(femoral=(1 + 0.12 * _sign(m)) * _line(m, "femoral")),
        TWO_LINES,
    ),
    "drifting transducer": lambda m: (
        m.later("radial", _line(m, "radial") + 25 * _sign(m) * m.ramp()),
        TWO_LINES,
    ),
    "clotting lone line": lambda m: (clotting(m), ("femoral",)),
    "upside down": lambda m: (
        m.animal().changed(femoral=2 * _line(m, "femoral").mean() - _line(m, "femoral")),
        ("femoral",),
    ),
    "venous": lambda m: (m.animal().changed(femoral=vein(m.animal())), ("femoral",)),
    "into the ventricle": lambda m: (m.later("carotid", ventricle(m.animal())), ("carotid",)),
    "swapped sites": lambda m: (
        m.animal().changed(carotid=_line(m, "femoral"), femoral=_line(m, "carotid")),
        ("carotid", "femoral"),
    ),
    "swapped limbs": lambda m: (
        m.animal().changed(radial=_line(m, "femoral"), femoral=_line(m, "radial")),
        TWO_LINES,
    ),
    "cautery": lambda m: (with_cautery(m), TWO_LINES),
    "chest compressions": lambda m: (compressed(m), TWO_LINES),
    "sliding in time": lambda m: (sliding(m), TWO_LINES),
    "two animals": lambda m: (of_two_animals(m), TWO_LINES),
}


def made(kind, seed, duration_s) -> tuple[Case, tuple[str, ...]]:
    return (ORDINARY | MISLEADING)[kind](Maker(seed, duration_s))


ORDINARY_FILES = ("alternans", "bigeminy", "piglet-3-kg", "rat-hum", "ringing-lines", "shock")
MISLEADING_FILES = ("clotting-line", "drifting-transducer", "occlusion")


def from_file(name):
    """A trouble on the other simulator, the tree."""
    case = recorded(f"troubles/{name}", "rat" if name.startswith("rat") else "swine")
    lines = tuple(site for site in case.signals if site in LINE_SITES)
    return replace(case, weight_kg=3.0 if name.startswith("piglet") else None), lines
