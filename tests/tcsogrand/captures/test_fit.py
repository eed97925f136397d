"""What `decode` trusts: good captures, and none that is noise or was made in another way."""

import csv
import shlex
from pathlib import Path

import numpy as np
import pytest

import codes
import tcsogrand
from iterative import CalibrationWarning
from siso import Energy
from siso._contract import explain
from tcsogrand._cli import cli

GOOD = [
    ("spc(8)", 5),
    ("hamming(7,4)", 3),
    ("ebch(32,26)", 4.5),
    ("crc(64,0x11021)", 3.5),
    ("golay(24)", 2.5),
    ("ebch(16,11)^2", 3),
    ("random_gldpc(240,spc(6),3,seed=1)", 3),
]


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sent(code, ebn0, count=300, channel="awgn"):
    code, channel = codes.parse(code), tcsogrand.parse_channel(channel)
    messages = np.random.default_rng(0).integers(2, size=(count, code.k))
    received = channel.transmit(
        code.encode(messages), tcsogrand.noise_sigma(ebn0, code.rate), seed=1
    )
    return messages, received, channel


def llrs(code, ebn0, count=300, channel="awgn"):
    messages, received, channel = sent(code, ebn0, count, channel)
    return messages, channel.energy(received)


def decode(code, values, **options):
    """The report, the messages, and which are trusted."""
    np.save("in.npy", values)
    report = tcsogrand.decode(code, "in.npy", "out.npy", status="status.csv", **options)
    with open("status.csv") as file:
        trusted = np.array([row["trusted"] == "1" for row in csv.DictReader(file)])
    assert trusted.sum() == report.trusted
    return report, np.load("out.npy"), trusted


def misfit(code, values, **options):
    with pytest.warns(CalibrationWarning, match="does not fit"):
        report, _, trusted = decode(code, values, **options)
    assert not report.fits and trusted.mean() <= 0.05
    assert str(report).startswith(f"{report.trusted} of") and "to a codeword" not in str(report)
    return report


def test_the_surprise_of_a_word_is_its_exact_posterior():
    from brute_force import all_words

    words, rng = all_words(8), np.random.default_rng(0)
    for size in 1, 300:
        energy = Energy.isi(size * rng.normal(size=8), 0.7, [0.4, 0.8, 0.4]).scatter(
            rng.permutation(8)
        )
        costs = energy.evaluate(words)
        surprises = explain(energy.with_prior(np.zeros(words.shape)), words.astype(np.uint8))[0]
        assert surprises == pytest.approx(costs + np.logaddexp.reduce(-costs), abs=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form", ["true", "halved", "doubled", "three bits", "faded", "faded and doubled"]
)
@pytest.mark.parametrize(("code", "ebn0"), GOOD)
def test_the_right_frames_of_a_good_capture_are_trusted(code, ebn0, form):
    messages, llr = llrs(code, *((ebn0 + 6, 300, "rayleigh") if "faded" in form else (ebn0,)))
    llr *= 0.5 if form == "halved" else 2 if "doubled" in form else 1
    if form == "three bits":
        step = abs(llr).mean() / 2.5
        llr = step * (np.floor(llr / step).clip(-4, 3) + 0.5)
    report, decoded, trusted = decode(code, llr)
    right = (decoded == messages).all(axis=1)
    assert report.fits and np.mean(trusted & ~right) < 0.08
    if form == "three bits":
        # Coarse LLRs leave ties, which rounding decides and which are not to be trusted. A tied
        # word cannot win both when the LLRs are nudged one way and when they are nudged the other.
        nudge = 1e-3 * np.random.default_rng(0).normal(size=llr.shape)
        for nudged in llr + nudge, llr - nudge:
            right &= (decode(code, nudged)[1] == messages).all(axis=1)
    assert trusted[right].mean() >= (0.98 if form == "three bits" else 0.97)


@pytest.mark.parametrize("size", [1, 6])
@pytest.mark.parametrize("code", [code for code, _ in GOOD] + ["staircase(ebch(16,11))"])
def test_noise_is_not_trusted(code, size):
    noise = size * np.random.default_rng(2).normal(size=(100, codes.parse(code).n))
    report = misfit(code, noise)
    assert "No other" in report.warning and not report.advice


