"""The posterior energy E of the paper, for one block or a batch."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from _tcsogrand import processes
from _tcsogrand.arguments import (
    Integers,
    Reals,
    as_blocks,
    as_count,
    as_number,
    as_probability,
    as_reals,
    common_shape,
)
from _tcsogrand.batches import add_llrs, flatten
from _tcsogrand.bits import Bits, as_bits
from siso._models import potentials
from siso._models.blocks import Blocks
from siso._models.precision import apply_bands
from siso._models.terms import Recipe, Samples, Terms, energy_of


class Energy(Terms):
    """Minus the log-likelihood of each candidate word, with memory of order m >= 0.

    Build one with a constructor below. Bits are on the last axis and any leading axes are a
    batch. Wherever a decoder takes an `Energy`, a plain array means channel LLRs.

    >>> energy = Energy.gauss_markov([0.9, -0.1, 0.2, 1.1], sigma=0.6, rho=0.5)
    >>> energy
    Energy(n=4, order=1, shape=())
    >>> energy.marginals().round(2)
    array([4.24, 0.36, 0.58, 4.74])
    """

    def __init__(self) -> None:
        raise TypeError("build an Energy with a constructor, such as Energy.from_llr(llr)")

    @classmethod
    def _of(
        cls,
        llr: Reals,
        table: Reals | None = None,
        offset: Bits | None = None,
        hard: Bits | None = None,
        positions: Integers | None = None,
    ) -> Energy:
        self = object.__new__(cls)
        n = llr.shape[-1]
        self._table = np.zeros((n, 2)) if table is None else table
        self._offset = np.zeros(n, np.uint8) if offset is None else offset
        shape = common_shape(
            bits=llr.shape[:-1], model=self._table.shape[:-2], hard_bits=self._offset.shape[:-1]
        )
        self._llr = llr if llr.shape[:-1] == shape else np.broadcast_to(llr, (*shape, n))
        self._hard, self._positions = hard, positions
        return self

    @classmethod
    def from_llr(cls, llr: ArrayLike) -> Energy:
        """Memoryless noise, from LLRs log P(0)/P(1) of shape (..., n). +-inf is a known bit."""
        return cls._of(as_blocks(llr, "llr").copy())

    @classmethod
    def gauss_markov(cls, received: ArrayLike, sigma: ArrayLike, rho: float) -> Energy:
        """BPSK samples (..., n) in stationary noise N_i = rho N_(i-1) + V_i.

        `sigma` is the marginal deviation of the noise: one number, or one for each block.
        """
        if not abs(as_number(rho, "rho")) < 1:
            raise ValueError(f"rho must have |rho| < 1; got {rho}")
        return cls.autoregressive(received, sigma, [rho])

    @classmethod
    def autoregressive(
        cls, received: ArrayLike, sigma: ArrayLike, coefficients: ArrayLike
    ) -> Energy:
        """BPSK samples (..., n) in stationary AR(m) noise N_i = sum_j a_j N_(i-j) + V_i.

        `coefficients` are a_1 .. a_m, and `sigma` is the marginal deviation of N, not of V.
        """
        samples = as_blocks(received, "received", finite=True)
        taps = np.trim_zeros(processes.as_taps(coefficients, "coefficients"), "b")
        bands = potentials.precision_bands(processes.whitening_filter(taps, samples.shape[-1]))
        self = cls._gaussian(samples, sigma, bands, below=bands, above=bands)
        autocorrelation = partial(processes.autocorrelation, taps.copy())
        self._samples = Samples(
            samples.copy(), np.array(sigma, np.float64), autocorrelation, np.zeros(self.n)
        )
        inputs = self._samples.received
        return self._made_by(cls.autoregressive, inputs, sigma=sigma, coefficients=taps)

    @classmethod
    def isi(cls, received: ArrayLike, sigma: ArrayLike, taps: ArrayLike) -> Energy:
        """Samples (..., n) r_i = sum_j taps[j] s_(i-j) + white noise of deviation `sigma`.

        Nothing is sent before the block, and the samples after its last symbol are not used.
        """
        samples = as_blocks(received, "received", finite=True)
        response = np.trim_zeros(processes.as_taps(taps, "taps"), "b")
        if not response.size:
            raise ValueError("taps must hold at least one value that is not zero")
        processes.check_order(len(response) - 1, samples.shape[-1])
        rows = np.tile(response, (samples.shape[-1], 1))
        matched = np.ascontiguousarray(rows.T)
        below = matched * (np.arange(len(response)) == 0)[:, None]
        self = cls._gaussian(samples, sigma, potentials.precision_bands(rows), below, matched)
        return self._made_by(cls.isi, samples.copy(), sigma=sigma, taps=response)

    def _made_by(self, constructor: Any, inputs: Any, **given: ArrayLike) -> Energy:
        settings = {name: np.array(value, np.float64) for name, value in given.items()}
        model = constructor.__name__, *(value.tobytes() for value in settings.values())
        build, per_block = partial(constructor, **settings), np.ndim(given.get("sigma", 0)) > 0
        self._recipe = Recipe(model, build, (inputs,), self.order, per_block=per_block)
        return self

    @classmethod
    def _gaussian(
        cls, samples: Reals, sigma: ArrayLike, bands: Reals, below: Reals, above: Reals
    ) -> Energy:
        """The energy (s^T Q s / 2 - s^T B r) / sigma^2, from the bands of Q and of B."""
        deviation = as_reals(sigma, "sigma", finite=True)
        if not (deviation > 0).all():
            raise ValueError(f"sigma must be positive; got {deviation.min()}")
        n = samples.shape[-1]
        shape = common_shape(received=samples.shape[:-1], sigma=deviation.shape)
        llr = np.empty((*shape, n))
        with np.errstate(all="ignore"):
            precision = deviation**-2.0
            table = potentials.coupling_table(bands) * precision[..., None, None]
            gain = flatten(2 * precision, shape, 0)
        apply_bands(below, above, flatten(samples, shape, 1), gain, llr.reshape(-1, n))
        if not (np.isfinite(llr).all() and np.isfinite(table).all()):
            raise ValueError("received / sigma^2 overflows; rescale the samples or raise sigma")
        return cls._of(llr, table, hard=(samples < 0).view(np.uint8))

    @classmethod
    def binary_markov(cls, hard_bits: ArrayLike, p01: float, p10: float) -> Energy:
        """Hard decisions (..., n) in two-state noise with a stationary start.

        `p01` is P(Z_i = 1 | Z_(i-1) = 0), and `p10` is P(Z_i = 0 | Z_(i-1) = 1).
        """
        return cls.markov(hard_bits, [as_probability(p01, "p01"), 1 - as_probability(p10, "p10")])

    @classmethod
    def markov(cls, hard_bits: ArrayLike, p_one: ArrayLike) -> Energy:
        """Hard decisions (..., n) in binary Markov noise of order m with a stationary start.

        ``p_one[state]``, of length 2^m, is the probability that the next noise bit is 1. The state
        holds the last m noise bits, the newest in its lowest bit. Length 1 is the BSC.
        """
        hard = _as_hard_bits(hard_bits)
        ones = processes.as_taps(p_one, "p_one")
        if ones.size.bit_count() != 1:
            raise ValueError(f"p_one needs 2^m values, one for each state; got {ones.size}")
        if not ((ones >= 0) & (ones <= 1)).all():
            raise ValueError("p_one must hold probabilities from 0 to 1")
        self = cls._over_noise(hard, potentials.markov_table(ones, hard.shape[-1]))
        return self._made_by(cls.markov, hard, p_one=ones)

    @classmethod
    def from_potentials(
        cls,
        hard_bits: ArrayLike,
        alpha: ArrayLike,
        beta: ArrayLike | None = None,
        *,
        order: int = 1,
    ) -> Energy:
        """The paper's general form over the noise bits z = hard_bits XOR word.

        ``alpha[..., i, z_i]`` has shape (..., n, 2). ``beta[..., i - m, z_(i-m), ..., z_i]`` has
        n - m entries and m + 1 axes of length 2, where m is `order`; None means no memory.
        A potential of +inf forbids its pattern.
        """
        hard = _as_hard_bits(hard_bits)
        n = hard.shape[-1]
        single = _as_potentials(alpha, "alpha", (n, 2))
        if beta is None:
            return cls._over_noise(hard, single)
        order = as_count(order, "order")
        processes.check_order(order, n)
        steps = max(n - order, 0)
        joint = _as_potentials(beta, "beta", (steps, *[2] * (order + 1)))
        joint = joint.reshape(*joint.shape[: -order - 2], steps, 2 << order)
        shape = common_shape(alpha=single.shape[:-2], beta=joint.shape[:-2])
        table = np.tile(np.broadcast_to(single, (*shape, n, 2)), 1 << order)
        table[..., order:, :] += joint
        return cls._over_noise(hard, table)

    @classmethod
    def _over_noise(cls, hard: Bits, table: Reals) -> Energy:
        if np.isinf(table).all(axis=-1).any():
            raise ValueError("the potentials forbid every noise pattern")
        if table.shape[-1] == 2:
            common_shape(hard_bits=hard.shape[:-1], alpha=table.shape[:-2])
            return cls._of((1 - 2.0 * hard) * (table[..., 1] - table[..., 0]), hard=hard)
        return cls._of(np.zeros(hard.shape), table, offset=hard, hard=hard)

    @property
    def hard_bits(self) -> Bits:
        """The hard decisions y, of shape (..., n)."""
        hard = self._llr < 0 if self._hard is None else self._hard
        return self._in_code_order(np.broadcast_to(hard, self._llr.shape).astype(np.uint8))

    def evaluate(self, words: ArrayLike) -> Reals:
        """The energy of code `words` (..., n) in nats, up to a constant for each block.

        The leading axes of `words` broadcast against the batch.
        """
        bits = self._in_sent_order(as_bits(words, "words", self.n))
        common_shape(energy=self.shape, words=bits.shape[:-1])
        return energy_of(bits, self._llr, self._table, self._offset)

    def marginals(self, prior: ArrayLike | None = None) -> Reals:
        """Each bit's LLR (..., n) under the energy and `prior` alone, knowing no code."""
        blocks = Blocks(self, prior)
        return blocks.llrs_out(blocks.marginals())

    def with_prior(self, prior: ArrayLike) -> Energy:
        """This energy with the a priori LLRs `prior` (..., n) added."""
        added = self._in_sent_order(as_blocks(prior, "prior", self.n))
        llr = add_llrs(self._llr, added)
        hard = self._in_sent_order(self.hard_bits)
        joint = self._of(llr, self._table, self._offset, hard, self._positions)
        if self._samples is not None:
            joint._samples = self._samples._replace(prior=self._samples.prior + added)
        return joint

    def scatter(self, positions: ArrayLike, n: int | None = None) -> Energy:
        """The energy of an `n`-bit word whose bit ``positions[t]`` is this energy's bit t.

        This undoes an interleaver. Bits that `positions` leaves out were punctured, and get no
        channel information. Memory still runs in the order of transmission.
        """
        n = self.n if n is None else as_count(n, "n", least=self.n)
        places = np.asarray(positions)
        if places.shape != (self.n,) or places.dtype.kind not in "iu":
            raise ValueError(f"positions must be {self.n} integers, one for each bit sent")
        if places.min() < 0 or places.max() >= n or len(np.unique(places)) != self.n:
            raise ValueError(f"positions must be distinct, and from 0 to {n - 1}")
        sent = self._in_sent_order(places.astype(np.int64))
        order = np.r_[sent, np.setdiff1d(np.arange(n), sent)]

        def padded(array: Any, axis: int = -1) -> Any:
            widths = [(0, 0)] * array.ndim
            widths[axis] = (0, n - self.n)
            return np.pad(array, widths)

        llr, hard = padded(self._llr), None if self._hard is None else padded(self._hard)
        if self.order == 0:
            back = np.argsort(order)
            return self._of(llr.take(back, -1), hard=None if hard is None else hard.take(back, -1))
        moved = None if np.array_equal(order, np.arange(n)) else order
        scattered = self._of(llr, padded(self._table, -2), padded(self._offset), hard, moved)
        scattered._samples = self._samples if n == self.n else None
        if (recipe := self._recipe) is not None and n == self.n:
            before = slice(None) if recipe.positions is None else recipe.positions
            scattered._recipe = recipe._replace(positions=places.astype(np.int64)[before])
        return scattered

    def __getitem__(self, index: Any) -> Energy:
        """The blocks that `index` picks from the batch."""
        picks = index if isinstance(index, tuple) else (index,)

        def picked(array: Any, axes: int) -> Any:
            whole = np.broadcast_to(array, self.shape + array.shape[array.ndim - axes :])
            return whole[(*picks, *[slice(None)] * axes)]

        part = self._of(
            picked(self._llr, 1),
            self._table if self._table.ndim == 2 else picked(self._table, 2),
            self._offset if self._offset.ndim == 1 else picked(self._offset, 1),
            None if self._hard is None else picked(self._hard, 1),
            self._positions,
        )
        if self._samples is not None:
            received, sigma, correlation, prior = self._samples
            part._samples = Samples(
                picked(received, 1), picked(sigma, 0), correlation, picked(prior, 1)
            )
        if self._recipe is not None and not self._recipe.per_block:
            inputs = tuple(picked(each, 1) for each in self._recipe.inputs)
            part._recipe = self._recipe._replace(inputs=inputs)
        return part

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Reals:
        """The LLRs of a memoryless energy."""
        if self.order:
            raise ValueError("an Energy with memory is not an array of LLRs; see its marginals()")
        return np.array(self._llr, dtype=dtype)

    def __repr__(self) -> str:
        return f"Energy(n={self.n}, order={self.order}, shape={self.shape})"


def as_energy(channel: Energy | ArrayLike, n: int) -> Energy:
    """Return what a decoder was given as an `Energy` over `n` bits. An array is not copied."""
    if not isinstance(channel, Energy):
        return Energy._of(as_blocks(channel, "channel", n))
    if channel.n != n:
        raise ValueError(f"the channel energy has length {channel.n}; expected {n}")
    return channel


def _as_hard_bits(values: ArrayLike) -> Bits:
    return as_bits(as_blocks(values, "hard_bits"), "hard_bits").copy()


def _as_potentials(values: ArrayLike, name: str, ending: tuple[int, ...]) -> Reals:
    potentials = as_reals(values, name)
    if potentials.shape[-len(ending) :] != ending:
        expected = ", ".join(map(str, ending))
        raise ValueError(f"{name} has shape {potentials.shape}; expected (..., {expected})")
    if np.isneginf(potentials).any():
        raise ValueError(f"{name} holds -inf; forbid the other patterns with +inf instead")
    return potentials
