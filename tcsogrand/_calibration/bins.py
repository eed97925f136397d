"""Do a decoder's probabilities come true? Reliability diagrams and the calibration error."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from _tcsogrand.arguments import Integers, Reals, as_blocks, as_count, as_reals, common_shape
from _tcsogrand.bits import as_bits
from siso import SoftOutput
from tcsogrand._calibration.diagram import draw_reliability
from tcsogrand._intervals import wilson_interval

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SMALLEST = 1e-30  # The lowest bin starts here, and also takes everything below.


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """Estimated probabilities beside what happened, in logarithmic bins.

    Every array has one entry for each bin that is not empty, lowest first.

    Attributes:
        edges: (bins, 2) the limits of each bin. Estimates below 1e-30 are binned as 1e-30.
        count: how many estimates fell in the bin.
        estimated: their mean.
        observed: how often the event happened, or its mean exact probability if that was given.
        low, high: the 95% Wilson interval of `observed`. With groups or exact probabilities it
            is taken at the number of independent trials that would give the variance seen.
    """

    edges: Reals
    count: Integers
    estimated: Reals
    observed: Reals
    low: Reals
    high: Reals

    @property
    def ece(self) -> float:
        """The expected calibration error: the count-weighted mean of |estimated - observed|."""
        return self._mean(abs(self.estimated - self.observed))

    @property
    def mean_estimated(self) -> float:
        """The mean of all estimates."""
        return self._mean(self.estimated)

    @property
    def mean_observed(self) -> float:
        """The frequency of the event over all bins."""
        return self._mean(self.observed)

    def plot(
        self, ax: Axes | None = None, *, counts: bool = True, min_count: int = 1, **style: Any
    ) -> Axes:
        """Draw the reliability diagram on `ax`, or on a new pyplot figure, and return the axes.

        Bins in which the event never happened, or with fewer than `min_count` estimates, are left
        out. `counts` writes each bin's size beside it, and `style` goes to matplotlib's `errorbar`.
        Several diagrams can share the axes.
        """
        shown = (self.observed > 0) & (self.estimated > 0) & (self.count >= min_count)
        bins = np.array([self.estimated, self.observed, self.low, self.high])[:, shown]
        return draw_reliability(bins, self.count[shown] if counts else None, ax, style)

    def _mean(self, values: Reals) -> float:
        return float(self.count @ values / max(self.count.sum(), 1))

    def __repr__(self) -> str:
        return (
            f"Calibration({self.count.sum()} estimates in {len(self.count)} bins, "
            f"estimated={self.mean_estimated:.3g}, observed={self.mean_observed:.3g}, "
            f"ece={self.ece:.3g})"
        )


def block_calibration(
    estimated: ArrayLike,
    outcome: ArrayLike,
    *,
    groups: ArrayLike | None = None,
    bins_per_decade: int = 2,
) -> Calibration:
    """Compare the estimated probabilities of an event, such as `p_miss`, with what happened.

    Args:
        estimated: (...) one probability for each block.
        outcome: (...) whether the event happened, as from `list_misses`. Its exact probability,
            as from `siso.ExactMAP`, has the same mean and resolves far rarer events.
        groups: labels that broadcast to (...). Blocks with one label, such as those of one code
            draw, need not be independent.
        bins_per_decade: the paper's bins are half a decade wide.

    >>> block_calibration([0.5, 0.5, 0.02, 0.02], [True, False, False, False])
    Calibration(4 estimates in 2 bins, estimated=0.26, observed=0.25, ece=0.01)
    """
    estimates = _as_probabilities(estimated, "estimated")
    outcomes = _as_probabilities(outcome, "outcome")
    if outcomes.shape != estimates.shape:
        raise ValueError(f"outcome has shape {outcomes.shape}; expected {estimates.shape}")
    labels = _as_labels(groups, estimates.shape)
    width = as_count(bins_per_decade, "bins_per_decade", most=100)
    estimates, outcomes = estimates.ravel(), outcomes.ravel()
    steps, bins, count = np.unique(
        bin_of(estimates, width), return_inverse=True, return_counts=True
    )
    observed = np.bincount(bins, outcomes) / count
    counted = bool(((outcomes == 0) | (outcomes == 1)).all())
    trials = count.astype(float)
    if groups is not None or not counted:
        effective = _effective_trials(bins, labels, outcomes - observed[bins], observed, count)
        trials = np.minimum(effective, count) if counted else effective
    return Calibration(
        10.0 ** ((steps[:, None] + np.arange(2)) / width),
        count,
        np.bincount(bins, estimates) / count,
        observed,
        *wilson_interval(observed * trials, trials),
    )


def bit_calibration(
    app: ArrayLike,
    sent: ArrayLike | None = None,
    *,
    exact_app: ArrayLike | None = None,
    groups: ArrayLike | None = None,
    bins_per_decade: int = 2,
) -> Calibration:
    """Compare 1 / (1 + e^|app|), the chance that an LLR's sign is wrong, with how often it is.

    Args:
        app: (..., n) a posteriori LLRs.
        sent: (..., n) the bits that were sent, to count the wrong signs.
        exact_app: (..., n) instead of `sent`, the true LLRs, as from `siso.ExactMAP`.
        groups: as in `block_calibration`, over the batch (...). By default each block is a group,
            since its bits go wrong together.
        bins_per_decade: the paper's bins are half a decade wide.

    >>> bit_calibration([2.2, -2.2, 2.2, 2.2], sent=[0, 1, 0, 1])
    Calibration(4 estimates in 1 bins, estimated=0.0998, observed=0.25, ece=0.15)
    """
    llrs = as_blocks(app, "app")
    if sent is not None and exact_app is None:
        name, truth = "sent", np.where(as_bits(sent, "sent"), -np.inf, np.inf)
    elif exact_app is not None and sent is None:
        name, truth = "exact_app", as_blocks(exact_app, "exact_app")
    else:
        raise ValueError("give either the sent bits or exact_app, and not both")
    if truth.shape != llrs.shape:
        raise ValueError(f"{name} has shape {truth.shape}; expected {llrs.shape}, like app")
    batch = llrs.shape[:-1]
    return block_calibration(
        _wrong_sign(llrs, llrs),
        _wrong_sign(llrs, truth),
        groups=_as_labels(groups, batch).reshape(*batch, 1),
        bins_per_decade=bins_per_decade,
    )


def list_misses(output: SoftOutput, sent: ArrayLike) -> NDArray[np.bool_]:
    """Whether each list lacks its `sent` word (..., n): the event that `p_miss` estimates.

    >>> import codes, siso
    >>> decoder = siso.TailCalibratedSOGRAND(codes.spc(3), list_size=1)
    >>> list_misses(decoder.decode([[2, 2, 2], [2, -2, -2]], details=True), [0, 0, 0])
    array([False,  True])
    """
    details = getattr(output, "details", None)
    if details is None:
        raise ValueError("this output has no list; decode with details=True")
    *batch, longest, n = details.codewords.shape
    words = as_bits(sent, "sent", n)
    common_shape(output=tuple(batch), sent=words.shape[:-1])
    listed = np.arange(longest) < np.expand_dims(details.list_length, -1)
    return ~((details.codewords == words[..., None, :]).all(axis=-1) & listed).any(axis=-1)


def bin_of(estimates: Reals, bins_per_decade: int = 2) -> Integers:
    """The bin of each estimate: -1 for the one that ends at 1, and downwards from there."""
    steps = np.floor(np.log10(np.maximum(estimates, _SMALLEST)) * bins_per_decade)
    return np.minimum(steps, -1).astype(np.int64)


def _wrong_sign(llrs: Reals, truth: Reals) -> Reals:
    """The probability, under the LLRs `truth`, that the decisions of `llrs` are wrong."""
    return np.exp(-np.logaddexp(0, np.where(llrs < 0, -truth, truth)))


def _effective_trials(
    bins: Integers, labels: Integers, residuals: Reals, observed: Reals, count: Integers
) -> Reals:
    """For each bin, the independent trials that would give the variance between its groups.

    A variance from few groups is itself unsure, so Student's t takes the place of the normal law.
    """
    from scipy.special import ndtri, stdtrit

    cells, cell = np.unique(labels * len(count) + bins, return_inverse=True)
    owner = cells % max(len(count), 1)
    groups = np.bincount(owner)
    freedom = np.maximum(groups - 1, 1)
    variance = np.bincount(owner, np.bincount(cell, residuals) ** 2) / count**2.0 * groups / freedom
    variance *= (stdtrit(freedom, 0.975) / ndtri(0.975)) ** 2
    known = (groups > 1) & (variance > 0)
    return np.where(known, observed * (1 - observed) / np.where(known, variance, 1), groups)


def _as_probabilities(values: ArrayLike, name: str) -> Reals:
    probabilities = as_reals(values, name)
    outside = probabilities[(probabilities < 0) | (probabilities > 1)]
    if outside.size:
        raise ValueError(f"{name} must hold probabilities from 0 to 1, but holds {outside[0]}")
    return probabilities


def _as_labels(groups: ArrayLike | None, shape: tuple[int, ...]) -> Integers:
    """Number the groups of a batch from 0, flat. Without `groups` each block is its own."""
    if groups is None:
        return np.arange(np.prod(shape, dtype=int))
    given = np.asarray(groups)
    if common_shape(groups=given.shape, estimates=shape) != shape:
        raise ValueError(f"groups has shape {given.shape}; expected one that broadcasts to {shape}")
    labels = np.unique(given, return_inverse=True)[1].reshape(given.shape)
    return np.broadcast_to(labels, shape).ravel()
