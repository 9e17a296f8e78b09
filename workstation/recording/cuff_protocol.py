"""The cuff protocol's arithmetic: readings from a deflation, and the hold that they allow."""

from collections.abc import Sequence

from workstation.dsp.resample import resampled
from workstation.model.errors import WorkstationError
from workstation.model.results.analysis import Method
from workstation.model.rigs.cuff import CUFF_SITES, Band, CuffReading, Hold
from workstation.model.species import Species
from workstation.plugin_api.cuffs import last_deflation, read_deflation
from workstation.sessions.timeline import Series

_BELOW_DIASTOLIC_MMHG = 20.0
"""Room for the excitation, and for a weak beat."""


def deflation_readings(
    signals: Sequence[Series], start_s: float, stop_s: float, species: Species
) -> list[CuffReading]:
    readings, rate_hz = [], species.analysis_rate_hz
    for site in CUFF_SITES:
        signal = next(signal for signal in signals if signal.channel.site == site)
        mmhg = signal.between(start_s, stop_s) * (signal.channel.mmhg_per_unit or 1)
        mmhg = resampled(mmhg, signal.channel.rate_hz, rate_hz)
        try:
            if not (span := last_deflation(mmhg, rate_hz)):
                raise ValueError("it shows no slow deflation")
            readings.append(read_deflation(mmhg[span], rate_hz, species))
        except ValueError as error:
            raise WorkstationError(f"No reading from {signal.channel.name}: {error}.") from None
    return readings


def hold_for(
    typed: Sequence[str],
    duration_s: float,
    band: Band | None,
    amplitude_mmhg: float,
    measured: Sequence[CuffReading] = (),
) -> tuple[Hold, dict[str, str]]:
    """Choose the hold that follows a deflation, and give the readings as estimator settings.

    The limbs' laws, if they were `measured`, still hold for readings that were typed over them.
    """
    try:
        upper, lower = map(CuffReading.typed, typed)
    except ValueError as error:
        raise WorkstationError(f"Deflate first, or type both readings: {error}.") from None
    levels = (
        upper.diastolic_mmhg - _BELOW_DIASTOLIC_MMHG,
        lower.diastolic_mmhg - _BELOW_DIASTOLIC_MMHG,
    )
    hold = Hold(levels, duration_s, band, amplitude_mmhg)
    laws = [" ".join(map(str, reading.law)) for reading in measured] or ["", ""]
    settings = {"upper_mmhg": str(upper), "lower_mmhg": str(lower)}
    return hold, settings | {"upper_law": laws[0], "lower_law": laws[1]}


def method_for(hold: Hold, readings: dict[str, str], current: Method) -> Method:
    """The user's other settings stay, if they were for a cuff estimator."""
    kept = current.settings if current.estimator.startswith("cuff-") else {}
    estimator = "cuff-active" if hold.band else "cuff-passive"
    return Method(
        estimator=estimator, stroke_volume=current.stroke_volume, settings={**kept, **readings}
    )
