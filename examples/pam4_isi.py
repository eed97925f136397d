"""PAM4 through intersymbol interference, with and without modelling it."""

import numpy as np

import codes
import iterative
import tcsogrand

code = codes.parse("ebch(32,26)^2")
decoder = iterative.IterativeDecoder(code)
channel = tcsogrand.Modulated("isi:0.96,0.28", "pam4")
sigma = tcsogrand.noise_sigma(5.25, code.rate * channel.modulation.bits)

rng = np.random.default_rng(1)
sent = code.encode(rng.integers(0, 2, (300, code.k)))
received = channel.transmit(sent, sigma, seed=rng)
energy = channel.energy(received)  # Two bits a symbol and one symbol of memory: order 3

for name, evidence in [
    ("ISI modelled in the loop", energy),
    ("equalised once", energy.marginals()),
    ("ISI taken as noise", channel.modulation.llrs(received.samples, np.hypot(sigma, 0.28))),
]:
    wrong = (decoder.decode(evidence).word != sent).any(axis=1).sum()
    print(f"{name}: {wrong} of {len(sent)} frames wrong")
