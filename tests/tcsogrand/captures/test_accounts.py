"""Every line and column of a capture is read, named as skipped, or refused. Advice is true."""

import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.io import wavfile

import codes
import tcsogrand

CODE, RDS = codes.ebch(16, 11), codes.crc(26, 0x5B9)
RNG = np.random.default_rng(0)
MESSAGES = RNG.integers(2, size=(40, CODE.k))
WORDS = CODE.encode(MESSAGES)
SAMPLES = (1 - 2.0 * WORDS + 0.2 * RNG.normal(size=WORDS.shape)).ravel().round(2)
BYTES = np.packbits(WORDS).tobytes()
BLOCKS = RNG.integers(2, size=(14, RDS.k))
HARD, SOFT = {"model": "bsc:0.01"}, {"model": "awgn"}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def decode(code, name, content, **options):
    """The summary, the messages, and which of them are trusted."""
    if isinstance(content, np.ndarray):
        np.save(name, content)
    else:
        Path(name.partition(":")[0]).write_text("\n".join(content) + "\n")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the capture .* does not fit")
        report = tcsogrand.decode(code, name, "m.npy", status="s.csv", **options)
    trusted = np.genfromtxt("s.csv", delimiter=",", names=True)["trusted"] == 1
    return report, np.load("m.npy"), trusted


def table(heading, form):
    return [*heading, *(form.format(i=i, t=i / 1000, v=v) for i, v in enumerate(SAMPLES))]


@pytest.mark.parametrize(
    ("name", "lines", "skipped"),
    [
        ("a.csv", table([], "{v}"), "nothing"),
        (
            "a.csv",
            table(["# a", "A title", "CH1"], "{v}"),
            "1 comment (line 1) and 2 titles (lines 2, 3)",
        ),
        ("a.csv", table(["2024-01-05,", "10:30:00,"], "{v},"), "2 titles (lines 1, 2)"),
        ("a.csv", table(["CH1,TIME"], "{v},{t}"), "column 2 (TIME)"),
        ("a.csv", table([], "{v},{t}"), "column 2"),
        ("a.csv", table(["index,time,v"], "{i},{t},{v}"), "column 1 (index) and column 2 (time)"),
        ("a.csv", table(["Time (s),v"], "{t:.2f},{v}"), "column 1 (Time (s))"),
        ("a.csv", table(["when,v"], "2024-01-05T10:30:0{t:.3f}Z,{v}"), "column 1 (when)"),
        ("a.csv", table([], "05.01.2024;10:30:00;{v}"), "column 1 and column 2"),
        ("a.csv", table(["X,CH1,Start"], "{i},{v},"), "column 1 (X)"),
        ("a.csv:CH2", table(["TIME,CH1,CH2 (V)"], "{t},3,{v}"), "column 2 (CH1)"),
        ("a.csv", table(["0"], "{v}"), "the 0 on line 1, as the heading that pandas writes"),
    ],
)
def test_the_summary_names_what_was_skipped(name, lines, skipped):
    report, messages, _ = decode(CODE, name, lines, **SOFT)
    assert_array_equal(messages, MESSAGES)
    assert report.notes[0].startswith("Read a.csv as text") and report.notes[0] in str(report)
    assert "40 frames of 16 values; skipped" in report.notes[0]
    assert report.notes[0].endswith(f"{skipped}.")


def test_time_is_never_taken_as_i():
    lines = [f"{i},{i / 1000},{v}" for i, v in enumerate(np.c_[SAMPLES, 0 * SAMPLES].ravel())]
    assert_array_equal(
        decode(CODE, "a.csv", ["index,time,v", *lines], iq=True, **SOFT)[1], MESSAGES
    )


def test_skip_counts_a_leading_zero():
    report, messages, _ = decode(CODE, "a.txt", table(["0"], "{v}"), skip=1, **SOFT)
    assert_array_equal(messages, MESSAGES)
    assert "skipped the first 1 of the samples." in str(report)


def dump(form, size=16):
    rows = [BYTES[at : at + size] for at in range(0, len(BYTES), size)]
    return [form(size * number, row) for number, row in enumerate(rows)]


