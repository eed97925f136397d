import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import codes
import siso
from tcsogrand import (
    GaussMarkov,
    bit_calibration,
    block_calibration,
    list_misses,
    wilson_interval,
)


def test_bins_and_ece_follow_the_papers_definition():
    rng = np.random.default_rng(0)
    estimated = 10 ** rng.uniform(-3, 0, (40, 50))
    happened = rng.random(estimated.shape) < estimated**0.8
    result = block_calibration(estimated, happened)
    ece = 0
    for i, low in enumerate(10 ** np.arange(-3, 0, 0.5)):
        inside = (low <= estimated) & (estimated < low * 10**0.5)
        ece += inside.mean() * abs(estimated[inside].mean() - happened[inside].mean())
        assert result.edges[i] == pytest.approx([low, low * 10**0.5])
        assert result.count[i] == inside.sum()
        wilson = wilson_interval(happened[inside].sum(), inside.sum())
        assert (result.low[i], result.high[i]) == pytest.approx(wilson)
    assert result.ece == pytest.approx(ece)
    assert result.mean_estimated == pytest.approx(estimated.mean())
    assert result.mean_observed == pytest.approx(happened.mean())
    assert pickle.loads(pickle.dumps(result)).ece == result.ece


def test_estimates_of_zero_and_one_are_binned():
    result = block_calibration([0.0, 1e-200, 1.0, 0.5], [0, 0, 1, 1], bins_per_decade=1)
    assert result.count.tolist() == [2, 2]
    assert result.edges == pytest.approx(np.array([[1e-30, 1e-29], [0.1, 1]]), rel=1e-9, abs=0)


@pytest.mark.parametrize("groups", [None, []])
def test_an_empty_batch_has_no_bins(groups):
    result = block_calibration([], [], groups=groups)
    assert len(result.count) == 0
    assert result.ece == 0
    assert len(bit_calibration(np.empty((0, 8)), np.empty((0, 8))).count) == 0


def coverage(draw, truth):
    rng = np.random.default_rng(1)
    results = [draw(rng) for _ in range(400)]
    return np.mean([result.low[0] <= truth <= result.high[0] for result in results])


def test_groups_restore_the_coverage_that_dependence_destroys():
    def draw(rng, groups):
        happened = rng.random((30, 100)) < rng.beta(2, 8, (30, 1))
        return block_calibration(np.full((30, 100), 0.2), happened, groups=groups)

    assert coverage(lambda rng: draw(rng, None), 0.2) < 0.6
    assert 0.91 < coverage(lambda rng: draw(rng, np.arange(30)[:, None]), 0.2) < 0.99


def test_exact_probabilities_resolve_events_too_rare_to_count():
    def draw(rng):
        return block_calibration(np.full(200, 2e-8), rng.exponential(2e-8, 200))

    assert 0.91 < coverage(draw, 2e-8) < 0.99
    assert draw(np.random.default_rng(0)).high[0] < 3e-8


def test_true_llrs_are_calibrated_and_overconfident_ones_are_not():
    rng = np.random.default_rng(2)
    sent = rng.integers(2, size=(2000, 50))
    llr = 2 * (1 - 2 * sent + rng.normal(size=sent.shape))
    assert bit_calibration(llr, sent).ece < 0.004
    assert bit_calibration(llr, exact_app=llr).ece < 1e-12
    counted, exact = bit_calibration(2 * llr, sent), bit_calibration(2 * llr, exact_app=llr)
    assert counted.ece > 0.05
    assert counted.mean_observed == pytest.approx(((llr < 0) != sent).mean())
    assert exact.ece == pytest.approx(counted.ece, rel=0.05)


def test_known_and_erased_bits_have_definite_probabilities():
    result = bit_calibration([np.inf, -np.inf, 0.0, 0.0], [0, 0, 0, 1])
    assert result.estimated.tolist() == [0, 0.5]
    assert result.observed.tolist() == [0.5, 0.5]


def test_list_misses_are_the_sent_words_that_are_not_listed():
    code, channel = codes.random_linear(16, 9, seed=0), GaussMarkov(0.5)
    sent = np.zeros((300, 16), np.uint8)  # Short lists are padded with this very word.
    decoder = siso.TailCalibratedSOGRAND(code, list_size=3, eta=None, max_queries=100)
    out = decoder.decode(channel.energy(channel.transmit(sent, 1.0, seed=0)), details=True)
    lists = zip(out.details.codewords.tolist(), out.details.list_length, strict=True)
    expected = [[0] * 16 not in words[:length] for words, length in lists]
    assert 0 < sum(expected) < 300
    assert list_misses(out, sent).tolist() == expected
    with pytest.raises(ValueError, match="details=True"):
        list_misses(decoder.decode(np.ones(16)), sent[0])


def test_the_diagram_shows_the_bins_with_events_and_shares_its_axes():
    axes = Figure().subplots()
    block_calibration([0.5, 0.5, 0.02, 0.002], [1, 0, 1, 0]).plot(axes, ms=3)
    assert axes.containers[0].lines[0].get_xydata().tolist() == [[0.02, 1], [0.5, 0.5]]
    assert [text.get_text() for text in axes.texts] == ["1", "2"]
    block_calibration([0.5, 0.5, 0.2], [1, 1, 1]).plot(axes, counts=False, min_count=2)
    assert axes.containers[1].lines[0].get_xydata().tolist() == [[0.5, 1]]
    assert axes.get_xlim()[0] < 0.02


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: block_calibration([1.5], [1]), "estimated must hold probabilities"),
        (lambda: block_calibration([0.5], [2]), "outcome must hold probabilities"),
        (lambda: block_calibration([np.nan], [1]), "NaN"),
        (lambda: block_calibration([0.5, 0.5], [1]), "outcome has shape"),
        (lambda: block_calibration([0.5], [1], groups=[1, 2]), "groups has shape"),
        (lambda: block_calibration([0.5], [1], bins_per_decade=0), "bins_per_decade"),
        (lambda: bit_calibration([1.0]), "either"),
        (lambda: bit_calibration([1.0], [0], exact_app=[1.0]), "either"),
        (lambda: bit_calibration([1.0], [0, 1]), "sent has shape"),
        (lambda: bit_calibration([1.0], [-1]), "binary"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
