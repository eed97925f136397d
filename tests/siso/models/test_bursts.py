"""Burst atoms against the energies of all words, and against closed forms."""

import numpy as np
import pytest
from brute_force import all_words
from noise_models import MODELS

import siso

N = 7
FIRST, LAST = np.triu_indices(N)


def additivity_errors(model):
    energy, energies = MODELS[model](N, np.random.default_rng(0))
    hard = energy.hard_bits @ (1 << np.arange(N))
    excess = energies[np.arange(1 << N) ^ hard] - energies[hard]
    atoms = [siso.burst_energy(energy, *siso.burst_atoms(noise)).sum() for noise in all_words(N)]
    np.testing.assert_array_equal(np.isinf(atoms), np.isinf(excess))
    return abs(np.compress(np.isfinite(excess), atoms) - excess[np.isfinite(excess)])


@pytest.mark.parametrize(
    "model", ["llr", "gauss-markov", "isi(1)", "markov(1)", "potentials(1)", "no runs of 2"]
)
def test_atoms_add_up_at_first_order(model):
    assert additivity_errors(model).max() < 1e-9


def test_atoms_do_not_add_up_at_second_order():
    assert additivity_errors("ar(2)").max() > 0.1


@pytest.mark.parametrize(("p01", "p10"), [(0.01, 0.3), (0.6, 0.7), (0.2, 0.8)])
def test_a_markov_chain_favours_bursts_if_errors_attract(p01, p10):
    energy = siso.Energy.binary_markov(np.zeros(N), p01, p10)
    expected = (p01 + p10 < 1) & (FIRST < LAST)
    np.testing.assert_array_equal(siso.favours_burst(energy, FIRST, LAST), expected)


def test_positive_correlation_favours_pairs_whose_hard_decisions_agree():
    received = np.random.default_rng(1).standard_normal((3, 2, N))
    energy = siso.Energy.gauss_markov(received, 0.7, 0.5)
    expected = np.diff(np.sign(received)) == 0
    for moved in (energy, energy.scatter([3, 1, 6, 0, 2, 5, 4])):
        favoured = siso.favours_burst(moved, np.arange(N - 1), np.arange(1, N))
        np.testing.assert_array_equal(favoured, expected)


def test_without_memory_no_burst_is_favoured():
    assert not siso.favours_burst(np.random.default_rng(2).normal(0, 9, (50, N)), FIRST, LAST).any()


@pytest.mark.parametrize(("first", "last"), [(2, 1), (-1, 2), (0, N), (0.5, 2)])
def test_a_faulty_interval_is_refused(first, last):
    with pytest.raises(ValueError, match="0 <= first <= last <= 6"):
        siso.burst_energy(np.ones(N), first, last)
