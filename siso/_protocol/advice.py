"""Telling the user, once, that a decoder does not suit a code."""

import warnings
from typing import Any

import codes

# Guessing works up to about this n - k. Beyond it, too small a budget is a mistake.
_GUESSABLE = 17
_FEW_CODEWORDS = 1 / 4


def warn_once(decoder: Any, problem: str | None) -> None:
    """Warn of `problem`, if there is one and this decoder has not warned before."""
    if problem and not getattr(decoder, "_warned", False):
        decoder._warned = True
        warnings.warn(
            f"{type(decoder).__name__} cannot serve {decoder.code}: {problem}", stacklevel=3
        )


def guessing_shortfall(code: codes.Code, queries: int) -> str | None:
    """Why guessing with this budget will find nothing in a noisy block, if it will not."""
    if not isinstance(code, codes.LinearCode):
        return None
    rarity = code.n - code.k - code.is_even
    if rarity <= _GUESSABLE or queries / (1 << rarity) >= _FEW_CODEWORDS:
        return None
    return (
        f"with n - k = {code.n - code.k} it finds no codeword in {queries:,} queries unless the "
        "noise is slight; use siso.CoveredSOGRAND (covered-sogrand)"
    )
