"""The component in a turbo loop of your own. It needs only `codes` and `siso`.

The fast route is `component_for`, float32, and one call for all rows of all frames.
"""

import numpy as np

import codes
import siso

row = codes.ebch(32, 26)
code = codes.product(row, row)
component = siso.component_for(row)

frames, sigma = 1000, 0.65
rng = np.random.default_rng(1)
sent = code.encode(rng.integers(0, 2, (frames, code.k))).reshape(frames, row.n, row.n)
llr = np.float32(2 * (1 - 2.0 * sent + sigma * rng.standard_normal(sent.shape)) / sigma**2)
print(f"channel: {((llr < 0) != sent).sum()} wrong bits")

prior = np.zeros_like(llr)
for half in range(10):
    out = component.decode(llr, prior)
    wrong = (out.app < 0) != sent
    print(
        f"half-iteration {half + 1}: {wrong.sum()} wrong bits in {wrong.any(axis=(1, 2)).sum()} "
        f"frames, mean p_miss {out.p_miss.mean():.1e}"
    )
    # Pass on only what the code added. `out.extrinsic` would count the channel twice.
    prior = (0.56 + 0.02 * half) * out.code_extrinsic
    llr, prior, sent = llr.swapaxes(1, 2), prior.swapaxes(1, 2), sent.swapaxes(1, 2)
