import io
import tracemalloc
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import codes
import siso
import tcsogrand
from tcsogrand import decode, encode

CODE = codes.crc(12, 0x13)  # The all-ones word is not one of its codewords.
RNG = np.random.default_rng(0)
MESSAGES = RNG.integers(0, 2, (40, CODE.k))
WORDS = CODE.encode(MESSAGES)
SAMPLES = 1 - 2.0 * WORDS + 0.5 * RNG.standard_normal(WORDS.shape)
LLR = np.round(8 * SAMPLES * 16) / 16  # Exact in every format.
DECODER = siso.TailCalibratedSOGRAND(CODE)
EXPECTED = DECODER.decode(LLR)


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tcsogrand._captures.framing._BATCH_BITS", 1)  # 16 frames a batch
    monkeypatch.setattr("tcsogrand._captures.array_frames._MAPPED_VALUES", 200)


def saved(name, values):
    if name.endswith(".mat"):
        scipy.io.savemat(name, {"llr": values, "snr": 3.0, "note": "text"})
    elif name.endswith(".npy"):
        np.save(name, values)
    elif name.endswith(".f32"):
        values.astype("<f4").tofile(name)
    else:
        np.savetxt(name, values, delimiter=",")
    return name


def loaded(name, variable):
    if name.endswith(".mat"):
        return scipy.io.loadmat(name)[variable]
    if name.endswith(".f32"):
        return np.fromfile(name, "<f4").reshape(len(LLR), -1)
    return np.load(name) if name.endswith(".npy") else np.loadtxt(name, delimiter=",")


def soft_output(capture, code=CODE, **options):
    decode(code, capture, "messages.npy", soft="soft.npy", **options)
    return np.load("soft.npy")


@pytest.mark.parametrize("ending", ["npy", "mat", "f32", "csv"])
def test_every_format_is_read_and_written(ending):
    report = decode(CODE, saved(f"in.{ending}", LLR), f"m.{ending}", soft=f"s.{ending}")
    assert report == tcsogrand.CaptureReport(frames=40, valid=40)
    assert np.array_equal(loaded(f"m.{ending}", "messages"), CODE.extract(EXPECTED.word))
    np.testing.assert_allclose(loaded(f"s.{ending}", "app"), EXPECTED.app, rtol=1e-6)
    assert encode(CODE, saved(f"in.{ending}", MESSAGES), f"c.{ending}") == 40
    assert np.array_equal(loaded(f"c.{ending}", "codewords"), WORDS)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fortran.npy", np.asfortranarray(LLR.reshape(5, 8, -1))),
        ("big_endian.npy", LLR.astype(">f4")),
        ("vector.npy", LLR.ravel()),
        ("vector.mat", LLR.ravel()),
        ("column.mat", LLR.reshape(-1, 1)),
        ("column.csv", LLR.ravel()),
    ],
)
def test_other_layouts_give_the_same_frames(name, values):
    assert np.array_equal(soft_output(saved(name, values)), EXPECTED.app)


def test_a_spreadsheets_text_gives_the_same_frames():
    rows = [";".join(f"{value:.6e}".replace(".", ",") for value in row) for row in LLR]
    Path("in.csv").write_bytes("\r\n".join(["LLR capture", "", *rows, "# end"]).encode("utf-16"))
    assert np.array_equal(soft_output("in.csv"), EXPECTED.app)


@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_each_version_of_the_status_only_adds_columns():
    """With a decoder's answers given, so that no better decoder changes the sample."""
    llr = np.array([[4, 4, 4], [-4, 4, 1], [np.inf, -np.inf, 2]])
    answers = SimpleNamespace(
        word=np.array([[0, 0, 0], [1, 0, 1], [0, 1, 1]], np.uint8),
        queries=np.array([4, 4, 1]),
        p_correct=np.array([0.9989949, 0.9091661, 1]),
        p_miss=np.zeros(3),
    )
    given = SimpleNamespace(decode=lambda channel: answers)
    decode("spc(3)", saved("in.npy", llr), "m.npy", status="status.csv", decoder=given)
    first, second, third = (
        (Path(__file__).parents[1] / "samples" / f"status_v{x}.csv").read_text() for x in (1, 2, 3)
    )
    assert Path("status.csv").read_text() == third
    for old, new, added in (first, second, 1), (second, third, 2):
        for before, now in zip(old.split(), new.split(), strict=True):
            assert before.split(",")[:-1] == now.split(",")[: -1 - added]


def test_the_status_tells_failed_frames_from_decoded_ones():
    report = decode(CODE, saved("in.npy", LLR), "m.npy", status="status.csv", max_queries=1)
    status = np.genfromtxt("status.csv", delimiter=",", names=True)
    assert np.array_equal(status["frame"], np.arange(1, 41))
    words = siso.TailCalibratedSOGRAND(CODE, max_queries=1).decode(LLR).word
    assert np.array_equal(status["valid"], ~(words @ CODE.H.T % 2).any(axis=1))
    assert 0 < report.valid == status["valid"].sum() < 40


