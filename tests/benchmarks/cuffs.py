"""The cuff tables of docs/accuracy.md: python -m tests.benchmarks.cuffs [--write]"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy.stats import wilcoxon

from tests.benchmarks.report import number, publish
from tests.support import cuffs
from tests.support.analysing import analysed, raw_error, scored
from tests.support.deflations import FAMILIES, HELD_OUT, STYLES, artery_of, deflation, reading_of
from workstation.model.rigs.cuff import CUFF_SITES

SEEDS = range(100, 116)  # the design was settled on seeds below 40
HOLD_S = 33


def titled(family):
    return family.capitalize() + " (held out)" * (family == HELD_OUT)


BODIES = {
    **{titled(family): partial(cuffs.on_tree, family=family) for family in FAMILIES},
    "Swine (held-out law)": partial(cuffs.on_tree, family=HELD_OUT, species="swine"),
    "Tubes": cuffs.on_tubes,
}
RUNS = {
    "`cuff-passive`": (None, {}),
    "`cuff-active`, 20 to 35 Hz": ("20-35 Hz", {}),
    "`cuff-active`, 5.3 Hz": ("4-8 Hz", {}),
    "Passive, logarithmic": (None, {"calibration": "logarithmic"}),
    "Passive, quadratic": (None, {"calibration": "quadratic"}),
    "Passive, 6 and 7 harmonics": (None, {"harmonics": "count"}),
    "Passive, by energy": (None, {"harmonics": "energy"}),
    "Passive, all as published": (None, {"harmonics": "count", "published": True}),
}


def readings_of(seed):
    """For each family and style, the three errors and then their bars; NaN if it is refused."""
    found = np.full((len(FAMILIES), len(STYLES), 6), np.nan)
    for at in np.ndindex(found.shape[:2]):
        samples, true = deflation(seed, list(FAMILIES)[at[0]], STYLES[at[1]])
        try:
            reading = reading_of(samples)
        except ValueError:
            continue
        found[at] = *(reading.pressures_mmhg - true), *reading.errors_mmhg
    artery_of.cache_clear()
    return found


def publish_readings(found):
    def row(title, part):
        part = part.reshape(-1, 6)
        errors, bars = np.split(part[is_read := np.isfinite(part[:, 0])], 2, axis=1)
        spreads = (f"{x.mean():+.1f} ({x.std():.1f})" for x in errors.T)
        held = f"{(np.abs(errors) <= bars).mean():.0%} (±{np.median(bars):.0f})"
        return [title, f"{is_read.sum()} of {len(part)}", *spreads, held]

    rows = [row("All", found)]
    rows += [row(titled(family), found[:, index]) for index, family in enumerate(FAMILIES)]
    rows += [row(style.capitalize(), found[:, :, index]) for index, style in enumerate(STYLES)]
    header = ["Mean error (deviation), mmHg", "Read", "Systolic", "Mean", "Diastolic", "Bars hold"]
    publish("accuracy.md", "readings", header, rows)


def figures(body, seed, band, settings):
    case = BODIES[body](seed, band, HOLD_S, deflates=True)
    lines, name = (cuffs.ACTIVE, "cuff-active") if band else (CUFF_SITES, "cuff-passive")
    result = analysed(case, lines, name, **settings)
    held = np.isfinite(result.trace[-(HOLD_S - 1) * cuffs.RATE_HZ :]).mean()
    found = {"covered": held, "raw": raw_error(case, ("brachial",))}
    if not (models := result.update.models):
        return found
    score = scored(case, result)
    transits_s = [[m.values[f"{site}.transit_s"] for site in CUFF_SITES] for m in models]
    return found | {
        "waveform": score.waveform_mmhg.rmse,
        "ejection": score.ejection_ms.rmse,
        "transit": 1000 * np.abs(transits_s - cuffs.tubes_of(seed)[:, 0]).mean(),
        "used": np.mean([m.values.get("excitation_used", 0) for m in models]),
        "bar": models[0].values["systolic_error_mmhg"],
        "holds": cuffs.share_within_bars(case, result.valid),
    }


def subject(body, seed):
    return {run: figures(body, seed, *how) for run, how in RUNS.items()}


def publish_holds(found):
    def each(body, run, key):
        return np.array([one[run].get(key, np.nan) for one in found[body]])

    def mean(body, run, key, decimals=2):
        return number(np.nanmean(each(body, run, key)), decimals)

    def cell(body, run):
        return f"{mean(body, run, 'waveform')} ({each(body, run, 'covered').mean():.0%})"

    passive, active, *_ = RUNS
    rows = [[run, *(cell(body, run) for body in BODIES)] for run in RUNS]
    rows.append(["Raw upper-limb line", *(mean(x, passive, "raw") for x in BODIES)])
    publish("accuracy.md", "cuffs", ["Waveform error (hold covered)", *BODIES], rows)
    columns = {}
    for body in BODIES:
        gains = each(body, passive, "waveform") - each(body, active, "waveform")
        gains = gains[np.isfinite(gains)]
        transits = ", ".join(mean(body, x, "transit", 1) for x in (passive, active))
        holds = np.nanmean(each(body, passive, "holds"))
        columns[body] = {
            "Passive: worst subject (mmHg)": number(np.nanmax(each(body, passive, "waveform")), 1),
            "Passive: ejection error (ms)": mean(body, passive, "ejection", 1),
            "Passive: systolic bars hold": f"{holds:.0%} (±{mean(body, passive, 'bar', 0)})",
            "Active is better by (mmHg)": f"{gains.mean():.2f}, p = {wilcoxon(gains).pvalue:.2g}",
            "Excitation used": f"{np.nanmean(each(body, active, 'used')):.0%}",
            "Transit error (ms): passive, active": transits if body == "Tubes" else "",
        }
    rows = [[key, *(column[key] for column in columns.values())] for key in columns["Tubes"]]
    publish("accuracy.md", "excitation", ["", *BODIES], rows)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        publish_readings(np.array(list(pool.map(readings_of, SEEDS))))
        publish_holds({body: list(pool.map(partial(subject, body), SEEDS)) for body in BODIES})
