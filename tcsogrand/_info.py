"""The facts about a code."""

from collections import Counter
from contextlib import suppress
from typing import Any

import codes
from _tcsogrand.files.account import collecting
from tcsogrand._captures.layouts import message_bits
from tcsogrand._decoders import as_code, default_decoder
from tcsogrand._sent_bits import hides_sign

_QUICK = 0.2  # the effort of a search for light words


def info(code: codes.Code | str) -> dict[str, Any]:
    """Describe a code, given as an object or in the notation. Values are numbers, text or dicts.

    >>> facts = info("ebch(32,26)^2")
    >>> facts["n"], facts["k"], facts["components"]
    (1024, 676, {'ebch(32,26)': 64})
    """
    with collecting() as read:
        code = as_code(code)
    facts: dict[str, Any] = {
        "code": code.name,
        **({"read": ". ".join(read)} if read else {}),
        "n": code.n,
        "k": code.k,
        "rate": code.rate,
    }
    if isinstance(code, codes.CoupledCode):
        facts["stream"] = "n, k and the checks are those of one period"
        facts["memory_in_periods"], facts["checks"] = code.memory, len(code.checks)
        facts["components"] = dict(Counter(part.name for part, _ in code.checks))
    else:
        facts["even_weights"] = code.is_even
    facts["all_ones_is_a_codeword"] = hides_sign(code)
    if isinstance(code, codes.Coset):
        facts["coset_of"], facts["syndrome"] = code.linear.name, "".join(map(str, code.syndrome))
    if isinstance(code, codes.LinearCode):
        facts["parity_rows"] = code.sparse_H.shape[0]
        facts["systematic"] = code.message_positions is not None
    if bits := message_bits(code):
        facts["message_bits"] = bits
    if isinstance(code, codes.TannerCode):
        facts["sent"] = len(code.sent)
        facts["punctured"] = len(code.punctured)
        facts["shortened"] = len(code.shortened)
        facts["checks"] = len(code.checks)
        facts["components"] = dict(Counter(code.component(check).name for check in code.checks))
        facts["bit_degrees"], facts["check_degrees"] = map(dict, code.degree_profile)
        facts["girth"] = code.girth
    facts |= _distance(code)
    facts["default_decoder"] = default_decoder(code)
    return facts


def _distance(code: codes.Code) -> dict[str, Any]:
    """What a quick search settles, or nothing."""
    with suppress(ValueError):  # It is not linear, or too long.
        if (words := codes.lightest_words(code, effort=_QUICK)).settled:
            how = "" if words.exact else "_by_search"
            return {f"distance{how}": words.distance, f"lightest_words{how}": words.count}
    return {}
