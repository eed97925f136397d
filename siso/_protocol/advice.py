"""Telling the user, once, that a decoder does not suit a code."""

from typing import Any

import codes
from _tcsogrand.notices import warn

_GUESSABLE = 12
_FEW_CODEWORDS = 1 / 4
# The budget is worth a word once it is behind this many errors, and that share of all.
_FEW_ERRORS, _REAL_PART = 2, 1 / 4


class BudgetWarning(UserWarning):
    """A real part of the errors are blocks whose search ran out of budget."""


def budget_advice(lost: float, errors: float, budget: int | None = None) -> str | None:
    """What to say if `lost` of the `errors` come from searches that spent this budget."""
    if lost < max(_FEW_ERRORS, _REAL_PART * errors):
        return None
    present = f" from {budget:,}" if budget else ""
    return (
        f"{lost:,.0f} of {errors:,.0f} errors come from searches that ran out of "
        f"budget; for fewer, raise max_queries (--max-queries){present}"
    )


def is_guessable(code: codes.LinearCode) -> bool:
    """Whether the default 20,000 queries of a guessing decoder fill a list of four."""
    return code.n - code.k - code.is_even <= _GUESSABLE


def warn_once(decoder: Any, problem: str | None) -> None:
    """Warn of `problem`, if there is one and this decoder has not warned before."""
    if problem and not getattr(decoder, "_warned", False):
        decoder._warned = True
        warn(f"{type(decoder).__name__} cannot serve {decoder.code}: {problem}", stacklevel=3)


def guessing_shortfall(code: codes.Code, queries: int) -> str | None:
    """Why guessing with this budget will find nothing in a noisy block, if it will not."""
    if not isinstance(code, codes.LinearCode) or is_guessable(code):
        return None
    if queries / _FEW_CODEWORDS >= 1 << (code.n - code.k - code.is_even):
        return None
    return (
        f"with n - k = {code.n - code.k} it finds no codeword in {queries:,} queries unless the "
        "noise is slight; use siso.CoveredSOGRAND (covered-sogrand)"
    )
