"""Healthy animals in docs/accuracy.md: python -m tests.benchmarks.accuracy [--write]"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from tests.benchmarks import liu
from tests.benchmarks.report import number, publish
from tests.support import analysing
from tests.support.analysing import TWO_LINES, analysed, raw_error, reference_of, scored
from tests.support.recordings import experiment, recorded, simulated
from workstation.analysis.scoring.agreement import aligned
from workstation.batch.learn import train
from workstation.batch.request import Request
from workstation.model.recording import WHOLE
from workstation.model.species import SPECIES

PAGE = "accuracy.md"
SEEDS = range(100, 108)  # the priors and constants were chosen on seeds 0 to 27
SWINE = [(name, "swine") for name in ("tree-swine-1", "tree-swine-2", "tree-swine-3-ectopic")]
ARM = ("brachial", "femoral")
WHOLE_BODY = ("whole-body-irregular", "human")
PAPERS = ("tube-load", "eigenvector", "basis-functions", "kalman", "cca")
FIGURES = ["Waveform", "Of raw", "Time (%)", "Beats (%)", "False (%)", "Ejection (ms)", "SV (%)"]


@cache
def case_of(name, species):
    """`name` is a recording's, a seed for an experiment, or minus a seed for an adult at rest."""
    if isinstance(name, str):
        return recorded(name, species)
    return experiment(species, name) if name > 0 else simulated(species, -name, 60)


def figures(job):
    source, lines, plugins, options = job
    case = case_of(*source)
    result = analysed(case, lines, *plugins, **options)
    score, raw = scored(case, result, reference_of(case)), raw_error(case, lines)
    shares = score.time_covered, score.beats_covered, score.beats_false
    errors = score.waveform_mmhg, score.systolic_mmhg, score.pulse_mmhg
    return [
        *(errors[0].rmse, errors[0].rmse / raw, *(100 * share for share in shares)),
        *(score.ejection_ms.rmse, score.stroke_volume_percent.rmse),
        *(raw, errors[1].rmse, errors[2].rmse),
    ]


def measure(pool, sources, lines=TWO_LINES, *plugins, **options):
    return np.array(list(pool.map(figures, [(x, lines, plugins, options) for x in sources])))


def cells(values):
    return [number(x, 2 if i < 2 else 1) for i, x in enumerate(values[: len(FIGURES)])]


def worst(rows):
    return np.where(np.isin(np.arange(rows.shape[1]), (2, 3)), rows.min(axis=0), rows.max(axis=0))


def auto_table(pool):
    groups = [(name, [(name, s)], TWO_LINES) for name, s in (*SWINE, ("tree-rat-1", "rat"))]
    for species in ("swine", "dog", "rat", "human"):
        groups.append((f"Simulator, {species}", [(seed, species) for seed in SEEDS], TWO_LINES))
    groups += [
        ("Simulator, resting adults, brachial", [(-seed, "human") for seed in SEEDS], ARM),
        ("whole-body-irregular", [WHOLE_BODY], TWO_LINES),
        ("whole-body-irregular, brachial", [WHOLE_BODY], ARM),
    ]
    rows = []
    for title, sources, lines in groups:
        found = measure(pool, sources, lines)
        others = [
            measure(pool, sources, lines, name)[:, 0].mean() for name in ("multi-site", "fixed")
        ]
        mean = found.mean(axis=0)
        rows.append([title, *cells(mean), *(number(x, 2) for x in (*others, mean[7]))])
        if len(sources) > 1:
            rows.append([f"… worst of {len(sources)}", *cells(worst(found)), "", "", ""])
    publish(PAGE, "auto", ["Data", *FIGURES, "`multi-site`", "`fixed`", "Raw lines"], rows)


def estimator_table(pool, folder):
    sites = {name: name for name in (*TWO_LINES, "aortic")}
    taught = experiment("swine", 0).write_csv(folder / "taught.csv")
    train(taught, folder / "filter.json", Request(species="swine", sites=sites), WHOLE, force=True)
    runs = [
        ("`auto`", TWO_LINES, "auto", {}),
        ("`auto`, live", TWO_LINES, "auto", {"live": True}),
        ("`auto`, radial alone", ("radial",), "auto", {}),
        ("`auto`, femoral alone", ("femoral",), "auto", {}),
        *(
            (f"`{name}`", TWO_LINES, name, {})
            for name in ("multi-site", "adaptive", "fixed", *PAPERS)
        ),
        (
            "`trained`, on a simulator pig",
            TWO_LINES,
            "trained",
            {"filter": str(folder / "filter.json")},
        ),
        *((f"`{name}`, published", TWO_LINES, name, {"published": True}) for name in PAPERS),
    ]
    rows = []
    for title, lines, name, options in runs:
        found = measure(pool, SWINE, lines, name, **options)
        mean = found.mean(axis=0)
        rows.append([title, *cells(mean), *map(number, mean[8:]), number(found[:, 1].max(), 2)])
    publish(PAGE, "estimators", ["Estimator", *FIGURES, "Systolic", "Pulse", "Worst of raw"], rows)


def volume_table(pool):
    rows = []
    for name in ("auto", "windkessel", "liljestrand"):
        loops = [analysing.flow_loop_error(state, name) for state in ("normal", "shock")]
        rows.append(
            [
                f"`{name}`",
                *(f"{number(errors.rmse)} ({covered:.0%})" for errors, covered in loops),
                number(measure(pool, [WHOLE_BODY], ("radial",), "auto", name)[0, 6]),
                number(measure(pool, SWINE, TWO_LINES, "auto", name)[:, 6].mean()),
            ]
        )
    header = [
        "Stroke volume",
        "Flow loop, normal",
        "Flow loop, shock",
        "whole-body-irregular",
        "tree-swine",
    ]
    publish(PAGE, "volume", header, rows)


def confidence_pairs(job):
    """For each five seconds: the confidence, and the true error."""
    case = case_of(*job[0])
    result, species = analysed(case, job[1]), SPECIES[case.species]
    truth = analysing.at_analysis_rate(case, "aortic")
    squares = (aligned(result.trace, truth, species.analysis_rate_hz, species) - truth) ** 2
    return [
        (np.mean(beats["confidence"]), np.sqrt(np.nanmean(squares[result.times_s // 5 == part])))
        for part in range(int(result.times_s[-1] // 5))
        if len(beats := result.valid.between(5 * part, 5 * part + 5))
    ]


def confidence_table(pool):
    sources = [*SWINE, WHOLE_BODY, *((seed, s) for s in ("swine", "human") for seed in SEEDS)]
    jobs = [(x, lines) for x in sources for lines in (TWO_LINES, ("radial",), ("femoral",))]
    confidences, errors = np.concatenate(list(pool.map(confidence_pairs, jobs))).T
    rows = []
    for low, high in ((0.8, 1), (0.7, 0.8), (0.6, 0.7), (0.45, 0.6), (0, 0.45)):
        chosen = errors[(confidences >= low) & (confidences < high)]
        rows.append(
            [f"{low:.0%} to {high:.0%}", len(chosen), *map(number, np.percentile(chosen, (50, 90)))]
        )
    rows.append([f"Rank correlation {spearmanr(confidences, errors)[0]:.2f}", len(errors), "", ""])
    publish(
        PAGE, "confidence", ["Confidence", "Stretches", "Median error", "90th percentile"], rows
    )


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool, tempfile.TemporaryDirectory() as folder:
        auto_table(pool)
        estimator_table(pool, Path(folder))
        volume_table(pool)
        confidence_table(pool)
    liu.run()
