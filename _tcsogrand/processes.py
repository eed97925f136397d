"""Autoregressive and Markov processes: what a channel draws, and what an energy models."""

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand.arguments import Integers, Reals, as_reals

MAX_ORDER = 12
MAX_TABLE_ENTRIES = 1 << 28


def check_order(order: int, n: int) -> None:
    """Refuse a trellis that is too large, before anything is allocated for it."""
    if order > MAX_ORDER:
        raise ValueError(f"memory order {order} is above the limit of {MAX_ORDER}")
    if n << (order + 1) > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"memory order {order} over {n} bits needs a trellis of more than "
            f"{MAX_TABLE_ENTRIES:,} edges; use a lower order or shorter blocks"
        )


def as_taps(values: ArrayLike, name: str) -> Reals:
    """Return a short list of finite filter coefficients."""
    taps = np.atleast_1d(as_reals(values, name, finite=True))
    if taps.ndim != 1:
        raise ValueError(f"{name} must be one list of numbers; got shape {taps.shape}")
    return taps


def whitening_filter(coefficients: Reals, n: int) -> Reals:
    """Return ``rows[i, j]``, the weight of sample i - j in innovation i of unit-variance AR noise.

    The first m rows are the lower-order predictors of a stationary start, which the Levinson
    recursion gives when it is run downwards.
    """
    order = len(coefficients)
    check_order(order, n)
    predictors = [coefficients]
    reflections: list[float] = []
    for _ in range(order):
        *rest, reflection = predictors[0]
        if abs(reflection) >= 1:
            raise ValueError(
                f"the AR coefficients {coefficients.tolist()} are not stationary: "
                "every root of z^m - a_1 z^(m-1) - ... - a_m must lie inside the unit circle"
            )
        lower = np.array(rest)
        predictors.insert(0, (lower + reflection * lower[::-1]) / (1 - reflection**2))
        reflections.insert(0, reflection)
    variances = np.cumprod([1.0, *(1 - k**2 for k in reflections)])
    rows = np.zeros((order + 1, order + 1))
    for i, predictor in enumerate(predictors):
        rows[i, : i + 1] = np.r_[1.0, -predictor] / np.sqrt(variances[i])
    return rows[np.minimum(np.arange(n), order)]


def autocorrelation(coefficients: Reals, lags: Integers) -> Reals:
    """The correlation of stationary AR noise at the given lags."""
    lags = np.abs(lags)
    rows = whitening_filter(coefficients, int(lags.max(initial=0)) + 1)
    values = np.ones(len(rows))
    for i in range(1, len(rows)):  # Innovation i is uncorrelated with sample 0.
        earlier = values[i - 1 :: -1][: len(coefficients)]
        values[i] = -rows[i, 1 : len(earlier) + 1] @ earlier / rows[i, 0]
    return values[lags]


def stationary_law(p_one: Reals) -> Reals:
    """The stationary law of the last m bits of a binary Markov chain."""
    states = len(p_one)
    state = np.arange(states)
    balance = -np.eye(states)
    np.add.at(balance, (2 * state % states, state), 1 - p_one)
    np.add.at(balance, ((2 * state + 1) % states, state), p_one)
    balance[-1] = 1
    try:
        law = np.linalg.solve(balance, state == states - 1)
    except np.linalg.LinAlgError:
        raise ValueError(
            "these transition probabilities have no single stationary law: "
            "the chain must be able to leave all but one of its closed sets of states"
        ) from None
    # The solver rounds rare states to zero; m steps of the chain give them their mass again.
    law = np.maximum(law, 0)
    for _ in range(states.bit_length() - 1):
        law = np.stack([law * (1 - p_one), law * p_one], axis=-1).reshape(2, states).sum(axis=0)
    return law
