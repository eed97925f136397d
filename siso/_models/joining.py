"""The energies of a stream's pieces, as the terms of the energy of the whole.

A term near the end of a piece depends on samples of the next. So where pieces say how they were
made, their last samples are held back and the energy is built again across the cut. Any other
piece is taken as independent of its neighbours.
"""

from typing import Any, NamedTuple

import numpy as np

from _tcsogrand.arguments import Reals
from _tcsogrand.batches import flatten, flatten_shared
from siso._models.terms import Recipe, Terms


class Stretch(NamedTuple):
    """Final terms for B streams, by place. Windows are over code bits, and reach back before it."""

    llr: Reals  # (B, places)
    table: Reals  # (B or 1, places, windows)


class Joiner:
    """Takes the pieces of streams with memory, in order."""

    def __init__(self) -> None:
        self._held: Recipe | None = None
        self._given = 0  # of the held samples, those whose terms are out already

    def push(self, energy: Terms) -> list[Stretch]:
        """The terms that this piece makes final."""
        recipe, held = energy._recipe, self._held
        if recipe is None:
            return [*self.flush(), _stretch(energy, 0, energy.n)]
        stretches = []
        if held is not None and held.model == recipe.model:
            inputs = zip(held.inputs, recipe.inputs, strict=True)
            recipe = recipe._replace(inputs=tuple(np.concatenate(each, -1) for each in inputs))
            energy = recipe.build(*recipe.inputs)
        else:
            stretches = self.flush()
        final = max(recipe.inputs[0].shape[-1] - recipe.reach, self._given)
        stretches.append(_stretch(energy, self._given * recipe.bits, final * recipe.bits))
        first = max(final - recipe.reach, 0)
        self._held = recipe._replace(inputs=tuple(x[..., first:].copy() for x in recipe.inputs))
        self._given = final - first
        return stretches

    def flush(self) -> list[Stretch]:
        """The terms that were held back, now that nothing follows them."""
        held, given, self._held, self._given = self._held, self._given, None, 0
        if held is None or not held.reach:
            return []
        energy = held.build(*held.inputs)
        return [_stretch(energy, given * held.bits, energy.n)]


def _stretch(energy: Terms, start: int, stop: int) -> Stretch:
    shape, windows = energy.shape, energy._table.shape[-1]
    table: Any = flatten_shared(energy._table, shape, 2)[:, start:stop]
    if start < energy.order or energy._offset.any():
        offset = flatten_shared(energy._offset, shape, 1).astype(np.int16)
        shift = offset.copy()
        for age in range(1, energy.order + 1):
            shift[:, age:] |= offset[:, : max(energy.n - age, 0)] << age
        # An energy's first windows take the bits before it as zeros, whatever they are.
        seen = ((2 << np.arange(start, stop).clip(max=energy.order)) - 1).astype(np.int16)
        window = (np.arange(windows, dtype=np.int16) ^ shift[:, start:stop, None]) & seen[:, None]
        table = np.take_along_axis(table, window, axis=2)
    return Stretch(flatten(energy._llr, shape, 1)[:, start:stop], table)