@pytest.mark.parametrize(
    ("name", "lines", "cause"),
    [
        ("a.csv", table(["TIME,CH1"], "{t},"), r"line 2: .*column 2 \(CH1\) is empty"),
        ("a.csv:CH3", table(["TIME,CH1"], "{t},{v}"), "no one column CH3; it has TIME, CH1"),
        ("a.csv", table([], "level is {v}"), r"no frames.*640 titles \(lines 1, 2, 3, \.\.\.\)"),
        ("a.csv", ["10:30:00,1", "10:30:01,2", "3,10:30:02"], "line 3: it has a time"),
        ("a.csv", ["t,v", "10:30:00,", "10:30:01,2"], "line 2: its time is not followed"),
        ("a.txt", ["1 " * 16 + "word " * 17, "1 " * 16], "line 1: it has a whole row"),
        ("a.hex", dump(lambda at, x: f"{at:08x}: {x.hex(' ', 2)}"), "line 1: .*address"),
        ("a.hex", dump(lambda at, x: f"{at:08x}  {x.hex(' ')}  |text|"), "line 1: .*address"),
        ("a.hex", dump(lambda at, x: f"{at:07o} {x.hex(' ', 2)}"), "line 1: .*address"),
        ("a.hex", dump(lambda at, x: f"{at:04x} {x.hex(' ', 2)}"), "line 1: .*address"),
        ("a.hex", dump(lambda at, x: f"{at:02x} {x.hex(' ', 2)}"), "line 1: .*address"),
        ("a.hex", ["@0000", *dump(lambda _, x: x.hex(), 2)], "line 1: .*address"),
        ("a.hex", dump(lambda at, x: f":10{at:04X}00{x.hex()}00"), "line 1: .*Intel HEX"),
        ("a.hex", ["0x1234 0x567 0x89ab 0xcdef"], "line 1: .*lost zero"),
        ("a.hex", ["0110" * 4], "line 1: it looks like a frame of bits"),
        ("a.u8:x", ["1234"], "leave out :x"),
        ("a.hex", ["1234", "12g4"], "line 2: .*not '12g4'"),
    ],
)
def test_what_cannot_be_accounted_for_is_refused(name, lines, cause):
    with pytest.raises(ValueError, match=cause):
        decode(CODE, name, lines, **HARD if name == "a.hex" else {})


@pytest.mark.parametrize("size", [1, 2, 16])
def test_hex_bytes_may_lack_their_leading_zeros(size):
    lines = dump(lambda _, row: " ".join(f"{x:x}" for x in row), size)
    zeros = [" ".join("0" * size)] * (2 if size == 1 else 1)
    assert_array_equal(decode(CODE, "a.hex", [*zeros, *lines], **HARD)[1][-40:], MESSAGES)


@pytest.mark.parametrize("form", ["{:07X}", "{:#x}", "{:08x}"])
def test_words_as_integers_are_refused_with_a_flag_that_reads_them(form):
    lines = [form.format(int("".join(map(str, word)), 2)) for word in RDS.encode(BLOCKS)]
    with pytest.raises(ValueError, match=r"line \d+: .*add --right-aligned"):
        decode(RDS, "a.hex", lines, **HARD)
    assert_array_equal(decode(RDS, "a.hex", lines, right_aligned=True, **HARD)[1], BLOCKS)
    with pytest.raises(ValueError, match=r"line \d+: (?!.*--right-aligned)"):
        decode(RDS, "a.hex", [*lines, "fffffff"], **HARD)


