"""Seeds of random constructions."""

import numpy as np

from _tcsogrand.arguments import as_integer

Seed = int | np.random.Generator | None


def as_seed(seed: Seed) -> int:
    """An integer seed, drawn if need be, so that the name of a random code rebuilds it."""
    if seed is None or isinstance(seed, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(seed).integers(1 << 63))
    return as_integer(seed, "seed", 0)
