"""The measures' accuracy, their R peaks beside NeuroKit2's, and sixteen of them live.

It needs the `benchmark` extra.
"""

import tempfile
import time
import warnings
from pathlib import Path

import neurokit2
import numpy as np
from scipy.signal import resample_poly

from tests.benchmarks.report import number, publish
from tests.support import drawn
from tests.support.measuring import icu_peaks_s, judged_animal, matched, preload_starts_s, valid_of
from tests.support.recordings import Case, recorded, simulated
from workstation.devices.rig import checked_rig
from workstation.live.session import LiveSession
from workstation.model.species import SPECIES
from workstation.recording.take import RecordOrder

ERRORS = {
    "Pressures (mmHg)": (1, ("systolic_mmhg", "diastolic_mmhg", "mean_mmhg")),
    "End-diastolic (mmHg)": (1, ("end_diastolic_mmhg",)),
    "dP/dt (%)": (100, ("dpdt_max_mmhg_s", "dpdt_min_mmhg_s")),
    "Weiss (%)": (100, ("tau_weiss_s",)),
    "Glantz (%)": (100, ("tau_glantz_s",)),
    "Stroke volume (%)": (100, ("stroke_volume_ml",)),
}


def accuracy(species):
    duration_s = max(150 * SPECIES[species].time_scale, 30)
    verdicts = []
    for seed in (106, 107, 108):
        names = np.random.default_rng(seed).permutation(["pressor", "dilator", "inotrope", "bleed"])
        doses = zip(duration_s * np.array([0.1, 0.4, 0.7]), [*names[:2], "ectopy"], strict=True)
        verdicts += judged_animal(species, seed, duration_s, list(doses)).values()
    cells = [
        scale * max(np.nanmedian(np.abs(x[n])) for *_, x in verdicts for n in names if n in x)
        for scale, names in ERRORS.values()
    ]
    found, false = min(x[0] for x in verdicts), sum(x[1] for x in verdicts)
    return [species, f"{found:.1%}", false, *(number(x, 2 if x < 1 else 1) for x in cells)]


def leads():
    """Each lead's title, samples, rate, species and true peaks."""
    icu, pig = recorded("icu-tachycardia", "human"), recorded("preload-fall", "swine")
    for name in ("ecg II", "ecg V"):
        yield f"icu-tachycardia, {name}", icu.signals[name], 250, "human", icu_peaks_s()
    yield "preload-fall", pig.signals["ecg"], 500, "swine", preload_starts_s()
    for species, bpm, hz in (("swine", 100, 500), ("rat", 380, 1000), ("mouse", 650, 2000)):
        lead = "inverted" if species == "swine" else "rodent"
        options = {"noise": 0.05, "hum": 0.2, "ectopy": 0.1, "count": 300, "seed": 100}
        samples, true_s = drawn.ecg(species, bpm, hz, lead, **options)
        yield f"Drawn {species}, with hum and ectopics", samples, hz, species, true_s
    for bpm in (60, 140):
        clean = neurokit2.ecg_simulate(
            120, sampling_rate=250, heart_rate=bpm, noise=0, random_state=1
        )
        true = np.flatnonzero(
            (np.diff(np.sign(np.diff(clean))) < 0) & (clean[1:-1] > 0.7 * clean.max())
        )
        noisy = clean + np.random.default_rng(1).normal(0, 0.08, len(clean))
        yield f"ECGSYN at {bpm}", noisy, 250, "human", true / 250
        yield f"ECGSYN at {bpm * 4}, as a rat", noisy, 1000, "rat", true / 1000


def peak_cells(samples, rate_hz, species, true_s):
    def ours():
        return valid_of(samples, rate_hz, "ecg", species)["time_s"]

    def theirs():
        told_hz = round(rate_hz * min(np.median(np.diff(true_s)) / 0.8, 1))
        cleaned = neurokit2.ecg_clean(samples, sampling_rate=told_hz)
        return neurokit2.ecg_findpeaks(cleaned, sampling_rate=told_hz)["ECG_R_Peaks"] / rate_hz

    for detect in (ours, theirs):
        costs_s = []
        for _ in range(3):
            began = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                found_s = detect()
            costs_s.append(time.perf_counter() - began)
        _, share, false = matched(found_s, true_s, len(samples) / rate_hz)
        yield f"{share:.1%}, {false}, {1000 * min(costs_s):.0f} ms"


def keeping_up(species, count, folder, duration_s=45):
    """Record `count` channels at 1 kHz, at true speed, with two of them feeding `auto`."""
    animal = simulated(species, 100, duration_s, has_cardiac=True)
    sites = ["radial", "femoral", *["lv", "ecg", "aortic", "flow", "venous"] * 3][:count]
    fine = {
        x: resample_poly(animal.signals[x], 1000, round(animal.rate_hz), padtype="line")
        for x in sites
    }
    table = Case("", species, 1000, fine).write_csv(folder / "signals.csv")
    channels = [
        {"name": f"{site} {i}", "input": site, "site": site} for i, site in enumerate(sites)
    ]
    rig = checked_rig(
        {"species": species, "device": {"kind": "replay", "file": table}, "channels": channels}
    )
    session = LiveSession(rig, isolated=True, at_once=RecordOrder(folder / f"{species}{count}.h5"))
    behind_s = []
    while not session.recorder.status.has_ended:
        session.poll(0.016)
        if session.timeline.end_s > 10:
            feeders = session.results.measuring[0], session.results.analysis
            behind_s.append([session.timeline.end_s - x.done_until_s for x in feeders])
    valid = np.concatenate([x.rows()["valid"] for x in session.timeline.channel_outputs.values()])
    session.close()
    while not session.recorder.has_closed:
        session.poll(0.05)
    usual, worst = np.median(behind_s, axis=0), np.max(behind_s, axis=0)
    cells = (f"{a:.2f}, {b:.2f}" for a, b in zip(usual, worst, strict=True))
    return [f"{species}, {count} channels", *cells, f"{valid.mean():.1%}"]


if __name__ == "__main__":
    rows = [accuracy(x) for x in ("mouse", "rat", "rabbit", "dog", "swine", "human")]
    publish("measures.md", "measures", ["Species", "Cycles", "False", *ERRORS], rows)
    rows = [[title, *peak_cells(*lead)] for title, *lead in leads()]
    publish("measures.md", "r-peaks", ["Lead", "Ours", "NeuroKit2"], rows)
    with tempfile.TemporaryDirectory() as name:
        rows = [keeping_up(x, count, Path(name)) for x in ("swine", "rat") for count in (2, 16)]
    header = ["At 1 kHz", "Measures behind (s)", "`auto` behind (s)", "Valid rows"]
    publish("performance.md", "measuring", header, rows)
