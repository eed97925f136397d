"""The list, the tail and the paper's bounds on the missing-list estimate."""

from dataclasses import dataclass

import numpy as np

from _tcsogrand.arguments import Integers, Reals, as_number, as_probability
from _tcsogrand.bits import Bits


@dataclass(frozen=True, eq=False, repr=False)
class Details:
    """What lies behind a `SoftOutput`, for a batch of shape (...).

    Masses are fractions of the ambient posterior, which with `use_parity` and an even code runs
    over the even words alone.

    Attributes:
        codewords: (..., L, n) the list, most likely first. L is the longest list of the batch,
            and shorter ones end in zeros.
        probabilities: (..., L) the estimated APP of each listed codeword; 0 past the end.
        list_length: (...) how many codewords were listed.
        p_miss: (...) what `probabilities` leaves to the unlisted codewords.
        listed_mass: (...) S_q.
        tail_mass: (...) T_q.
        occupancy: (...) p_q.
        unqueried: (...) N_q, the candidates that were not queried, as a float.
        effective_size: (...) N_eff, T_q^2 over the sum of the squared tail weights.
    """

    codewords: Bits
    probabilities: Reals
    list_length: Integers
    p_miss: Reals
    listed_mass: Reals
    tail_mass: Reals
    occupancy: Reals
    unqueried: Reals
    effective_size: Reals

    @property
    def variance(self) -> Reals:
        """Var(U_q) over fixed-size random codebooks, given the queries (Theorem 2)."""
        p, several = self.occupancy, self.unqueried > 1
        with np.errstate(divide="ignore", invalid="ignore"):
            spread = (1 / self.effective_size - 1 / self.unqueried) / (1 - 1 / self.unqueried)
            variance = p * (1 - p) * self.tail_mass**2 * np.maximum(spread, 0)
        return np.where(several & (self.tail_mass > 0), variance, 0.0)[()]

    def chebyshev_bound(self, epsilon: float) -> Reals:
        """Bound the chance that U_q is off p_q T_q by a fraction `epsilon` or more (Theorem 2).

        The bound says nothing where it is above 1.
        """
        if not as_number(epsilon, "epsilon") > 0:
            raise ValueError(f"epsilon must be positive; got {epsilon}")
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            bound = (1 - self.occupancy) / (epsilon**2 * self.occupancy * self.effective_size)
        return np.where(np.isnan(bound), np.inf, bound)[()]

    def miss_error_bound(self, epsilon: float) -> Reals:
        """Bound ``|true p_miss - p_miss|`` if U_q is within `epsilon` of p_q T_q (Theorem 3)."""
        epsilon = as_probability(epsilon, "epsilon", strictly=True)
        return self.p_miss - self._miss(1 - epsilon)

    def miss_upper_bound(self, epsilon: float) -> Reals:
        """Bound the true p_miss if U_q is within `epsilon` of p_q T_q (Theorem 3).

        It is (1 + epsilon) eta / (1 + epsilon eta), with the block's own p_miss for eta.
        """
        return self._miss(1 + as_probability(epsilon, "epsilon", strictly=True))

    def _miss(self, factor: float) -> Reals:
        """The missing-list probability if U_q were `factor` times its estimate."""
        return factor * self.p_miss / (1 + (factor - 1) * self.p_miss)

    def __repr__(self) -> str:
        *shape, longest, n = self.codewords.shape
        return f"Details(shape={tuple(shape)}, n={n}, longest list={longest})"
