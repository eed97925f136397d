"""The test of fit: whether a capture holds words of its code, and so which frames to trust.

`p_correct` takes the code and the model for granted. This test does not:

1. A frame's *evidence* is log(2^(n-k) P(codeword | LLRs)): how much likelier the code makes it than
   free bits would. For free bits its exponential has a mean of 1, at any scale of the LLRs.
   Stretches of frames fit where their evidence adds up.
2. Frames of a related code share some checks, and so gain a little. But decoding then overturns
   stronger bits than the LLRs allow, or the same bit in frame after frame, or leaves ties.
3. A stretch may hold single foreign frames. Their share is estimated, and a frame's own evidence
   must outweigh it.
4. Frames that are far weaker than those that plainly fit, as in the gaps between bursts, have next
   to no evidence either way. They form stretches of their own, and borrow none from the bursts.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import codes
from _tcsogrand.arguments import Reals
from _tcsogrand.bits import Bits
from siso import Energy
from siso._contract import explain, flipped_llrs, scaled

Flags = NDArray[np.bool_]

# In nats. Noise gives x with a chance under e^-x. A capture needs the second, or if it is too short
# ever to have much more, the first, or half of what it can have.
_LEAST_NEEDED, _NEEDED = 3.0, 6.0
# What it takes to begin or to end a stretch, the least of one frame, and that of no codeword.
_SWITCH, _WORST, _FAILED = 7.0, -4.0, -1.0
_OVERWHELMING = 25.0  # a frame. No related code shares so many checks and still decodes.
_SIGNIFICANT = 5.0
_ALWAYS, _STUCK_BITS = 0.8, 4  # a share of the frames. Fewer such bits may be a receiver's fault.
_FEW_FOREIGN = 0.15  # A related code leaves a half or more of its frames foreign.
_LIKELY, _FEWEST_LIKELY = 0.501, 0.25  # a `p_correct`, and the share of fitting frames that have it
# The true LLRs may be down to this share of the given ones, or that of what their sizes alone say.
_LEAST_SCALE, _LEAST_OF_BLIND = 0.36, 0.62
_NEAR_ONE = 0.35  # the logarithm of a scale that is not worth decoding again for
_SCALES = 2.0 ** (np.arange(-80, 41) / 8)
_FAR_WEAKER = 5.0  # deviations of a frame's level
_CLEARLY_WEAKER = 0.9  # a share of the usual level, for captures in which it never varies
_DEVIATION_A_MAD = 1.48  # of a normal value, in median absolute deviations
_LARGEST_LLR = 1e12  # Squares of larger ones could overflow.
_HEAD_BITS, _FEWEST_FRAMES = 1 << 15, 8
_STRONG_PERIOD = 64  # checks. Noise never decodes to a period with so many.


class Judged(NamedTuple):
    """Frames or periods, one a row, over all n bits. `redo` decodes some rows' energies again."""

    energy: Energy
    word: Bits
    valid: Flags
    p_correct: Reals | None
    redo: Callable[[Energy, slice], "Judged"] | None


class _Weighed(NamedTuple):
    evidence: Reals
    likely: Flags
    valid: Flags
    signed: Reals  # LLRs at the given scale, positive where the word agrees


