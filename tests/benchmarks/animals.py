"""Measured and sick animals in docs/accuracy.md: python -m tests.benchmarks.animals [--write]"""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.stats import spearmanr

from tests.benchmarks.report import number, publish
from tests.support import measured, troubles
from tests.support.analysing import analysed, raw_error
from tests.support.judging import judged, rms

PAGE = "accuracy.md"
SEEDS, DURATION_S = range(100, 104), 45  # the design used seeds below 100


def percent(share):
    return number(100 * share)


def measured_rows(live):
    rows = []
    for site in ("aortic", "carotid", "femoral"):
        pigs = np.array([measured.pig(x, site, live=live) for x in measured.pig_onsets_s()])
        true, found, false = pigs[:, :3].sum(axis=0)
        spread = f"90th over 10th percentile: at most {pigs[:, 3].max():.2f}"
        rows.append(
            [f"{len(pigs)} pig lines, as `{site}`", percent(found / true), f"{false:.0f}", spread]
        )
    for site in ("aortic", "femoral"):
        shares, spreads = np.transpose(
            [measured.rat(f"rat {n}", site, live=live) for n in range(1, 10)]
        )
        spread = f"95th over 5th percentile: at most {spreads.max():.2f}"
        rows.append([f"The worst of 9 rats, as `{site}`", percent(shares.min()), "", spread])
    true, found, false, errors_s = measured.preload_fall(live=live)
    errors_ms = 1000 * np.abs(errors_s)
    error = f"{rms(errors_ms):.0f} ms RMS from the ventricle's, worst {errors_ms.max():.0f}"
    return [*rows, ["An aorta through a fall in preload", percent(found / true), false, error]]


def measured_table(pool):
    offline, live = pool.map(measured_rows, (False, True))
    rows = [
        [*own, " and ".join(filter(None, map(str, other[1:3])))]
        for own, other in zip(offline, live, strict=True)
    ]
    header = ["Recording", "Valid (%)", "False", "Ejection", "Live: valid and false"]
    publish(PAGE, "measured", header, rows)


def verdicts(job):
    """Offline and live, and the raw lines' error."""
    kind, seed = job
    case, lines = (
        troubles.from_file(kind) if seed is None else troubles.made(kind, seed, DURATION_S)
    )
    both = [judged(case, analysed(case, lines, live=live)) for live in (False, True)]
    return *both, raw_error(case, lines)


def gathered(pool, kinds, files):
    """For each kind: the offline verdicts, the live ones, and the raw errors."""
    jobs = {kind: [(kind, seed) for seed in SEEDS] for kind in kinds}
    jobs |= {f"Tree: {name}": [(name, None)] for name in files}
    found = {title: pool.map(verdicts, own) for title, own in jobs.items()}
    return {title: list(zip(*results, strict=True)) for title, results in found.items()}


def mean(found, figure):
    return np.mean([figure(verdict) for verdict in found])


def shares(found):
    return [percent(mean(found, lambda x: x.valid)), percent(mean(found, lambda x: x.wrong))]


def errors(found):
    return [
        number(mean(found, lambda x: x.waveform_mmhg), 2),
        percent(mean(found, lambda x: rms(x.ejection_errors))),
        percent(mean(found, lambda x: rms(x.volume_errors))),
    ]


def ordinary_table(kinds):
    offline, live, raw = ([x for kind in kinds.values() for x in kind[part]] for part in range(3))
    rows = [
        [title, *shares(own), *errors(own), number(np.mean(lines)), " and ".join(shares(own_live))]
        for title, (own, own_live, lines) in (kinds | {"**All**": (offline, live, raw)}).items()
    ]
    rows.append(["**All, live**", *shares(live), *errors(live), "", ""])
    header = ["Trouble", "Valid (%)", "Wrong (%)", "Waveform", "Ejection (%)", "SV (%)"]
    publish(PAGE, "ordinary", [*header, "Raw lines", "Live: valid and wrong"], rows)
    return offline


def bars_table(found):
    rows = []
    for title, scale, pairs in (
        ("Systolic (mmHg)", 1, [(x.systolic_bars_mmhg, x.systolic_errors_mmhg) for x in found]),
        ("Ejection (%)", 100, [(x.ejection_bars, x.ejection_errors) for x in found]),
    ):
        bars, errors = np.abs(np.hstack(pairs))
        each = [(np.median(own), rms(true)) for own, true in pairs]
        ranks = spearmanr(bars, errors)[0], spearmanr(each)[0]
        held, median = percent(np.mean(errors <= bars)), f"±{scale * np.median(bars):.1f}"
        rows.append([title, held, median, *(number(x, 2) for x in ranks)])
    header = ["Error bar", "Holds (%)", "Median", "Rank correlation, by beat", "By recording"]
    publish(PAGE, "bars", header, rows)


def misleading_table(kinds):
    rows = [
        [title, *shares(own), percent(mean(own, lambda x: x.pressure_valid)), shares(live)[1]]
        for title, (own, live, _) in kinds.items()
    ]
    header = ["Line", "Valid (%)", "Wrong (%)", "Pressures valid (%)", "Wrong, live (%)"]
    publish(PAGE, "misleading", header, rows)


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        measured_table(pool)
        bars_table(ordinary_table(gathered(pool, troubles.ORDINARY, troubles.ORDINARY_FILES)))
        misleading_table(gathered(pool, troubles.MISLEADING, troubles.MISLEADING_FILES))
