"""Splitting, on events whose probability is known."""

import numpy as np
import pytest
from scipy import stats

import tcsogrand

pytestmark = pytest.mark.filterwarnings("ignore::tcsogrand.EstimateWarning")

EVENTS = {
    "half-space": (lambda z, t: z.sum(axis=1) > 4 * t, 16, [1, 6], stats.norm.sf),
    "outside a ball": (lambda z, t: (z**2).sum(axis=1) > t, 30, [35, 95], stats.chi2(30).sf),
    "falling levels": (lambda z, t: (z**2).sum(axis=1) < t, 8, [6, 0.05], stats.chi2(8).cdf),
    # Which noise fails shifts with the level, so no failure set holds the next.
    "not nested": (
        lambda z, t: z[:, 0] * np.cos(t / 8) + z[:, 1] * np.sin(t / 8) > t,
        2,
        [1, 5],
        stats.norm.sf,
    ),
}


@pytest.mark.parametrize("name", EVENTS)
def test_the_intervals_hold_the_exact_answer(name):
    fails, size, levels, exact = EVENTS[name]
    runs = [
        tcsogrand.rare_event(fails, size, levels, replicas=5, particles=48, seed=seed, workers=1)
        for seed in range(20)
    ]
    truth = exact(levels[-1])
    assert sum(run.low[-1] <= truth <= run.high[-1] for run in runs) >= 16
    assert np.mean([run.probability for run in runs], axis=0) == pytest.approx(
        exact(levels), rel=0.4, abs=0
    )


def test_a_level_that_is_rare_from_the_first_is_reached_from_before_it():
    result = tcsogrand.rare_event(lambda z, t: z[:, 0, 0] > t, (1, 1), 7)
    assert result.probability[0] == pytest.approx(stats.norm.sf(7), rel=0.5, abs=0)


def test_the_workers_do_not_matter():
    fails, size, levels, _ = EVENTS["half-space"]
    one, many = (tcsogrand.rare_event(fails, size, levels, replicas=4, workers=x) for x in (1, 3))
    assert (one.probability == many.probability).all()


def test_chains_that_cannot_move_are_reported():
    def on_a_needle(z, level):
        """Any move changes the hash, and then nearly always leaves the event."""
        hashed = np.modf(abs(z.sum(axis=1)) * 1e6)[0]
        return hashed < 10.0**-level

    with pytest.warns(tcsogrand.EstimateWarning) as caught:
        result = tcsogrand.rare_event(on_a_needle, 4, [1, 3], replicas=8)
    assert any("stopped mixing" in str(each.message) for each in caught)
    assert any("stopped mixing" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("fails", "shape", "levels", "cause"),
    [
        (3, 1, [1], "must be a function"),
        (lambda z, t: z > t, 2, [1], "a bool for each"),
        (lambda z, t: z[:, 0] - t, 2, [1], "a bool for each"),
        (lambda z, t: z[:, 0] > 99, 2, [1], "seldom true"),
        (lambda z, t: z[:, 0] > t, 2, [1, 3, 2], "rise or fall"),
        (lambda z, t: z[:, 0] > t, 0, [1], "shape"),
        (lambda z, t: z[:, 0] > t, (10**5, 10**4), [1], "too large"),
    ],
)
def test_bad_input_is_refused(fails, shape, levels, cause):
    with pytest.raises(ValueError, match=cause):
        tcsogrand.rare_event(fails, shape, levels)
