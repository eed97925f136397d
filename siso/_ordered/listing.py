"""The lists of a search, as `Details`."""

import numpy as np

from _tcsogrand.arguments import Reals
from siso._models.blocks import Blocks
from siso._ordered.algorithm import Outputs
from siso._protocol.details import Details


def make_details(blocks: Blocks, listing: Outputs, log_squares: Reals, unqueried: Reals) -> Details:
    """Sort the lists of a batch. `log_squares` is the log of the summed squared tail weights."""
    summary = listing.summary
    listed = np.arange(listing.probabilities.shape[1]) < summary["hits"][:, None]
    probabilities = np.where(listed, listing.probabilities, 0.0)
    order = np.argsort(-probabilities, axis=1, kind="stable")
    codewords = np.take_along_axis(listing.codewords * listed[..., None], order[..., None], axis=1)
    with np.errstate(invalid="ignore", over="ignore"):
        effective_size = np.exp(2 * summary["log_tail"] - log_squares)
    return Details(
        codewords=blocks.bits_out(codewords),
        probabilities=blocks.values_out(np.take_along_axis(probabilities, order, axis=1)),
        list_length=blocks.values_out(summary["hits"].copy()),
        p_miss=blocks.values_out(summary["p_miss"].copy()),
        listed_mass=blocks.values_out(summary["listed_mass"].copy()),
        tail_mass=blocks.values_out(np.exp(summary["log_tail"])),
        occupancy=blocks.values_out(summary["occupancy"].copy()),
        unqueried=blocks.values_out(unqueried),
        effective_size=blocks.values_out(np.where(unqueried > 0, effective_size, 0.0)),
    )
