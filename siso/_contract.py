"""All that the packages above may use of `siso` beyond its public names.

That is the lane kernel (`siso._protocol.lanes`), and the tables of an energy (`siso._models.terms`)
with the recursions that read them.
"""

from siso._models.energy import as_energy
from siso._models.mass import to_log
from siso._models.pairs import CHAIN_ROWS, LARGEST_LLR, STRONGEST_COUPLING, chain_marginals
from siso._models.trellis import add_llr, edge_costs, forward_backward, order_of
from siso._protocol.lanes import LaneComponent, address_of, call_lanes, lane_marginals, pair_terms
from siso._protocol.membership import MAX_LENGTH

__all__ = [
    "CHAIN_ROWS",
    "LARGEST_LLR",
    "MAX_LENGTH",
    "STRONGEST_COUPLING",
    "LaneComponent",
    "add_llr",
    "address_of",
    "as_energy",
    "call_lanes",
    "chain_marginals",
    "edge_costs",
    "forward_backward",
    "lane_marginals",
    "order_of",
    "pair_terms",
    "to_log",
]
