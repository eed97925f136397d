"""Estimates of small random cases beside their exact answers.

    python benchmarks/audit.py --draw 7 --cases 120

A case has a code, perhaps with punctured or filler bits, a channel, a model and a modulation. On
hard decisions the answer is a sum over all words and all noise. In fading it is a closed form. In
Gaussian noise it lies between two bounds, and a case is drawn again unless they are within 4%.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from audit_answers import all_bits, in_fading, in_gaussian_noise, noise_law, numbers
from measure import print_table
from scipy import stats

import codes
import tcsogrand
from tcsogrand._sent_bits import in_code_order

_NAMED = [
    *("hamming(7,4)", "ebch(8,4)", "bch(7,1)", "bch(15,5)", "bch(15,7)", "reed_muller(1,4)"),
    *("spc(6)", "spc(3)*spc(4)", "spc(3)^2", "spc(3)*hamming(7,4)", "spc(4)*bch(7,1)"),
]
_LONG = [
    *("shorten(ebch(32,26),11)", "shorten(bch(31,21),8)", "random_linear(22,14,seed=1)"),
    *("spc(5)^2", "spc(4)*spc(6)", "spc(3)*spc(8)"),
]
_MODULATIONS = ["bpsk", "bpsk", "bpsk", "qpsk", "pam4", "psk8", "qam16"]
_MOST_ENUMERATED = 17  # message bits and sent bits together
_LARGEST_TRELLIS = 12  # bits of the decoder's state, so that a case takes seconds
_TIGHT, _REPLICAS = 1.04, 8


class Case(NamedTuple):
    name: str
    job: dict[str, Any]  # arguments of `simulate_rare`
    exact: float


def draw_case(draw: int, number: int) -> Case:
    rng = np.random.default_rng([draw, number])
    kinds = _gaussian, _hard, _gaussian, _mismatched, _hard, _mismatched, _fading, _long
    kind = kinds[number % len(kinds)]
    while (case := kind(rng)) is None:
        pass
    return case


def _code(rng: Any) -> tuple[str, Any]:
    if rng.random() < 0.6:
        code = codes.parse(name := str(rng.choice(_NAMED)))
    else:
        k, checks = rng.integers(2, 7), rng.integers(4, 11)
        matrix = np.hstack([np.eye(k, dtype=int), rng.integers(2, size=(k, checks))])
        code = codes.LinearCode.from_generator(rng.permutation(matrix, axis=1))
        name = f"random({code.n},{code.k})"
    if (change := rng.choice(["", "", "puncture", "filler"])) and code.k > 2:
        bits = np.sort(rng.choice(code.n, rng.integers(1, 2 + code.n // 5), replace=False))
        code = codes.filler(code, bits) if change == "filler" else codes.filler(code, [])
        code = code.puncture(bits) if change == "puncture" else code
        name = f"{change}({name},{bits.tolist()})"
    words = _sent_words(code)
    return (name, code) if len(np.unique(words, axis=0)) == len(words) > 1 else _code(rng)


def _sent_words(code: Any) -> Any:
    return code.encode(all_bits(code.k))[:, getattr(code, "sent", slice(None))]


def _noise(rng: Any) -> str:
    second, third = rng.uniform(-0.9, 0.9), rng.uniform(-0.4, 0.4)
    kinds = [f"gauss-markov:{second:.2f}", f"isi:1,{second:.2f}", f"isi:1,{second:.2f},{third:.2f}"]
    return str(rng.choice(["awgn", *kinds], p=[0.25, 0.4, 0.2, 0.15]))


def _mismatched(rng: Any) -> Case | None:
    channel = model = _noise(rng)
    while model == channel:
        kind, _, values = channel.partition(":")
        nearby = (f"{float(x) * rng.uniform(0.6, 1.1):.2f}" for x in values.split(",") if x)
        model = str(rng.choice(["awgn", _noise(rng), f"{kind}:{','.join(nearby)}".strip(":")]))
    return _gaussian(rng, channel, model)


def _gaussian(rng: Any, channel: str = "", model: str = "") -> Case | None:
    channel, (name, code) = channel or _noise(rng), _code(rng)
    model, modulation = model or channel, _modulation(rng)
    order = modulation.bits * (1 + model.count(",") + model.count("markov"))
    if code.k > 7 or order > 8 or code.n - code.k + order > _LARGEST_TRELLIS:
        return None
    symbols, wanted = modulation.modulate(_sent_words(code)), 10 ** -rng.uniform(7, 16)
    for ebn0 in range(6, 40, 2):
        sigma = tcsogrand.noise_sigma(ebn0, code.k / symbols.shape[1])
        low, high = in_gaussian_noise(symbols.astype(complex), channel, model, sigma)
        if high < wanted:
            break
    if not 1e-25 < low <= high < min(wanted, _TIGHT * low):
        return None
    job = {"code": code, "channel": channel, "ebn0": ebn0, "modulation": modulation}
    name = f"{name}, {modulation}, {channel} as {model}, {ebn0} dB"
    return Case(name, job | {"model": model, "decoder": "exact-map"}, (low + high) / 2)


def _long(rng: Any) -> Case | None:
    """A code that the estimator does not enumerate, punctured. All its words fare alike."""
    code = codes.parse(name := str(rng.choice(_LONG)))
    code = code if isinstance(code, codes.ProductCode) else codes.filler(code, [])
    bits = np.sort(rng.choice(code.n, rng.integers(1, 5), replace=False))
    code, ebn0 = code.puncture(bits), int(rng.integers(9, 14))
    symbols, sigma = 1 - 2.0 * _sent_words(code), tcsogrand.noise_sigma(ebn0, code.rate)
    if (symbols[1:] > 0).all(axis=1).any():
        return None
    low, high = in_gaussian_noise(symbols, "awgn", "awgn", sigma, sent_words=1)
    job = {"code": code, "ebn0": ebn0, "decoder": "exact-map"}
    name = f"puncture({name},{bits.tolist()}), awgn, {ebn0} dB"
    return Case(name, job, (low + high) / 2) if 1e-25 < low <= high < _TIGHT * low else None


def _modulation(rng: Any) -> Any:
    """The decoder gets the exact energy of its symbols."""
    return tcsogrand.parse_modulation(f"{rng.choice(_MODULATIONS)}/loop")


def _fading(rng: Any) -> Case | None:
    """Repetition codes side by side, each on symbols of its own, so they fail independently."""
    modulation, blocks, ebn0 = _modulation(rng), rng.integers(1, 4), int(rng.integers(25, 45))
    owner = np.repeat(rng.integers(blocks, size=rng.integers(4, 11)), modulation.bits)
    matrix = (owner == np.arange(blocks)[:, None]) & (rng.random(len(owner)) < 0.8)
    if not matrix.any(axis=1).all() or len(owner) > 20:
        return None
    code = codes.LinearCode.from_generator(matrix.astype(int))
    sigma = tcsogrand.noise_sigma(ebn0, code.rate * modulation.bits)
    steps = modulation.modulate(matrix) - modulation.modulate(0 * matrix)
    exact = -np.expm1(sum(np.log1p(-in_fading(each, sigma)) for each in steps))
    job = {"code": code, "channel": "rayleigh", "ebn0": ebn0, "modulation": modulation}
    name = f"repetitions {matrix.sum(axis=1)}, {modulation}, rayleigh"
    return (
        Case(f"{name}, {ebn0} dB", job | {"decoder": "exact-map"}, exact) if exact > 1e-25 else None
    )


def _hard(rng: Any) -> Case | None:
    (name, code), rare, leave = _code(rng), 10 ** -rng.uniform(3, 7), rng.uniform(0.15, 0.8)
    kinds = [f"bsc:{rare:.2g}", f"bec:{rare**0.5:.2g}", f"markov:{rare:.2g},{leave:.2f}"]
    hidden = f"{rare * 10 ** rng.uniform(-2, 1):.2g},{rng.uniform(0.2, 0.5):.2f}"
    kinds.append(f"gilbert-elliott:{rare:.2g},{leave / 2:.2f},{hidden}")
    channel = model = str(rng.choice(kinds, p=[0.25, 0.1, 0.35, 0.3]))
    if "bec" not in channel and rng.random() < 0.3:
        model = str(rng.choice(["bsc:0.01", f"markov:0.001,{rng.uniform(0.2, 0.8):.2f}"]))
    if code.k + _sent_words(code).shape[1] > _MOST_ENUMERATED:
        return None
    exact = enumerated(code, channel, model, decoder := tcsogrand.make_decoder(code, "exact-map"))
    job = {"code": code, "channel": channel, "model": model, "decoder": decoder}
    if channel.startswith("bsc") and rng.random() < 0.5:  # The same flips, as signs of samples
        p, rate = numbers(channel)[0], code.k / _sent_words(code).shape[1]
        snrs = {
            "awgn": stats.norm.isf(p) ** 2 / 2,
            "rayleigh": (1 - 2 * p) ** 2 / (4 * p * (1 - p)),
        }
        channel = str(rng.choice(list(snrs)))
        job |= {"channel": channel, "ebn0": 10 * np.log10(snrs[channel] / rate)}
    return Case(f"{name}, {channel} as {model}", job, exact) if exact > 1e-25 else None


def enumerated(code: Any, channel: str, model: str, decoder: Any) -> float:
    """The error rate of any decoder on hard decisions, from all words and all noise."""
    sent, total = getattr(code, "sent", np.arange(code.n)), 0.0
    noise, receiver = all_bits(len(sent)), tcsogrand.parse_channel(model)
    chances = noise_law(channel, noise)
    for word in code.encode(all_bits(code.k)):
        samples = (1 - 2.0 * word[sent]) * (1 - noise * (1.0 if "bec" in channel else 2.0))
        evidence = receiver.energy(tcsogrand.Received(samples))
        decoded = decoder.decode(in_code_order(evidence, sent, code.n)).word
        total += chances[(decoded != word).any(axis=1)].sum()
    return total / 2**code.k


def estimate(case: Case, seed: int) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return tcsogrand.simulate_rare(**case.job, replicas=_REPLICAS, seed=seed, workers=1)[0]


def report(draw: int = 0, cases: int = 120) -> None:
    """Print the cases that miss or carry a doubt, and then the three figures."""
    silent = doubted = held = 0

    def rows() -> Iterator[list[object]]:
        nonlocal silent, doubted, held
        for number in range(cases):
            point = estimate(case := draw_case(draw, number), number)
            ratio, holds = (
                point.fer / case.exact,
                point.interval[0] <= case.exact <= point.interval[1],
            )
            silent += not (0.5 <= ratio <= 2 or point.doubts)
            doubted, held = doubted + bool(point.doubts), held + holds
            if point.doubts or not holds or not 0.5 <= ratio <= 2:
                doubts = ", ".join(point.doubts) or "-"
                yield [number, case.name, f"{case.exact:.1e}", f"{ratio:.3g}", holds, doubts]

    header = ["case", "setting", "answer", "estimate / answer", "held", "doubts"]
    print_table("Estimates that miss or are in doubt", header, rows())
    header = ["cases", "off by over 2 times without a doubt", "with a doubt", "intervals that hold"]
    print_table("The audit", header, [[cases, silent, doubted, held]])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--draw", type=int, default=0, help="the seed of the cases")
    parser.add_argument("--cases", type=int, default=120)
    report(**vars(parser.parse_args()))