def test_a_reflected_crc_gives_its_payloads_with_the_flag_that_is_named():
    def x25(payload):
        register = 0xFFFF
        for bit in np.unpackbits(np.frombuffer(payload, np.uint8), bitorder="little").tolist():
            register = register >> 1 ^ 0x8408 * ((register ^ bit) & 1)
        return (payload + (register ^ 0xFFFF).to_bytes(2, "little")).hex()

    assert x25(b"123456789").endswith("6e90")  # The catalogue's check value
    payloads = [BYTES[at : at + 5] for at in range(0, 80, 5)]
    code, options = "crc(56,0x11021,init=0xFFFF,xor_out=0xFFFF)", HARD | {"bit_order": "lsb-bytes"}
    report = decode(code, "a.hex", map(x25, payloads), **options)[0]
    assert "--message-order lsb-bytes" in str(report)
    tcsogrand.decode(code, "a.hex", "m.hex", message_order="lsb-bytes", **options)
    assert Path("m.hex").read_text().split() == [each.hex() for each in payloads]
    with pytest.raises(ValueError, match="needs whole bytes"):
        tcsogrand.decode(CODE, "a.hex", message_order="lsb-bytes")


def test_the_summary_says_where_the_message_is_and_how_to_use_another_encoder():
    G = np.array([[1] * 16, *((np.arange(16) >> bit) & 1 for bit in range(4))])
    llr = 5.0 - 10 * (MESSAGES[:, :5] @ G % 2)
    report, messages, _ = decode("reed_muller(1,4)", "a.npy", llr)
    assert "bits 0:3,4,8 of its word" in str(report) and "generator(FILE)" in str(report)
    assert_array_equal(messages, llr[:, [0, 1, 2, 4, 8]] < 0)
    np.savetxt("m.txt", G, "%d")
    report, messages, _ = decode("generator(m.txt)", "a.npy", llr)
    assert_array_equal(messages, MESSAGES[:, :5])
    assert "Read m.txt as rows of zeros and ones: G of 5 x 16" in str(report)


@pytest.mark.parametrize("period", [2, 4])
def test_offset_words_in_turn_get_no_advice_and_their_syndromes_repeat(period):
    offsets = np.array([0x168, 0x1B4, 0x0FC, 0x198])[:period, None] >> np.arange(26)[::-1] & 1
    words = RDS.encode(BLOCKS) ^ np.resize(offsets, (14, 26))
    assert not decode(RDS, "a.npy", words, **HARD)[0].advice
    np.save("s.npy", RDS.syndrome_of(offsets))
    report, messages, trusted = decode(RDS, "a.npy", words, syndrome="s.npy", **HARD)
    assert trusted.all() and f"The {period} rows of s.npy repeat" in str(report)
    assert_array_equal(messages, BLOCKS)


def test_syndromes_repeat_across_batches_and_one_frame_serves_them_all(monkeypatch):
    monkeypatch.setattr("tcsogrand._captures.framing._BATCH_BITS", 1)  # 16 frames a batch
    errors = np.eye(16, dtype=int)[np.arange(40) % 3]
    np.save("s.npy", CODE.syndrome_of(errors[:3]))
    decode(CODE, "a.npy", WORDS ^ errors, syndrome="s.npy", words="w.npy", **HARD)
    assert_array_equal(np.load("w.npy"), WORDS ^ errors)
    np.save("s.npy", CODE.syndrome_of(errors))
    prior = np.linspace(3, 4, 16)[None]
    for rows in prior, prior.repeat(40, axis=0):
        report = decode(CODE, "a.npy", rows, syndrome="s.npy", words="w.npy")[0]
        assert_array_equal(np.load("w.npy"), errors)
        assert not report.advice and ("serves every syndrome" in str(report)) == (len(rows) == 1)


def signal(code, count, sigma):
    rng = np.random.default_rng(1)
    messages = rng.integers(2, size=(count, code.k))
    return messages, 1 - 2.0 * code.encode(messages) + sigma * rng.normal(size=(count, code.n))


@pytest.mark.parametrize("level", [0.1, 0.35, 1])
@pytest.mark.parametrize("gaps", ["01", "0111", "0" * 20 + "1"])
def test_the_gaps_between_bursts_are_not_trusted(gaps, level):
    code, rng = codes.ebch(32, 21), np.random.default_rng(2)
    messages, samples = signal(code, 200, 0.1)
    noise = np.resize(np.repeat([x == "1" for x in gaps], 17 if len(gaps) < 9 else 1), 200)
    samples[noise] = level * rng.normal(size=samples[noise].shape)
    report, decoded, trusted = decode(code, "a.npy", samples, **SOFT)
    assert_array_equal(trusted, ~noise)
    assert not report.advice and (decoded == messages)[trusted].all()


