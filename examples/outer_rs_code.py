"""How often an outer RS(544,514) code fails, behind an inner Hamming code on PAM4 with 1+D.

The outer code fails on more than 15 wrong 10-bit symbols. Splitting needs no decoder for it.
"""

import numpy as np

import codes
import siso
import tcsogrand

inner = codes.ebch(128, 120)
decoder = siso.CoveredSOGRAND(inner, listing="auto")
taps = np.array([1, 1]) / 2**0.5
channel = tcsogrand.Modulated(tcsogrand.ISI(taps), "pam4")
blocks, symbols = -(-5440 // inner.k), inner.n // 2


def fails(z, ebn0):
    """The signs of some of the noise are the message, so that splitting can move that too."""
    message, noise = z[..., : inner.k] < 0, z[..., inner.k :]
    sent = channel.modulation.modulate(inner.encode(message))
    signal = taps[0] * sent
    signal[..., 1:] += taps[1] * sent[..., :-1]
    sigma = tcsogrand.noise_sigma(ebn0, 2 * inner.rate * 514 / 544)
    energy = channel.energy(tcsogrand.Received(signal + sigma * noise, sigma, n=inner.n))
    wrong = (inner.extract(decoder.decode(energy).word) != message).reshape(len(z), -1)
    return wrong[:, :5440].reshape(len(z), 544, 10).any(axis=2).sum(axis=1) > 15


# A quick look. For lower rates add levels, leave `particles` out, and give it `seconds`.
shape = blocks, inner.k + symbols
print(tcsogrand.rare_event(fails, shape, [11, 11.5, 12], particles=16, replicas=5))