@pytest.mark.parametrize("rows", [1, 40])
def test_samples_a_model_and_a_prior_reach_the_decoder(rows):
    prior = np.random.default_rng(1).standard_normal((rows, CODE.n))
    sigma = tcsogrand.noise_sigma(4, CODE.rate)
    expected = DECODER.decode(siso.Energy.gauss_markov(SAMPLES, sigma, 0.4), prior).app
    options = {"model": "gauss-markov:0.4", "ebn0": 4}
    found = soft_output(saved("in.npy", SAMPLES), prior=saved("prior.csv", prior), **options)
    np.testing.assert_allclose(found, expected)
    options |= {"prior": saved("prior.csv", -prior), "flip_sign": True}
    np.testing.assert_allclose(soft_output(saved("in.npy", -SAMPLES), **options), -expected)


@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_hard_bits_need_a_model_and_are_noticed_without_one():
    bits = saved("in.csv", LLR < 0)
    expected = DECODER.decode(siso.Energy.binary_markov(LLR < 0, 0.05, 0.4)).app
    np.testing.assert_allclose(soft_output(bits, model="markov:0.05,0.4"), expected)
    assert "--model bsc" in str(decode(CODE, bits, "m.npy"))


@pytest.mark.parametrize("notation", ["crc(12,0x13)", "spc(5)^2"])
@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_the_other_sign_is_suggested_just_when_it_fits(notation):
    code, rng = codes.parse(notation), np.random.default_rng(2)
    noise = rng.standard_normal((40, code.n))
    llr = 8 * (1 - 2.0 * code.encode(rng.integers(0, 2, (40, code.k))) + 0.5 * noise)

    def advice(values, **options):
        return "".join(decode(code, saved("in.npy", values), "m.npy", **options).advice)

    assert "add --flip-sign" in advice(-llr)
    assert "leave out --flip-sign" in advice(llr, flip_sign=True)
    assert advice(llr) == advice(-llr, flip_sign=True) == advice(noise) == ""


def test_punctured_and_shortened_bits_may_be_left_out_or_kept():
    checks = [(codes.hamming(7, 4), range(7))]
    code = codes.TannerCode.from_checks(7, checks, punctured=[5], shortened=[0])
    messages = saved("messages.csv", MESSAGES[:, : code.k])
    for all_bits, width in (False, 5), (True, 7):
        encode(code, messages, "words.npy", all_bits=all_bits)
        assert np.load("words.npy").shape == (40, width)
        decode(code, saved("in.npy", 5 - 10.0 * np.load("words.npy")), "m.npy")
        assert np.array_equal(np.load("m.npy"), MESSAGES[:, : code.k])


@pytest.mark.parametrize("ending", ["npy", "mat", "f32", "csv"])
def test_memory_does_not_grow_with_the_capture(ending, monkeypatch):
    monkeypatch.setattr("tcsogrand._captures.array_frames._MAPPED_VALUES", 1 << 18)
    signs = SimpleNamespace(decode=lambda llr: SimpleNamespace(word=llr < 0, app=llr))
    # A real decoder's workspace, 7 MB for each thread that gets work, would hide any growth.
    monkeypatch.setattr("_tcsogrand.threads._count", 1)
    zeros = SimpleNamespace(decode=lambda _: SimpleNamespace(word=np.zeros((16, 512), np.uint8)))
    monkeypatch.setattr("tcsogrand._captures.diagnosis.make_decoder", lambda code: zeros)
    code = codes.spc(512)

    def peak(frames):
        capture = saved(f"in.{ending}", np.full((frames, 512), 2.0))
        tracemalloc.start()
        decode(code, capture, "m.csv", soft="s.npy", status="status.csv", decoder=signs)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(20)  # A first call loads kernels and modules, whose 20 MB would hide any growth.
    # Garbage that waits for the collector adds up to 0.15 MB. One byte a value would add 1 MB.
    assert peak(2200) - peak(200) < 2000 * 512 / 2


def with_nan(values):
    values = values.copy()
    values[33, 2] = np.nan
    return values


