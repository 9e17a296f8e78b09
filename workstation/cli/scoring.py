"""What was found against a reference, as text."""

import math
from collections.abc import Mapping

from workstation.analysis.aorta.path_fit import PathFit
from workstation.analysis.scoring.agreement import Agreement, Errors
from workstation.cli.printing import table
from workstation.model.results.trained_filter import TrainedFilter

_QUANTITIES = {
    "waveform_mmhg": "Waveform (mmHg)",
    "systolic_mmhg": "Systolic (mmHg)",
    "pulse_mmhg": "Pulse (mmHg)",
    "ejection_ms": "Ejection (ms)",
    "stroke_volume_percent": "Stroke volume (%)",
}


def agreements(scores: Mapping[str, Agreement]) -> None:
    table(
        ("Coverage", "Time", "Beats", "False beats"),
        [
            (name, *(_shown(x, ".1%") for x in (a.time_covered, a.beats_covered, a.beats_false)))
            for name, a in scores.items()
        ],
    )
    for key, title in _QUANTITIES.items():
        found: dict[str, Errors] = {name: getattr(score, key) for name, score in scores.items()}
        if any(errors.count for errors in found.values()):
            rows = [(name, *_cells(errors)) for name, errors in found.items()]
            table((title, "RMS error", "Bias", "95% limits", "r2", "n"), rows)
    print("\nWaveforms get one time shift for each 20 s (5 s for rodents), and no gain or offset.")
    print("Stroke volume is scaled once, to the reference's mean.")


def paths(fits: Mapping[str, PathFit]) -> None:
    for name, fit in fits.items():
        print(f"\naortic to {name}: mean pressure falls by {fit.mean_loss_mmhg:.1f} mmHg")
        for title, tubes in (("one tube", fit.one_tube), ("two tubes", fit.two_tubes)):
            values = ", ".join(f"{key} {value:.3g}" for key, value in tubes.parameters.items())
            print(f"  {title}: error {tubes.rmse_mmhg:.2f} mmHg; {values}")
        responses = fit.empirical, fit.one_tube, fit.two_tubes
        table(
            ("Hz", "Coherence", "Measured gain, phase", "One tube", "Two tubes"),
            [
                (
                    f"{hz:.2f}",
                    f"{fit.coherence[i]:.2f}",
                    *(f"{x.gain[i]:.2f}, {x.phase_rad[i]:.2f}" for x in responses),
                )
                for i, hz in enumerate(fit.frequency_hz)
            ],
        )


def training(trained: TrainedFilter) -> None:
    for site, path in trained.sites.items():
        print(f"{site}: error {path.rmse_mmhg:.2f} mmHg on the signal that it was learned from")
    print("To learn its real error, run `workstation validate` on another recording.")


def _cells(errors: Errors) -> list[str]:
    limits = f"{errors.low:.1f} to {errors.high:.1f}" if math.isfinite(errors.low) else "-"
    rmse, bias = _shown(errors.rmse, ".2f"), _shown(errors.bias, ".2f")
    return [rmse, bias, limits, _shown(errors.r2, ".3f"), str(errors.count)]


def _shown(value: float, form: str) -> str:
    return format(value, form) if math.isfinite(value) else "-"
