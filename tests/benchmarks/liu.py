"""The two simulations of Liu et al., with simulated aortas in place of their 25 patients."""

import numpy as np
from scipy.signal import lfilter, resample_poly

from tests.benchmarks.report import number, publish
from tests.support.analysing import configured
from tests.support.recordings import simulated
from workstation_plugins.aortic.fir._fir import cross_relation, deconvolver
from workstation_plugins.aortic.fir.kalman import iterates

RATE_HZ, SAMPLES, SUBJECTS = 100, 600, range(100, 125)
SNRS_DB = range(10, 51, 5)
STEPS = (25, 50, 100, 200)
TUBES = ((0.0869, 94.6, 16.6), (0.0644, 82.5, 40.6))
PRINTED = {  # tables 3 and 4: total waveform RMSE in mmHg, Kalman and then CCA
    "fir": (
        (8.76, 5.78, 4.52, 3.31, 2.41, 2.25, 1.46, 1.29, 1.19),
        (21.60, 12.04, 7.97, 6.43, 4.73, 3.89, 1.95, 1.26, 1.06),
    ),
    "tube": (
        (7.59, 5.19, 4.60, 4.43, 4.49, 4.71, 4.68, 4.63, 4.66),
        (22.39, 10.95, 8.03, 7.03, 6.74, 6.76, 7.10, 6.98, 6.77),
    ),
}


def tube(signal, transit_s, eta1, eta2):
    """The paper's equation 3."""
    delay = round(transit_s * RATE_HZ)
    b, a = np.zeros((2, 2 * delay + 2))
    b[delay : delay + 2] = 1, (eta1 + eta2) / RATE_HZ - 1
    a[[0, 1, -1]] = 1, eta1 / RATE_HZ - 1, eta2 / RATE_HZ
    return lfilter(b, a, signal)


# The paper prints no FIRs. These are the first 20 taps of its tubes, less their shared delay.
FIRS = np.array([tube(np.eye(26)[0], *path)[6:] for path in TUBES])
FIRS /= FIRS.sum(axis=1, keepdims=True)


def lines_of(kind, seed, snr_db):
    """The ratio is to the pulse's power. Breathing and white noise have half of the rest each."""
    aorta = resample_poly(simulated("human", seed, 10).signals["aortic"], 2, 5, padtype="line")
    clean = (
        [lfilter(h, 1, aorta) for h in FIRS] if kind == "fir" else [tube(aorta, *x) for x in TUBES]
    )
    clean = np.array(clean)[:, -SAMPLES:]
    noise = np.random.default_rng([seed, snr_db]).normal(size=clean.shape) / np.sqrt(2)
    breath = np.sin(2 * np.pi * 0.3 * np.arange(SAMPLES) / RATE_HZ)
    size = clean.std(axis=1, keepdims=True) * 10 ** (-snr_db / 20)
    return aorta[-SAMPLES:], clean + size * (noise + breath)


def error_mmhg(estimate, aorta):
    """After the best shift, and away from the ends."""
    shifts = (np.roll(estimate, shift) - aorta for shift in range(-30, 31))
    return min(np.sqrt(np.mean(error[100:-100] ** 2)) for error in shifts)


def estimated(name, lines):
    weights = deconvolver(configured(name, published=True).published_paths(lines), 70, 70, 1e-10)
    total = sum(np.correlate(line, row, "same") for line, row in zip(lines, weights, strict=True))
    return total * lines[:, 70:-70].mean(axis=1).max() / total[70:-70].mean()


def misalignment_db(found):
    projected = found * (np.sum(found * FIRS, axis=1) / np.sum(found**2, axis=1))[:, None]
    return np.mean(
        20 * np.log10(np.linalg.norm(FIRS - projected, axis=1) / np.linalg.norm(FIRS, axis=1))
    )


def run():
    for kind, printed in PRINTED.items():
        rows = []
        for snr_db, kalman, cca in zip(SNRS_DB, *printed, strict=True):
            errors = np.median(
                [
                    [
                        error_mmhg(x, aorta)
                        for x in (estimated("kalman", lines), estimated("cca", lines), *lines)
                    ]
                    for aorta, lines in (lines_of(kind, seed, snr_db) for seed in SUBJECTS)
                ],
                axis=0,
            )
            ours = [number(x, 2) for x in (*errors[:2], errors[2:].mean())]
            rows.append([snr_db, ours[0], f"{kalman:.2f}", ours[1], f"{cca:.2f}", ours[2]])
        header = ["SNR (dB)", "Kalman", "Paper", "CCA", "Paper", "Raw lines"]
        publish("accuracy.md", f"liu {kind}", header, rows)
    rows = []
    for snr_db in (10, 20, 30, 40, 50, 200):
        curves = []
        for seed in SUBJECTS:
            relation = cross_relation(lines_of("fir", seed, snr_db)[1], 20)[-200:]
            paths = list(iterates(relation, 2, 1.0 if snr_db < 200 else 1e-7))
            curves.append([misalignment_db(paths[step - 1]) for step in STEPS])
        rows.append([snr_db if snr_db < 200 else "no noise", *map(number, np.mean(curves, axis=0))])
    publish("accuracy.md", "liu misalignment", ["SNR (dB)", *(f"Step {n}" for n in STEPS)], rows)
