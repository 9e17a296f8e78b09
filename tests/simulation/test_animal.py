import numpy as np
import pytest

from tests.support.recordings import simulated
from workstation.model.species import SPECIES
from workstation.simulation.animal import Animal


@pytest.mark.parametrize("species", SPECIES)
def test_each_species_has_its_own_rate_and_a_pulse_that_grows_towards_the_leg(species):
    known = SPECIES[species]
    case = simulated(species, 0, 12 * known.resting_beat_s)
    onsets_s, ejections_s, volumes_ml = case.true_beats.T
    assert np.median(np.diff(onsets_s)) == pytest.approx(known.resting_beat_s, rel=0.25)
    assert np.median(ejections_s) == pytest.approx(known.resting_ejection_s, rel=0.25)
    assert 60 < case.signals["aortic"].mean() < 125
    assert np.ptp(case.signals["femoral"]) > np.ptp(case.signals["aortic"])
    first, second = np.rint(onsets_s[:2] * case.rate_hz).astype(int)
    flowed_ml = case.signals["flow"][first:second].sum() / case.rate_hz
    assert flowed_ml == pytest.approx(volumes_ml[0], rel=0.03)


@pytest.mark.parametrize(
    ("dose", "signal", "factors"),
    [
        ("pressor", "aortic", (1.2, 2)),
        ("dilator", "aortic", (0.4, 0.85)),
        ("inotrope", "flow", (1.2, 2)),
        ("bleed", "flow", (0.3, 0.85)),
    ],
)
def test_each_intervention_has_its_effect(dose, signal, factors):
    case = simulated("swine", 1, 30, ((5, dose),))
    values = case.signals[signal]
    factor = values[case.times_s > 25].mean() / values[case.times_s < 5].mean()
    assert factors[0] < factor < factors[1]


def test_samples_do_not_depend_on_how_many_are_read_at_once():
    whole, parts = Animal("dog", 4).read(600), Animal("dog", 4)
    np.testing.assert_allclose(np.hstack([parts.read(n) for n in (1, 250, 349)]), whole, atol=1e-9)