@pytest.mark.parametrize("ebn0", [4, 7, 12])
@pytest.mark.parametrize(
    ("true", "assumed"),
    [
        ("crc(64,0x18005)", "crc(64,0x11021)"),  # Both are even.
        ("ebch(32,26)", "ebch(32,21)"),  # A subcode
        ("bch(63,51,field=0x61)", "bch(63,51)"),
        ("ebch(32,26)", "reed_muller(3,5)"),
        ("ebch(16,11)^2", "ebch(16,7)^2"),
    ],
)
def test_frames_of_another_code_are_not_trusted(true, assumed, ebn0):
    misfit(assumed, llrs(true, ebn0, 100)[1])


def test_a_capture_that_turns_to_noise_is_trusted_up_to_there():
    _, llr = llrs("ebch(32,21)", 5)
    llr[150:] = np.roll(llr[150:], 3)
    with pytest.warns(CalibrationWarning, match="in 1[45]. of its frames"):
        trusted = decode("ebch(32,21)", llr)[2]
    assert trusted[:145].all() and not trusted[155:].any()


def test_memory_hard_bits_and_a_decoder_without_p_correct_are_judged_too():
    messages, received, _ = sent("ebch(32,21)", 1, channel="gauss-markov:0.8")
    hard = llrs("ebch(32,21)", 7)[1] < 0
    for values, options in [
        (received.samples, {"model": "gauss-markov"}),
        (hard, {"model": "bsc:0.01"}),
        (llrs("ebch(32,21)", 5)[1], {"decoder": "chase-pyndiah"}),
    ]:
        report, decoded, trusted = decode("ebch(32,21)", values, **options)
        assert report.fits and trusted[(decoded == messages).all(axis=1)].mean() >= 0.97
        misfit("reed_muller(2,5)", values[:60], **options)


def symbols(code, name, change=lambda words: words):
    code, channel = codes.parse(code), tcsogrand.Modulated("awgn", name)
    messages = np.random.default_rng(0).integers(2, size=(40, code.k))
    return messages, channel.transmit(change(code.encode(messages)), 0.11, seed=1).samples


def turned(name, change):
    messages, samples = symbols("ebch(32,21)", name)
    return messages, change(samples)


def by_groups(size):
    return lambda words: words.reshape(len(words), -1, size)[..., ::-1].reshape(words.shape)


ANOTHER_WAY = {
    "3gpp": ("ebch(32,21)", lambda: symbols("ebch(32,21)", "qam16:3gpp"), "qam16"),
    "matlab": ("ebch(32,26)", lambda: symbols("ebch(32,26)", "qam16:matlab"), "qam16"),
    "802.11": ("crc(40,0x107)", lambda: symbols("crc(40,0x107)", "qam16:802.11"), "qam16"),
    "swapped": ("ebch(32,21)", lambda: turned("qam16", lambda z: z.imag + 1j * z.real), "qam16"),
    "conjugated": ("ebch(32,21)", lambda: turned("qam16:3gpp", np.conj), "qam16:3gpp"),
    "reversed": ("crc(40,0x107)", lambda: symbols("crc(40,0x107)", "qpsk", by_groups(40)), "qpsk"),
    "bytes": ("crc(40,0x107)", lambda: symbols("crc(40,0x107)", "pam4", by_groups(8)), "pam4"),
    "symbols": ("ebch(32,21)", lambda: symbols("ebch(32,21)", "qam16", by_groups(4)), "qam16"),
    "aff3ct": ("ebch(32,21)", lambda: symbols("ebch(32,21,order=aff3ct)", "qpsk"), "qpsk"),
    "init": ("crc(40,0x107)", lambda: symbols("crc(40,0x107,init=0xff)", "qpsk"), "qpsk"),
    "xor_out": ("crc(40,0x107)", lambda: symbols("crc(40,0x107,xor_out=0x55)", "qpsk"), "qpsk"),
}


