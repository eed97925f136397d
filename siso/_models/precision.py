"""The linear term of a Gaussian energy: a banded matrix applied to each received block."""

from _tcsogrand.arguments import Reals
from _tcsogrand.jit import kernel


@kernel
def apply_bands(below: Reals, above: Reals, samples: Reals, gain: Reals, out: Reals) -> None:
    """Set each row of `out` to ``gain * B @ samples``.

    ``below[d, i]`` is B[i, i - d], and ``above[d, i]`` is B[i - d, i] for d of at least 1.
    """
    n = samples.shape[1]
    for block in range(len(samples)):
        x, y, scale = samples[block], out[block], gain[block]
        for i in range(n):
            y[i] = scale * below[0, i] * x[i]
        for d in range(1, min(len(below), n)):
            later_x, later_y, lower, upper = x[d:], y[d:], below[d, d:], above[d, d:]
            for i in range(n - d):
                later_y[i] += scale * lower[i] * x[i]
            for i in range(n - d):
                y[i] += scale * upper[i] * later_x[i]