class Fit:
    """Judges a capture batch by batch. With `blind`, its LLRs are those of BPSK in white noise."""

    def __init__(self, code: codes.Code, blind: bool) -> None:
        self._nats, self._blind = (code.n - code.k) * math.log(2), blind
        self._is_stream = isinstance(code, codes.CoupledCode)
        self._sure_if_valid = self._is_stream and code.n - code.k >= _STRONG_PERIOD
        self._lead = math.nan  # of "fits" over "does not", after the frames so far
        self._weak_lead = -_NEEDED  # the same among weak frames
        self._usual = 0.0  # the median size of LLRs in frames that plainly fit
        self._floor = 0.0  # the level below which a frame is weak
        self.scale = 1.0
        self.frames = self.fitting = 0
        self.evidence = 0.0

    def trusted(self, batch: Judged) -> Flags:
        """Those of the next frames that are likely codewords, in a stretch that fits."""
        if not self.frames:
            most = len(batch.word) * self._nats
            self._lead = -min(max(most / 4, _LEAST_NEEDED), _NEEDED, most / 2)
            self.scale = self._best_scale(batch)
        weighed = self._weigh(batch, self.scale, slice(None))
        weak, fits = self._weak(weighed), np.empty(len(batch.word), np.bool_)
        fits[~weak], self._lead = _stretches(weighed.evidence[~weak], self._lead)
        fits[weak], self._weak_lead = _stretches(weighed.evidence[weak], self._weak_lead)
        decoded = fits & weighed.valid
        share = _foreign_share(weighed.evidence[decoded])
        own = weighed.evidence > max(math.log(share / (1 - share)), _WORST)
        if not self._is_plausible(weighed, decoded & own if share < _FEW_FOREIGN else decoded):
            fits[:] = False
        elif share >= _FEW_FOREIGN:
            fits &= own
        self.frames, self.fitting = self.frames + len(fits), self.fitting + int(fits.sum())
        self.evidence += float(weighed.evidence.sum())
        return fits & own & weighed.likely & batch.valid

    def _weak(self, weighed: _Weighed) -> Flags:
        """The frames whose level is far below that of the latest ones with much evidence.

        A level is the mean size of LLRs, cut off at the usual size so that loud noise is weak too.
        """
        sizes = np.minimum(abs(weighed.signed), _LARGEST_LLR)
        plain = weighed.likely & (weighed.evidence > min(self._nats / 2, _OVERWHELMING))
        if plain.any() and not self._is_stream:
            known = sizes[np.flatnonzero(plain)[: max(_HEAD_BITS // len(sizes.T), _FEWEST_FRAMES)]]
            self._usual = float(np.median(known))
            cut = known.clip(max=self._usual)
            middle = np.median(levels := cut.mean(axis=1))
            within = np.median(cut.std(axis=1)) / math.sqrt(sizes.shape[1])
            spread = max(_DEVIATION_A_MAD * np.median(abs(levels - middle)), within)
            self._floor = float(min(middle - _FAR_WEAKER * spread, _CLEARLY_WEAKER * middle))
        return sizes.clip(max=self._usual).mean(axis=1) < self._floor

    def _weigh(self, batch: Judged, scale: float, rows: slice) -> _Weighed:
        energy, own = batch.energy[rows], batch.word[rows]
        energy = energy if scale == 1 else scaled(energy, scale)
        if batch.redo and (scale != 1 or batch.p_correct is None):
            batch, rows = batch.redo(energy, rows), slice(None)
        word, valid = batch.word[rows], batch.valid[rows]
        with np.errstate(invalid="ignore", over="ignore"):
            loss, llr = explain(energy, word)
        evidence = np.nan_to_num(self._nats - loss, nan=_WORST)
        likely = valid & (word == own).all(axis=1)
        if batch.p_correct is None:
            likely &= (evidence > 0) | self._sure_if_valid
        else:  # P(codeword) is P(word) over p_correct. If that is next to 0, it is only a guess.
            chance = batch.p_correct[rows]
            evidence, likely = evidence - np.log(chance.clip(0.02, 1)), likely & (chance > _LIKELY)
        evidence = np.maximum(evidence, 2 * _OVERWHELMING if self._sure_if_valid else _WORST)
        signed = flipped_llrs(llr, word) / scale
        return _Weighed(np.where(valid, evidence, _FAILED), likely, valid, signed)

    def _best_scale(self, batch: Judged) -> float:
        """The factor on the LLRs that gives the first frames the most evidence."""
        rows = slice(max(_HEAD_BITS // batch.word.shape[1], _FEWEST_FRAMES))
        first = self._weigh(batch, 1.0, rows)
        fits = _stretches(first.evidence, self._lead)[0] & first.valid
        signed = first.signed[fits if fits.any() else first.valid]
        # A decoder overturns less than the noise did, so this is too high if many frames are wrong.
        rough = float(_SCALES[np.argmin(_log_losses(signed))]) if signed.size else 1.0
        if abs(math.log(rough)) < _NEAR_ONE or np.median(first.evidence) > 2 * _OVERWHELMING:
            return 1.0
        price = min(1.0, len(first.valid) * self._nats / 10)
        totals = {
            x: self._weigh(batch, x, rows).evidence.sum() - price for x in (rough**0.5, rough)
        }
        totals[1.0] = first.evidence.sum()
        return max(totals, key=totals.__getitem__)

    def _is_plausible(self, weighed: _Weighed, rows: Flags) -> bool:
        """Whether these frames were put right as noise would have made it necessary."""
        if not rows.any():
            return True
        if np.median(weighed.evidence[rows]) > _OVERWHELMING:
            # A fixed offset that is near a codeword still decodes, by overturning the same bits.
            always = np.mean(weighed.signed[rows] < 0, axis=0) > _ALWAYS
            return bool(rows.sum() < _FEWEST_FRAMES or always.sum() < _STUCK_BITS)
        if weighed.likely[rows].mean() < _FEWEST_LIKELY and not self._is_stream:
            return False
        signed = weighed.signed[rows]
        blind = _blind_scale(signed) if self._blind else None
        least = _LEAST_SCALE if blind is None else _LEAST_OF_BLIND * min(blind, 1)
        losses = _log_losses(signed)
        if losses[least <= _SCALES].min() > losses.min() + _SIGNIFICANT:
            return False
        overturned = np.count_nonzero(signed < 0, axis=0)
        worst = abs(signed[:, overturned.argmax()]) * _SCALES[losses.argmin()]
        expected = np.sum(np.exp(-np.logaddexp(0, worst)))
        return bool(overturned.max() < max(len(signed) / 4, 3 * expected + _SIGNIFICANT))


def _stretches(evidence: Reals, lead: float) -> tuple[Flags, float]:
    """The frames that the likeliest division into stretches says fit, and the last one's lead."""
    values, leads = evidence.tolist(), []
    for value in values:
        lead = min(max(lead, -_SWITCH), _SWITCH) + value
        leads.append(lead)
    fits, later = np.empty(len(values), np.bool_), 0.0
    for index in reversed(range(len(values))):
        fits[index] = leads[index] + later > 0
        later = min(max(later + values[index], -_SWITCH), _SWITCH)
    return fits, lead


def _foreign_share(evidence: Reals) -> float:
    """The likeliest share of free bits among frames with this evidence, if it is significant."""
    shares = np.geomspace(math.exp(_WORST - 1), 0.5, 20)[:, None]
    likelihoods = np.logaddexp(np.log(shares), np.log1p(-shares) + evidence).sum(axis=1)
    likelihoods[0] += _SIGNIFICANT
    return float(shares[likelihoods.argmax(), 0])


def _log_losses(signed: Reals) -> Reals:
    """The sum of log(1 + exp(-scale * signed)) at each of `_SCALES`, from a histogram."""
    with np.errstate(over="ignore"):
        counts = np.bincount(signed.astype(np.float32).view(np.uint32).ravel() >> 19)
    bins = np.flatnonzero(counts).astype(np.uint32)
    middles = np.nan_to_num(((bins << 19) | (1 << 18)).view(np.float32), nan=1e30).astype(float)
    return np.logaddexp(0, -_SCALES[:, None] * middles) @ counts[bins]


def _blind_scale(signed: Reals) -> float | None:
    """The factor that makes these true LLRs of Gaussian noise, from two quantiles of their sizes.

    None if they are too few, or too coarsely quantised, to tell.
    """
    sizes = abs(signed.ravel()[: 4 * _HEAD_BITS])
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    if len(sizes) < 200:
        return None
    low, high = np.quantile(sizes, [0.15, 0.6])
    if len(np.unique(sizes[sizes <= high])) < 8:
        return None
    means, lows, highs = _folded_normal()
    mean = np.interp(low / high, lows / highs, means)  # in deviations
    return float(2 * mean * np.interp(mean, means, highs) / high)


@cache
def _folded_normal() -> tuple[Any, ...]:
    """For some means, the two quantiles of the size of a normal value of deviation 1."""
    from scipy.special import chndtrix

    means = np.geomspace(0.5, 30, 60)
    return means, *(np.sqrt(chndtrix(share, 1, means**2)) for share in (0.15, 0.6))