@pytest.mark.parametrize("name", ANOTHER_WAY)
def test_following_the_advice_gives_the_messages(name):
    code, make, modulation = ANOTHER_WAY[name]
    messages, samples = make()
    advice = misfit(code, samples, modulation=modulation).advice[0]
    flags = advice.removeprefix("The capture fits with ").removesuffix(".").split(", or with ")[0]
    command = ["decode", "in.npy", "--modulation", modulation, "--out", "out.npy"]
    command += [] if "--code" in flags else ["--code", code]
    cli.main([*command, *shlex.split(flags)], standalone_mode=False)
    assert (np.load("out.npy") == messages).all(axis=1).mean() > 0.9


@pytest.mark.parametrize(("code", "ebn0"), [("hamming(31,26)", 8), ("ebch(16,11)^2", 6)])
def test_a_scrambler_is_found_as_a_constant_syndrome(code, ebn0):
    built, (messages, llr) = codes.parse(code), llrs(code, ebn0, 60)
    sequence = np.random.default_rng(3).integers(2, size=built.n)
    advice = misfit(code, llr * (1 - 2 * sequence)).advice[0]
    Path("s.txt").write_text(advice.partition("the one line ")[2].split()[0])
    report = decode(code, llr * (1 - 2 * sequence), syndrome="s.txt", words="words.npy")[0]
    assert (
        report.trusted == 60 and (np.load("words.npy") == built.encode(messages) ^ sequence).all()
    )


def test_keys_are_reconciled_by_a_syndrome_for_each_frame():
    code, rng = codes.parse("random_gldpc(240,spc(6),3,seed=1)"), np.random.default_rng(0)
    keys = rng.integers(2, size=(50, code.n))
    np.save("s.npy", code.syndrome_of(keys))
    noisy = keys ^ (rng.random(keys.shape) < 0.02)
    report = decode(code, noisy, model="bsc:0.02", syndrome="s.npy", words="keys.npy")[0]
    assert report.trusted == 50 and (np.load("keys.npy") == keys).all()
    np.save("s.npy", code.syndrome_of(keys[:49]))
    with pytest.raises(ValueError, match="fewer frames"):
        decode(code, noisy, model="bsc:0.02", syndrome="s.npy")


@pytest.mark.parametrize(("ebn0", "every"), [(5.8, 10), (8, 50), (10, 100)])
def test_single_foreign_frames_are_not_trusted_and_cost_no_others(ebn0, every):
    _, llr = llrs("crc(64,0x11021)", ebn0)
    foreign = np.arange(len(llr)) % every == 3
    llr[foreign] *= np.random.default_rng(2).choice([-1, 1], llr[foreign].shape)
    report, _, trusted = decode("crc(64,0x11021)", llr)
    assert report.fits and trusted[~foreign].mean() > 0.97 and trusted[foreign].mean() <= 0.05


def test_a_cyclic_code_that_is_one_sample_late_does_not_fit():
    misfit("bch(127,113)", np.roll(llrs("bch(127,113)", 5.5, 100)[1], 1))


def qam16(code, sigma=0.11):
    code = codes.parse(code)
    words = code.encode(np.random.default_rng(0).integers(2, size=(40, code.k)))
    return tcsogrand.Modulated("awgn", "qam16").transmit(words, sigma, seed=1).samples


def test_an_offset_that_the_code_corrects_in_every_frame_does_not_fit():
    code = "qc_gldpc(504,spc(6),degree=3)"
    with pytest.warns(CalibrationWarning, match="--conjugate"):
        assert not decode(code, qam16(code).conj(), modulation="qam16")[0].trusted


def test_the_summary_names_what_the_test_cannot_tell():
    assert "--conjugate" in str(
        decode("polar(64,48)", qam16("polar(64,48)"), modulation="qam16")[0]
    )
    assert not decode("crc(64,0x11021)", qam16("crc(64,0x11021)"), modulation="qam16")[0].caveats
    offset = np.random.default_rng(0).normal(2, 1, (100, 32))
    assert "no signal" in str(decode("ebch(32,21)", offset, model="awgn")[0])
