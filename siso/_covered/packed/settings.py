"""What the kernels of a covered set are told. Their `reals` is a record for each iteration."""

from typing import Any

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import helper

SETTINGS = np.dtype(
    [
        ("flips", "i8"),  # t
        ("even", "i8"),  # 1 if all codewords have even weight, and else 0
        ("k", "i8"),
        ("density", "f8"),  # p: the share of codewords among the words, or among the even ones
        ("redundancy", "f8"),  # -log p
        ("with_word", "i8"),  # 1 if `out` has rows for the best word, and else 0
        ("watched", "i8"),  # 1 if p_miss is read, which costs `dual` a list
        (
            "certifies",
            "i8",
        ),  # 1 if `memoryless` is to say which words are settled, which costs a sort
        ("weak_bits", "i8"),  # p, of a look-up
        # How to read a look-up's `integers`: see `table.Table`.
        *((name, "i8") for name in ("settles", "algebraic", "parts", "levels", "words", "size")),
    ]
)


def pack_settings(lists: list[tuple[int, int]], **values: Any) -> Reals:
    """The `reals` of a kernel, with these weak bits and flips by iteration. The rest is 0."""
    record = np.zeros(len(lists), SETTINGS)
    record["weak_bits"], record["flips"] = np.transpose(lists)
    for name, value in values.items():
        record[name] = value
    return record.view(np.float64)


@helper
def settings_of(reals: Reals, progress: float) -> Any:
    """The record of this iteration. The last one repeats."""
    records = reals.view(SETTINGS)
    return records[min(int(progress), len(records) - 1)]
