"""All that the packages above may use of `siso` beyond its public names.

That is the lane kernel (`siso._protocol.lanes`), and the tables of an energy (`siso._models.terms`)
with the recursions that read them. It is also the advice that `siso` gives on decoders.
"""

from typing import Any, NamedTuple

from _tcsogrand.arguments import Integers, Reals
from _tcsogrand.bits import Bits
from siso._covered.decoder import quiet_search
from siso._covered.packed.patterns import by_syndrome, pattern_count
from siso._models.changes import explain, flipped, flipped_llrs, flipped_prior, scaled
from siso._models.drawing import draw_words
from siso._models.energy import Energy, as_energy
from siso._models.joining import Joiner, Stretch
from siso._models.pairs import MILD_COUPLING, across, chain_terms, odds_of, term_rows
from siso._models.potentials import precision_bands
from siso._models.terms import Recipe
from siso._models.ties import INPUTS, Input, inputs_of
from siso._models.windows import bit_costs, memory_terms
from siso._protocol.advice import budget_advice, is_guessable
from siso._protocol.cosets import coset_word, split_coset
from siso._protocol.lanes import (
    FOUND_NOTHING,
    ROOM,
    LaneComponent,
    Request,
    address_of,
    call_lanes,
    lane_form,
    pair_terms,
)
from siso._protocol.membership import MAX_LENGTH
from siso._protocol.units import sum_of_units, work_unit_of


class Tables(NamedTuple):
    """An energy in the order of transmission, as `siso._models.terms` describes it."""

    llr: Reals
    table: Reals
    offset: Bits
    positions: Integers | None
    recipe: Recipe | None


def tables_of(energy: Energy) -> Tables:
    """The arrays themselves, which must not be changed."""
    return Tables(energy._llr, energy._table, energy._offset, energy._positions, energy._recipe)


def energy_from(
    llr: Reals, table: Reals | None = None, offset: Bits | None = None, positions: Any = None
) -> Energy:
    """The counterpart of `tables_of`. It checks nothing and copies nothing."""
    return Energy._of(llr, table, offset, None, positions)


def in_code_order(energy: Energy, values: Any) -> Any:
    """Values (..., n) by place, as values by code bit."""
    return energy._in_code_order(values)


__all__ = [
    "FOUND_NOTHING",
    "INPUTS",
    "MAX_LENGTH",
    "MILD_COUPLING",
    "ROOM",
    "Input",
    "Joiner",
    "LaneComponent",
    "Recipe",
    "Request",
    "Stretch",
    "across",
    "address_of",
    "as_energy",
    "bit_costs",
    "budget_advice",
    "by_syndrome",
    "call_lanes",
    "chain_terms",
    "coset_word",
    "draw_words",
    "energy_from",
    "explain",
    "flipped",
    "flipped_llrs",
    "flipped_prior",
    "in_code_order",
    "inputs_of",
    "is_guessable",
    "lane_form",
    "memory_terms",
    "odds_of",
    "pair_terms",
    "pattern_count",
    "precision_bands",
    "quiet_search",
    "scaled",
    "split_coset",
    "sum_of_units",
    "tables_of",
    "term_rows",
    "work_unit_of",
]