def test_a_weak_burst_is_trusted_on_its_own_evidence():
    code = codes.ebch(32, 21)
    samples = signal(code, 200, 0.1)[1]
    samples[80:120] *= 0.3
    assert decode(code, "a.npy", samples, **SOFT)[2].all()


@pytest.mark.parametrize("pattern", [[1, -1], [1, 1, -1, -1]])
def test_a_preamble_is_no_reason_for_advice(pattern):
    code = codes.ebch(32, 21)
    messages, samples = signal(code, 54, 0.15)
    samples[:36] += np.resize(pattern, 32) - (1 - 2.0 * code.encode(messages[:36]))
    samples.astype("<f4").tofile("a.f32")
    with pytest.warns(UserWarning, match="in 36 of its frames. Those may be a preamble"):
        report = tcsogrand.decode(code, "a.f32", "m.npy", **SOFT)
    assert not report.advice and report.trusted == 18
    assert_array_equal(np.load("m.npy")[36:], messages[36:])


def test_advice_that_holds_only_for_the_first_frames_is_not_given(monkeypatch):
    monkeypatch.setattr("tcsogrand._estimation.trial._TRIAL_BITS", 20 * RDS.n)
    monkeypatch.setattr("tcsogrand._captures.framing._BATCH_BITS", 32 * RDS.n)
    llr = -8 * signal(RDS, 100, 0.4)[1]
    assert "add --flip-sign" in str(decode(RDS, "a.npy", llr)[0])
    llr[60:] *= -1
    assert not decode(RDS, "a.npy", llr)[0].advice


def test_a_ramp_is_not_advised_into_words_of_all_zeros_and_all_ones():
    assert "--offset 0." not in str(decode(CODE, "a.csv", table([], "{t},"))[0])


def test_a_long_dense_code_is_refused_with_the_limit():
    with pytest.raises(ValueError, match=r"at most 4,096 bits(?!.*[iI]terative)"):
        tcsogrand.make_decoder("shorten(bch(8191,8139),4043)")


@pytest.mark.parametrize("iq", [False, True])
def test_an_unnamed_column_of_times_is_never_decoded(iq):
    times = (np.arange(len(SAMPLES)) / 48000).round(4)  # They are coarse, so they repeat.
    for name, content in [
        ("t.npy", np.c_[times, SAMPLES]),
        ("t.csv", [f"{time},{value}" for time, value in zip(times, SAMPLES, strict=True)]),
    ]:
        with pytest.raises(ValueError, match="counts time" if iq or "npy" in name else "2 values"):
            decode(CODE, name, content, iq=iq, **SOFT)


def test_a_signal_in_q_alone_gets_advice_that_works():
    with pytest.raises(ValueError, match="--iq --swap-iq"):
        decode(CODE, "q.npy", 1j * SAMPLES, **SOFT)
    _, messages, _ = decode(CODE, "q.npy", 1j * SAMPLES, iq=True, swap_iq=True, **SOFT)
    assert_array_equal(messages, MESSAGES)


def test_empty_rows_between_frames_are_counted():
    rows = [",".join(map(str, row)) for row in SAMPLES.reshape(40, 16)]
    report, *_ = decode(CODE, "e.csv", [*rows[:5], "," * 15, *rows[6:], ",,,"], **SOFT)
    assert "skipped 1 empty row (line 6)" in str(report)


@pytest.mark.parametrize("name", ["twice.wav", "twice.npy"])
def test_what_follows_the_end_of_a_binary_file_is_named(name):
    if name.endswith(".wav"):
        wavfile.write(name, 8000, np.float32(SAMPLES))
    else:
        np.save(name, SAMPLES)
    once = Path(name).read_bytes()
    Path(name).write_bytes(2 * once)
    report = tcsogrand.decode(CODE, name, "m.npy", **SOFT)
    assert f"skipped {len(once):,} bytes after" in str(report)