@pytest.mark.parametrize(
    ("name", "values", "options", "cause"),
    [
        ("in.npy", LLR.T, {}, r"shape \(12, 40\).*transpose"),
        ("in.npy", LLR * (1 + 1j), {}, "complex.*--modulation"),
        ("in.mat", LLR * 1j, {}, "complex.*--modulation"),
        ("in.npy", LLR[:0], {}, "no frames"),
        ("in.npy", with_nan(LLR), {}, "frame 34: value 3 is nan"),
        ("in.csv", with_nan(LLR), {}, "line 34: value 3"),
        ("in.csv", LLR[:, 1:], {}, "line 1: it has 11 values"),
        ("in.csv", LLR.ravel()[1:], {}, "479 values"),
        ("in.f32", LLR.ravel()[1:], {}, "479 values"),
        ("in.f32", SAMPLES.view("<f4"), {}, "does not look like"),
        ("in.npy", LLR, {"model": "rayleigh"}, "--sigma or --ebn0"),
        ("in.npy", LLR, {"status": "status.mat"}, "try status.csv"),
        ("in.npy", LLR, {"prior": LLR}, "for arrays, use"),
        ("in.npy", LLR, {"model": "awgn", "ebn0": [1, 2]}, "one number"),
        ("in.npy", LLR, {"sigma": 1}, "--model"),
        ("in.npy", LLR, {"model": "bsc:0.1"}, "not 0 or 1"),
        ("in.npy", LLR, {"soft": "./in.npy"}, "both an input and the soft output"),
        ("in.npy", LLR, {"status": "kept.csv"}, "both the messages and the status"),
    ],
)
def test_bad_input_is_refused_and_no_file_changes(name, values, options, cause):
    saved(name, values)
    Path("kept.csv").write_text("earlier results")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    with pytest.raises(ValueError, match=cause):
        decode(CODE, name, "kept.csv", **options)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(("frames", "priors"), [(40, 39), (40, 32), (32, 40), (1, 2)])
def test_a_prior_with_another_number_of_frames_is_refused(frames, priors):
    with pytest.raises(ValueError, match="more" if priors > frames else "fewer"):
        decode(CODE, saved("in.npy", LLR[:frames]), "m.npy", prior=saved("p.npy", LLR[:priors]))


def test_the_code_file_is_not_overwritten():
    np.savetxt("h.csv", CODE.H, "%d", ",")
    with pytest.raises(ValueError, match="both the code and the output"):
        encode("h.csv^2", saved("in.npy", MESSAGES), "h.csv")


def test_one_of_several_matlab_variables_is_picked_by_name():
    scipy.io.savemat("in.mat", {"llr": LLR, "other": -LLR})
    with pytest.raises(ValueError, match=r"has llr, other; pick the frames as in\.mat:NAME"):
        soft_output("in.mat")
    assert np.array_equal(soft_output("in.mat:llr"), EXPECTED.app)


@pytest.mark.parametrize("options", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize("dtype", [np.float32, np.int16])
@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_matlab_files_of_each_version_give_what_scipy_loads(options, dtype):
    values = (16 * LLR).astype(dtype)
    scipy.io.savemat("in.mat", {"before": 1.5, "a_long_name": values, "after": 2}, **options)
    assert np.array_equal(soft_output("in.mat"), DECODER.decode(values.astype(float)).app)
    Path("in.mat").write_bytes(Path("in.mat").read_bytes()[:-200])
    with pytest.raises(ValueError, match=r"cannot read in\.mat"):
        soft_output("in.mat")


@pytest.mark.parametrize("values", [LLR, LLR > 0])
def test_a_sparse_matlab_variable_is_refused(values):
    scipy.io.savemat("in.mat", {"llr": scipy.sparse.csc_array(values)})
    with pytest.raises(ValueError, match="no dense numeric"):
        soft_output("in.mat")


def test_a_file_that_is_cut_short_or_misnamed_is_told_so():
    Path("in.npy").write_bytes(clean_bytes("npy")[:-8])
    with pytest.raises(ValueError, match=r"claims shape \(2, 12\), but the data is truncated"):
        soft_output("in.npy")
    Path("in.dat").write_bytes(clean_bytes("f32"))
    with pytest.raises(ValueError, match=r"binary data.*--dtype"):
        soft_output("in.dat")


def test_a_damaged_type_tag_in_a_matlab_file_is_an_error_and_not_a_crash():
    content = bytearray(clean_bytes("mat"))
    content[176] = 0
    Path("in.mat").write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        soft_output("in.mat")


def clean_bytes(ending):
    file = io.BytesIO()
    {
        "npy": lambda: np.save(file, LLR[:2]),
        "mat": lambda: scipy.io.savemat(file, {"llr": LLR[:2]}),
        "f32": lambda: file.write(LLR[:2].astype("<f4").tobytes()),
        "csv": lambda: np.savetxt(file, LLR[:2], "%g", ","),
    }[ending]()
    return file.getvalue()


@settings(derandomize=True, deadline=None, max_examples=200)
@given(
    st.sampled_from(["npy", "mat", "f32", "csv"]),
    st.integers(0, 200),
    st.sampled_from([0, 1, 4, 1000]),
    st.binary(max_size=4),
)
@pytest.mark.filterwarnings("ignore:the capture .* does not fit")
def test_any_damage_gives_one_line_or_soft_output(tmp_path_factory, ending, at, cut, patch):
    folder, content = tmp_path_factory.getbasetemp(), clean_bytes(ending)
    (folder / f"fuzzed.{ending}").write_bytes(content[:at] + patch + content[at + cut :])
    try:
        decode(CODE, folder / f"fuzzed.{ending}", folder / "m.npy", soft=folder / "s.npy")
    except ValueError as error:
        assert "fuzzed" in str(error) and "\n" not in str(error)
    else:
        assert not np.isnan(np.load(folder / "s.npy")).any()
