"""Extrinsic information transfer (EXIT): a component's curve, and a decoder's trajectory."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.arguments import Reals, as_reals
from _tcsogrand.bits import Bits, as_bits
from _tcsogrand.priors import gaussian_llrs
from _tcsogrand.seed import Seed
from iterative._decoder import IterativeDecoder
from iterative._engine.components import Component
from iterative._exit.information import mutual_information
from iterative._state import DecoderState
from siso import Energy


class ExitCurve(NamedTuple):
    """Mutual information with the sent bits, from 0 to 1, at each point of a curve."""

    prior: Reals  #: of the Gaussian a priori LLRs
    extrinsic: Reals  #: of ``app - prior``, which includes the channel
    code_extrinsic: Reals  #: of what the code adds


class ExitTrajectory(NamedTuple):
    """Mutual information with the sent bits, from 0 to 1, at each step of a decoder."""

    input: Reals  #: of what the step's checks were given: the channel and the other checks
    code_extrinsic: Reals  #: of what they returned
    app: Reals  #: of the whole frame after the step


def exit_curve(
    code: codes.LinearCode,
    words: ArrayLike,
    channel: Energy | ArrayLike | None = None,
    *,
    component: Component = None,
    prior: ArrayLike | None = None,
    seed: Seed = None,
) -> ExitCurve:
    """Measure the EXIT curve of one check, as an `IterativeDecoder` would run it.

    Args:
        code: the component code.
        words: (..., n) random codewords. 100,000 bits give each point to about 0.005.
        channel: what was received for them, as an `Energy` with any memory or as LLRs (..., n).
            With None, the check has its a priori LLRs alone.
        component: as for `IterativeDecoder`.
        prior: the a priori information of each point; by default 21 points from 0 to 1.
        seed: for the a priori LLRs. All points share their noise, so the curve is smooth.

    >>> import codes, numpy as np
    >>> code = codes.spc(4)
    >>> words = code.encode(np.random.default_rng(0).integers(0, 2, (5000, code.k)))
    >>> exit_curve(code, words, prior=[0, 0.7, 1], seed=1).code_extrinsic.round(1)
    array([0. , 0.4, 1. ])
    """
    levels = np.linspace(0, 1, 21) if prior is None else as_reals(prior, "prior").flatten()
    if not ((levels >= 0) & (levels <= 1)).all():
        raise ValueError(f"prior must hold mutual information from 0 to 1; got {prior!r}")
    if not isinstance(code, codes.LinearCode):
        raise ValueError(f"an EXIT curve needs a linear code, not {type(code).__name__}")
    check = codes.TannerCode.from_checks(code.n, [(code, range(code.n))])
    decoder = IterativeDecoder(check, component=component, scale=1.0)
    given = np.zeros(np.shape(words)) if channel is None else channel
    sent = _codewords(decoder.start(given), words)
    noise = np.random.default_rng(seed).standard_normal(sent.shape)
    points = np.empty((2, len(levels)))
    for index, level in enumerate(levels):
        state = decoder.start(given, gaussian_llrs(sent, level, noise))
        state.update(check.checks)
        outputs = state.extrinsic, state.output(check.checks[0]).code_extrinsic
        points[:, index] = [mutual_information(llr, sent) for llr in outputs]
    return ExitCurve(levels, *points)


def exit_trajectory(
    decoder: IterativeDecoder, words: ArrayLike, channel: Energy | ArrayLike
) -> ExitTrajectory:
    """Decode `channel`, received for the random codewords `words` (..., n), and measure each step.

    The steps are `decoder.layers`, over and over. All frames go on until all have converged at
    the end of an iteration, or for `decoder.max_iterations`. Nothing is polished.
    """
    if callable(decoder.schedule):
        raise ValueError("a trajectory needs the same steps for all frames; use a fixed schedule")
    state, code = decoder.start(channel), decoder.code
    sent, points = _codewords(state, words), []
    for _ in range(decoder.max_iterations if code.checks else 0):
        for layer in decoder.layers:
            state.update(layer)
            outputs = [state.output(check)[:2] for check in layer]
            app, added = np.concatenate(outputs, axis=-1)
            bits = sent[..., np.concatenate([code.bits(check) for check in layer])]
            pairs = (app - added, bits), (added, bits), (state.app, sent)
            points.append([mutual_information(*pair) for pair in pairs])
        if state.converged.all():
            break
    return ExitTrajectory(*np.reshape(points, (-1, 3)).T)


def _codewords(state: DecoderState, words: ArrayLike) -> Bits:
    sent, shape = as_bits(words, "words", state.code.n), state.word.shape
    if sent.shape != shape or not sent.size:
        raise ValueError(f"words has shape {sent.shape}; expected {shape}, and at least one word")
    if not state.code.contains(sent).all():
        raise ValueError("words holds a word that is not in the code; give the codewords sent")
    return sent
