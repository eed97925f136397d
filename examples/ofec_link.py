"""An oFEC link: four encoders, the interleaver, and 16-QAM on two polarisations."""

import numpy as np

import tcsogrand

link = tcsogrand.OFECLink("qam16")
rng = np.random.default_rng(1)
payload = rng.integers(0, 2, 8 * link.payload_bits)
line = link.encode(payload)
symbols = link.modulate(line)  # (count, 2), for X and Y

sigma = tcsogrand.noise_sigma(12.45, 1)  # Es/N0 in dB
noise = rng.standard_normal((*symbols.shape, 2)) @ [sigma, 1j * sigma]
llr = link.llrs(symbols + noise, sigma)
before = (llr < 0) != line
print(f"before decoding: {before.sum()} wrong bits, a BER of {before.mean():.2e}")

# At both ends of an oFEC stream some bits have one check, not two. Leave out a block of each.
after = (link.decode(llr) != payload)[link.payload_bits : -link.payload_bits]
print(f"after three passes: {after.sum()} wrong bits in {after.size:,}")
