import numpy as np
import pytest

from workstation.analysis.networks import network_io
from workstation.analysis.networks.network import WEIGHTS_FOLDER, Network, shipped_weights
from workstation.learning import line_examples, valve_examples
from workstation.simulation.population.bodies import Body
from workstation.simulation.population.chance import Chance


def episode(number):
    return Body(chance := Chance(7, number)).episode(chance, 2048)


def test_the_population_is_seeded_and_spans_every_rate_and_pressure():
    episodes = [episode(number) for number in range(300)]
    np.testing.assert_array_equal(episode(5).root_mmhg, episodes[5].root_mmhg)
    pigs = [x for x in episodes if x.body.species.name == "swine"]
    rates_bpm, means_mmhg = [60 / x.beat_s for x in pigs], [x.root_mmhg.mean() for x in pigs]
    assert min(rates_bpm) < 38 and max(rates_bpm) > 225
    assert min(means_mmhg) < 28 and max(means_mmhg) > 150
    assert min(x.body.weight_kg for x in pigs) < 3 and max(x.body.weight_kg for x in pigs) > 90
    assert {"mouse", "rat", "human"} <= {x.body.species.name for x in episodes}


@pytest.mark.parametrize("number", range(12))
def test_blood_leaves_the_heart_in_the_true_ejections_and_reaches_the_leg_later(number):
    made = episode(number)
    times_s = np.arange(2048) / made.body.species.analysis_rate_hz
    since_s = times_s[:, None] - made.beats.onsets_s
    is_open = ((since_s > 0) & (since_s < made.beats.ejections_s)).any(axis=1)
    forward = made.flow.clip(0)
    assert forward[is_open].sum() > 0.93 * forward.sum()
    assert made.transits_s["femoral"] > made.transits_s["carotid"] > 0


@pytest.mark.parametrize(("name", "lesson"), [("valve", valve_examples), ("line", line_examples)])
def test_the_shipped_weights_fit_the_examples_whatever_the_block_size(name, lesson):
    example = lesson.examples(0, 0, Chance(0))[0]
    assert all(np.isfinite(values).all() for values in example.values())

    def run(frames):
        network, waves, state = (
            Network(shipped_weights(name), 192),
            example["waves"],
            example["state"],
        )
        starts = [0, *range(24, len(waves), frames)]
        parts = zip(np.split(waves, starts[1:]), np.split(state, starts[1:]), strict=True)
        return np.vstack([network(network_io.Inputs(*part, None, None)) for part in parts])

    np.testing.assert_allclose(run(1), run(1000), atol=2e-3)


def test_the_weights_are_under_2_mb():
    assert 0 < sum(path.stat().st_size for path in WEIGHTS_FOLDER.iterdir()) < 2e6
