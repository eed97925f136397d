"""Links on which a few words make most of the rate, against exact answers."""

import importlib
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, stats

import codes
import tcsogrand
from tcsogrand._runs.rare import heavier, words
from tcsogrand._runs.rare.planting import Planting

pytestmark = pytest.mark.filterwarnings("ignore::tcsogrand.EstimateWarning")

QUICK = {"replicas": 2, "particles": 32, "workers": 1}


@pytest.fixture
def audit(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[4] / "benchmarks")
    return importlib.import_module("audit")


@pytest.fixture
def searching(monkeypatch):
    """No code is small enough to be enumerated."""
    for module in heavier, words:
        monkeypatch.setattr(module, "ENUMERATED", 0)


class Likeliest:
    def __init__(self, code):
        self.words = code.encode(np.array(list(np.ndindex(*[2] * code.k))))

    def decode(self, energy):
        return SimpleNamespace(word=self.words[energy.evaluate(self.words[:, None]).argmin(axis=0)])


def pairwise(code, ebn0):
    """The error probability of every lightest word of a punctured square product."""
    line = code.factors[0]
    lines = np.eye(line.n)[codes.lightest_words(line).supports].sum(axis=1)
    sent = np.isin(np.arange(code.n), code.sent).reshape(line.n, line.n)
    weights, counts = np.unique(lines @ sent @ lines.T, return_counts=True)
    return stats.norm.sf(weights**0.5 / tcsogrand.noise_sigma(ebn0, code.rate)), counts


@pytest.mark.parametrize("bits", ["957:960,989:992,1021:1024", "0:3,32:35,64:67"])
def test_the_union_term_of_a_punctured_product(bits):
    code = codes.parse(f"puncture(ebch(32,26)^2,{bits})")
    exact = [np.dot(*pairwise(code, ebn0)) for ebn0 in (4, 8)]
    assert tcsogrand.bound("union", code, [4, 8]) == pytest.approx(exact, rel=0.05, abs=0)


def test_one_word_makes_the_floor_of_a_punctured_product():
    code = codes.parse("puncture(ebch(8,4)^2,45:48,53:56,61:64)")
    point = tcsogrand.simulate_rare(code, ebn0=10, replicas=2, particles=16, workers=1)[0]
    chances, counts = pairwise(code, 10)
    assert point.least == pytest.approx(chances[0], rel=1e-4, abs=0)
    assert point.fer == pytest.approx(chances @ counts, rel=0.1, abs=0)
    assert not point.doubts


def test_a_heavier_word_that_sends_the_fewest_bits_is_in_the_union_term():
    """The lightest words have 4 bits, and one of 6 bits sends 3."""
    rows = [np.ones((1, weight), int) for weight in [4] * 13 + [6]]
    code = codes.filler(codes.LinearCode.from_generator(linalg.block_diag(*rows)), [])
    code = code.puncture([55, 56, 57])
    depth = 1 / tcsogrand.noise_sigma(14, code.rate)
    exact = 13 * stats.norm.sf(2 * depth) + stats.norm.sf(3**0.5 * depth)
    assert tcsogrand.bound("union", code, 14)[0] == pytest.approx(exact, rel=0.05, abs=0)


def test_planting_follows_the_boundary_of_the_model():
    """The decoder adds up the samples, and their noise is correlated."""
    job = {"code": "bch(7,1)", "channel": "gauss-markov:0.9", "model": "awgn", "ebn0": 22}
    deviation = tcsogrand.noise_sigma(22, 1 / 7) * linalg.toeplitz(0.9 ** np.arange(7)).sum() ** 0.5
    point = tcsogrand.simulate_rare(**job, **QUICK)[0]
    assert point.fer == pytest.approx(stats.norm.sf(7 / deviation), rel=0.1, abs=0)


@pytest.mark.usefixtures("searching")
@pytest.mark.parametrize(
    ("notation", "channel", "model", "ebn0"),
    [
        ("bch(15,5)", "isi:1,-0.83", "isi:1,-0.83", 13),
        ("hamming(7,4)", "isi:1,-0.66", "isi:0.88,-0.43", 16),
        ("bch(15,5)*bch(3,1)", "gauss-markov:0.8", "gauss-markov:0.8", 12),
    ],
)
def test_the_search_finds_the_likely_words(audit, notation, channel, model, ebn0):
    code = codes.parse(notation)
    decoder, sigma = Likeliest(code), tcsogrand.noise_sigma(ebn0, code.rate)
    low, high = audit.in_gaussian_noise(1 - 2.0 * decoder.words, channel, model, sigma)
    point = tcsogrand.simulate_rare(code, channel, ebn0, model=model, decoder=decoder, **QUICK)[0]
    assert 0.75 * low < point.planted < 1.33 * high < 2 * low


@pytest.mark.parametrize(
    ("channel", "model"),
    [
        ("markov:1e-7,0.4", "markov:1e-7,0.4"),
        ("markov:1e-7,0.6", "markov:0.001,0.25"),
        ("gilbert-elliott:1e-7,0.2,1e-8,0.3", "gilbert-elliott:1e-7,0.2,1e-8,0.3"),
    ],
)
def test_bursts_that_end_on_heavier_words(audit, channel, model):
    decoder = Likeliest(code := codes.parse("shorten(bch(15,7),4)"))
    exact = audit.enumerated(code, channel, model, decoder)
    point = tcsogrand.simulate_rare(code, channel, model=model, decoder=decoder, **QUICK)[0]
    assert 0 < point.least < exact
    assert point.fer == pytest.approx(exact, rel=0.4, abs=0)


def test_a_model_of_hard_decisions_in_deep_fading():
    point = tcsogrand.simulate_rare("hamming(7,4)", "rayleigh", 70, model="bsc:0.01", **QUICK)[0]
    snr = 1 / (2 * tcsogrand.noise_sigma(70, 4 / 7) ** 2)
    assert point.fer == pytest.approx(stats.binom.sf(1, 7, 1 / (4 * snr)), rel=0.25, abs=0)


def test_a_model_without_a_known_boundary_is_a_doubt():
    job = {"code": "bch(7,1)", "channel": "gauss-markov:0.3", "model": "bsc:0.01", "ebn0": 12}
    assert "unknown" in tcsogrand.simulate_rare(**job, **QUICK)[0].doubts


def test_an_estimate_is_never_below_the_likeliest_word(monkeypatch, tmp_path):
    """Here planting loses nine tenths of what it finds."""
    run, out = Planting.run, tmp_path / "deep.csv"
    monkeypatch.setattr(
        Planting, "run", lambda self, found: run(self, lambda *x: found(*x[:2], x[2] / 10)) / 10
    )
    point = tcsogrand.simulate_rare("bch(7,1)", ebn0=14, out=out, **QUICK)[0]
    exact = stats.norm.sf(7**0.5 / tcsogrand.noise_sigma(14, 1 / 7))
    assert (point.fer, point.ber, 10 * point.planted) == pytest.approx([exact] * 3, rel=0.15, abs=0)
    assert "bound" in point.doubts
    assert tcsogrand.load_result(out)[0] == point


@pytest.mark.parametrize("number", [1, 2, 5, 6, 7])
def test_a_case_of_each_kind_in_the_audit(audit, number):
    case = audit.draw_case(0, number)
    point = tcsogrand.simulate_rare(**case.job, replicas=2, particles=24, workers=1)[0]
    assert 0.5 < point.fer / case.exact < 2
