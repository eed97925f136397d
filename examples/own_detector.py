"""Turbo equalisation with a detector of your own, beside the built-in channel node."""

import numpy as np

import codes
import iterative
import tcsogrand

code = codes.parse("ebch(16,11)^2")
# Polishing weighs whole words by the channel's energy, which a detector's LLRs do not give.
decoder = iterative.IterativeDecoder(code, polish=False)
taps, frames = [0.8, 0.6], 400
channel, sigma = tcsogrand.ISI(taps), tcsogrand.noise_sigma(2.25, code.rate)

rng = np.random.default_rng(1)
sent = code.encode(rng.integers(0, 2, (frames, code.k)))
order = rng.permutation(code.n)  # Sample t carries bit order[t].
received = channel.transmit(sent[:, order], sigma, seed=rng)


def detect(prior):
    """BCJR for two taps: each bit's LLR, less its own prior. The state is the last bit."""
    prior, x = prior[:, order].T, np.array([1.0, -1.0])
    means = np.tile(taps[1] * x[:, None] + taps[0] * x, (code.n, 1, 1, 1))
    means[0] = taps[0] * x  # Nothing is sent before the frame.
    gamma = -((received.samples.T[..., None, None] - means) ** 2) / (2 * sigma**2)
    gamma += prior[..., None, None] * x / 2  # (time, frame, state, bit)
    alpha, beta = np.zeros((2, code.n + 1, frames, 2))
    for t, u in zip(range(code.n), reversed(range(code.n)), strict=True):
        alpha[t + 1] = np.logaddexp.reduce(alpha[t][:, :, None] + gamma[t], axis=1)
        beta[u] = np.logaddexp.reduce(gamma[u] + beta[u + 1][:, None], axis=2)
    return ((alpha + beta)[1:] @ x - prior).T[:, np.argsort(order)]


def report(name, result):
    print(f"{name}: {(result.word != sent).any(axis=1).sum()} of {frames} frames wrong")


report("built-in channel node", decoder.decode(channel.energy(received).scatter(order)))

first = detect(np.zeros(sent.shape))
state = decoder.start(first)
for layer in 20 * decoder.layers:
    state.update(layer)
    state.set_channel(detect(state.code_extrinsic))  # The checks keep their messages.
report("own detector in the loop", state.result())
report("own detector, once", decoder.decode(first))
