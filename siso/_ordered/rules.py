"""The paper's occupancy estimate, and the stopping rules that rest on it."""

import math
from typing import NamedTuple

from _tcsogrand.jit import borrowing
from siso._models.mass import from_log, from_plain, nothing, plus, times


class Rules(NamedTuple):
    """When to stop, and what the estimate knows of the code. A rule that is off is 0."""

    list_size: int
    eta: float
    abandon: float
    max_queries: int
    exact_stop: bool
    size: float  # M; infinite if beyond the range of a float
    candidates: float  # 2^n, or 2^(n-1) with parity; likewise
    log_density: float  # log(size / candidates)


def make_rules(
    size: int,
    candidates: int,
    list_size: int | None,
    eta: float | None,
    abandon: float | None,
    max_queries: int,
    exact_stop: bool,
) -> Rules:
    """Pack a decoder's settings for a kernel."""
    budget = min(max_queries, candidates)
    return Rules(
        min(list_size or 0, budget),
        eta or 0.0,
        abandon or 0.0,
        budget,
        exact_stop,
        float(size) if size.bit_length() < 1000 else math.inf,
        float(candidates) if candidates.bit_length() < 1000 else math.inf,
        math.log(size) - math.log(candidates),
    )


@borrowing
def with_budget(rules: Rules, max_queries: int) -> Rules:
    """The same rules with another query limit."""
    list_size, eta, abandon, _, exact_stop, size, candidates, log_density = rules
    return Rules(list_size, eta, abandon, max_queries, exact_stop, size, candidates, log_density)


@borrowing
def occupancy(rules: Rules, queries: int, hits: int, logs: bool) -> float:
    """p_q = (M - |L_q|) / (2^n - q): the chance that an unqueried word is a codeword."""
    if queries >= rules.candidates or hits >= rules.size:
        return nothing(logs)
    depletion = (1.0 - hits / rules.size) / (1.0 - queries / rules.candidates)
    return times(from_log(rules.log_density, logs), from_plain(depletion, logs), logs)


@borrowing
def with_unqueried(listed: float, density: float, tail: float, logs: bool) -> float:
    """S + p_q T: the codeword mass, for the block (D_q) or for one value of one bit."""
    return plus(listed, times(density, tail, logs), logs)


@borrowing
def list_is_full(rules: Rules, hits: int) -> bool:
    return 0 < rules.list_size <= hits


@borrowing
def needs_tail(rules: Rules, hits: int) -> bool:
    """Whether `tail_is_small` can be true."""
    return rules.abandon > 0 or (rules.eta > 0 and hits > 0)


@borrowing
def tail_is_small(
    rules: Rules, queries: int, hits: int, listed: float, tail: float, total: float, logs: bool
) -> bool:
    """The tail-stopping rule P_miss <= eta, or ambient-tail abandonment T_q <= abandon."""
    if rules.abandon > 0 and tail <= times(from_plain(rules.abandon, logs), total, logs):
        return True
    if rules.eta == 0 or hits == 0:
        return False
    odds = from_plain(rules.eta / (1.0 - rules.eta), logs)
    return times(occupancy(rules, queries, hits, logs), tail, logs) <= times(odds, listed, logs)
