"""Seeds, and the draws that a run makes apart from its stream."""

import numpy as np
import pytest

import stochepi as se
from stochepi.execution import seeds


def splitmix64(state, steps):
    """The output after so many steps, by Vigna's reference code on Python's whole numbers."""
    z = (state + steps * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return z ^ z >> 31


def test_a_runs_words_are_splitmix64s():
    # The first outputs from the seed 0, in Vigna's reference code.
    zero = np.zeros(1, np.uint64)
    words = [seeds.word_of_run(zero, zero, k).item() for k in range(3)]
    assert words == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


def test_uniform_draws_keep_clear_of_both_ends():
    assert seeds._as_uniform(np.array([0, 2**64 - 1], np.uint64)).tolist() == [
        2.0**-53,
        1 - 2.0**-53,
    ]


def test_a_seed_is_kept_if_it_can_be_stored_exactly():
    assert [seeds.resolve_seed(x) for x in (0, 2**63 - 1, 2.0**53)] == [0, 2**63 - 1, 2**53]
    assert 2**61 < max(seeds.resolve_seed(2**63 + k) for k in range(9)) < 2**63
    with pytest.raises(se.StochepiError, match="seed 9007199254740994 is a float above"):
        seeds.resolve_seed(2.0**53 + 2)


def test_a_runs_spare_draws_come_after_the_four_words_of_its_stream():
    """A stored seed must give the same runs for good, so these places are fixed."""
    key, runs, earlier = 2**63 + 12345, np.array([3, 70]), np.array([5.0, 0])
    states = [splitmix64(key, int(run)) for run in runs]
    spare = [splitmix64(state, 5) / 2**64 for state in states]
    assert seeds.uniforms(key, runs) == pytest.approx(spare, abs=1e-15)
    events = [splitmix64(splitmix64(x, 7), int(k)) for x, k in zip(states, earlier, strict=True)]
    draws = [[splitmix64(event, k) / 2**64 for event in events] for k in (1, 2, 3)]
    np.testing.assert_allclose(seeds.uniforms_of_events(key, runs, earlier, 3), draws, atol=1e-15)


def test_a_generator_or_a_sequence_stands_for_63_of_its_bits():
    sequence = np.random.SeedSequence(5)
    assert seeds.resolve_seed(sequence) == int(sequence.generate_state(1, np.uint64)[0]) // 2
    assert seeds.resolve_seed(np.random.default_rng(5)) == np.random.PCG64(5).random_raw() // 2
    assert seeds.point_seed(5, 3) == seeds.resolve_seed(sequence.spawn(4)[3])


def test_a_seed_of_our_own_choice_is_short_enough_to_survive_as_a_float():
    chosen = {seeds.resolve_seed(None) for _ in range(9)}
    assert len(chosen) > 1 and max(chosen) < 2**53
