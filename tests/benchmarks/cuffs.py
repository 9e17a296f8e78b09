"""The cuff tables of docs/accuracy.md: python -m tests.benchmarks.cuffs [--write]"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.stats import wilcoxon

from tests.benchmarks.report import number, publish
from tests.support import cuffs
from tests.support.analysing import analysed, raw_error, scored
from workstation.model.cuff import CUFF_SITES, CuffReading

SEEDS = range(100, 116)  # the design was settled on seeds 0 to 7
HOLD_S = 33
BODIES = {
    "Tubes": cuffs.on_tubes,
    "Tree": cuffs.on_tree,
    "Tree, other law": partial(cuffs.on_tree, law=cuffs.arctangent_volume),
    "Tree, swine": partial(cuffs.on_tree, species="swine"),
}
RUNS = {
    "`cuff-passive`": (None, {}),
    "`cuff-active`, 20 to 35 Hz": ("20-35 Hz", {}),
    "`cuff-active`, 5.3 Hz": ("4-8 Hz", {}),
    "Passive, quadratic": (None, {"calibration": "quadratic"}),
    "Active, quadratic": ("20-35 Hz", {"calibration": "quadratic"}),
    "Passive, 6 and 7 harmonics": (None, {"harmonics": "count"}),
    "Passive, by energy": (None, {"harmonics": "energy"}),
    "Passive, all as published": (None, {"harmonics": "count", "published": True}),
}
THESIS = {"`cuff-passive`": "4.12", "`cuff-active`, 20 to 35 Hz": "3.31"}


def figures(body, seed, band, settings):
    case = BODIES[body](seed, band, HOLD_S, deflates=True)
    lines, name = (cuffs.ACTIVE, "cuff-active") if band else (CUFF_SITES, "cuff-passive")
    result = analysed(case, lines, name, **settings)
    held = np.isfinite(result.trace[-(HOLD_S - 1) * cuffs.RATE_HZ :]).mean()
    found = {"covered": held, "raw": raw_error(case, ("brachial",))}
    if not (models := result.update.models):
        return found
    score, true = scored(case, result), CuffReading.typed(cuffs.true_readings(case)["upper_mmhg"])
    transits_s = [[m.values[f"{site}.transit_s"] for site in CUFF_SITES] for m in models]
    return found | {
        "waveform": score.waveform_mmhg.rmse,
        "ejection": score.ejection_ms.rmse,
        "transit": 1000 * np.abs(transits_s - cuffs.tubes_of(seed)[:, 0]).mean(),
        "used": np.mean([m.values.get("excitation_used", 0) for m in models]),
        **{key: abs(models[0].values[f"cuff-upper.{key}"] - x) for key, x in vars(true).items()},
    }


def subject(body, seed):
    return {run: figures(body, seed, *how) for run, how in RUNS.items()}


def publish_all(found):
    def each(body, run, key):
        return np.array([one[run].get(key, np.nan) for one in found[body]])

    def mean(body, run, key, decimals=2):
        return number(np.nanmean(each(body, run, key)), decimals)

    def cell(body, run):
        return f"{mean(body, run, 'waveform')} ({each(body, run, 'covered').mean():.0%})"

    passive, active, *_ = RUNS
    rows = [[run, THESIS.get(run, ""), *(cell(body, run) for body in BODIES)] for run in RUNS]
    rows.append(["Raw upper-limb line", "5.32", *(mean(x, passive, "raw") for x in BODIES)])
    publish("accuracy.md", "cuffs", ["Waveform error (hold covered)", "Thesis", *BODIES], rows)
    columns = {}
    for body in BODIES:
        gains = each(body, passive, "waveform") - each(body, active, "waveform")
        gains = gains[np.isfinite(gains)]
        readings = (mean(body, passive, f"{x}_mmhg", 1) for x in ("systolic", "mean", "diastolic"))
        both = partial(
            lambda b, key: ", ".join(mean(b, x, key, 1) for x in (passive, active)), body
        )
        columns[body] = {
            "Worst waveform: passive, active": ", ".join(
                number(np.nanmax(each(body, x, "waveform"))) for x in (passive, active)
            ),
            "Active is better by (mmHg)": f"{gains.mean():.2f}, p = {wilcoxon(gains).pvalue:.2g}",
            "Excitation used": f"{np.nanmean(each(body, active, 'used')):.0%}",
            "Transit error (ms): passive, active": both("transit") if body == "Tubes" else "",
            "Ejection error (ms): passive, active": both("ejection"),
            "Reading error (mmHg): sys/mean/dia": "/".join(readings),
        }
    rows = [[key, *(column[key] for column in columns.values())] for key in columns["Tubes"]]
    publish("accuracy.md", "excitation", ["", *BODIES], rows)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        publish_all({body: list(pool.map(partial(subject, body), SEEDS)) for body in BODIES})
