"""What is written under an ending is read back the same, and recordings of every make are read."""

import gzip
import io
import json
import lzma
import os
import sys
import tarfile
import warnings
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import wavfile

import codes
from _tcsogrand.files.atomic import atomic_writes
from tcsogrand import decode, encode
from tcsogrand._captures.formats import FORMATS, Storage
from tcsogrand._captures.framing import Framing
from tcsogrand._captures.reading import read_frames
from tcsogrand._captures.writing import frame_writer

ENDINGS = [*FORMATS, ".dat", ".HEX", ""]
BITS = [x for x in ENDINGS if x not in FORMATS or FORMATS[x].takes != "nothing"]
LLRS = [x for x in BITS if x.lower() not in FORMATS or "LLRs" in FORMATS[x.lower()].takes]
SHAPES = st.tuples(st.integers(1, 20), st.integers(1, 40))
VALUES = np.random.default_rng(0).integers(-100, 100, (12, 8))


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path, width=8, bits=False, **storage):
    return np.vstack([*read_frames(path, Framing([width], 16, bits), Storage(**storage))])


def write(path, frames, dtype=None):
    bits = frames.dtype == np.uint8
    with atomic_writes() as create, frame_writer(create, path, "x", dtype, bits=bits) as append:
        for first in range(0, len(frames), 7):
            append(frames[first : first + 7])


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(arrays(np.uint8, SHAPES, elements=st.integers(0, 1)))
def test_bits_come_back_from_every_ending_that_takes_them(tmp_path_factory, frames):
    folder, width = tmp_path_factory.getbasetemp(), frames.shape[1]
    for ending in BITS:
        write(path := folder / f"bits{ending}", frames)
        assert_array_equal(read(path, width, bits=True), frames, ending)
    for dtype in "uint8", "float32", "packed":
        with warnings.catch_warnings(record=True, action="always") as caught:
            write(path := folder / "bits.bin", frames, dtype)
        found = read(path, width, bits=True, dtype=dtype)
        assert_array_equal(found[: len(frames)], frames)
        assert (len(found) > len(frames)) == bool(caught)  # Filling can look like short frames.


LLR = st.floats(width=32, allow_nan=False).filter(lambda x: not 0 < abs(x) < 1e-18)


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(arrays(np.float64, SHAPES, elements=LLR | st.integers(-3, 6).map(float)))
def test_llrs_come_back_to_seven_digits(tmp_path_factory, frames):
    for ending in LLRS:
        write(path := tmp_path_factory.getbasetemp() / f"llr{ending}", frames + 0.0)
        assert_allclose(read(path, frames.shape[1]), frames, rtol=1e-6, err_msg=ending)


@pytest.mark.parametrize("row", [[0, 1, 2, 3, 4], [1, 2, 3, 4, 5], [4, 25], [0]])
def test_llrs_that_look_like_something_else_come_back(row):
    write("a.csv", frames := np.array([row] * 13, float))
    assert_array_equal(read("a.csv", len(row)), frames)


def test_any_other_ending_is_refused_before_the_input_or_the_code_is_looked_at():
    for ending in sorted({*ENDINGS} - {*BITS}):
        for run in encode, decode:
            with pytest.raises(ValueError, match=f"{ending}.*; use"):
                run("no code", "absent.csv", f"out{ending}")
    for ending in ".hex", ".u8", ".s16":
        with pytest.raises(ValueError, match="LLRs cannot be written"):
            decode("no code", "absent.csv", soft=f"out{ending}")
    with pytest.raises(ValueError, match="a type is for raw files"):
        encode("no code", "absent.csv", "out.hex", out_dtype="packed")
    assert not os.listdir()


def test_hex_is_written_as_bytes_with_the_first_bit_highest():
    Path("m.txt").write_text("101000000001\n111111111111\n")
    encode("spc(13)", "m.txt", "w.hex")
    assert Path("w.hex").read_text() == "a018\nfff0\n"


@pytest.mark.parametrize("ending", [".hex", ".wav", ".u8", ".s16", ".cf32"])
def test_the_csv_that_releases_wrote_under_any_ending_is_read(ending):
    np.savetxt(f"a{ending}", VALUES > 0, "%d", ",")
    assert_array_equal(read(f"a{ending}", bits=True), VALUES > 0)
    if ending != ".hex":
        np.savetxt(f"a{ending}", VALUES / 4, "%.7g", ",")
        assert_array_equal(read(f"a{ending}"), VALUES / 4)


@pytest.mark.parametrize(
    ("name", "form", "endian"),
    [("a.wav", "RF64", "FILE"), ("a.rf64", "RF64", "FILE"), ("a.wav", "WAV", "BIG")],
)
def test_24_bits_are_read_from_rf64_and_rifx_unless_cut_short(name, form, endian):
    soundfile.write(name, np.int32(VALUES.ravel() << 8), 8000, "PCM_24", endian, form)
    assert_array_equal(read(name), VALUES)
    Path(name).write_bytes(Path(name).read_bytes()[:-24])  # A whole frame
    with pytest.raises(ValueError, match="cut short"):
        read(name)


@pytest.mark.parametrize("dtype", ["u1", "i2", "i4", "i8", "f4", "f8"])
def test_a_wav_gives_the_values_that_it_stores(dtype):
    wavfile.write("a.wav", 8000, (VALUES.ravel() + 128 * (dtype == "u1")).astype(dtype))
    assert_array_equal(read("a.wav"), VALUES)
    with pytest.raises(ValueError, match="states its own type"):
        read("a.wav", dtype="int16")


@pytest.mark.parametrize("size", [0, 2**32 - 1, 2**31 - 4096])
def test_a_wav_from_a_pipe_has_placeholders_for_its_sizes(size):
    wavfile.write("a.wav", 8000, np.int16(VALUES.ravel()))
    content = bytearray(Path("a.wav").read_bytes())
    content[4:8] = content[40:44] = size.to_bytes(4, "little")
    Path("a.wav").write_bytes(content)
    assert_array_equal(read("a.wav"), VALUES)


@pytest.mark.parametrize(
    ("ending", "dtype"), {"c8": "i1", "c16": "<i2", "c32": "<i4", "uc8": "u1"}.items()
)
def test_the_endings_of_inspectrum(ending, dtype):
    (VALUES + 128 * (dtype == "u1")).astype(dtype).tofile(f"a.{ending}")
    assert_array_equal(read(f"a.{ending}", 4), VALUES[:, ::2] + 1j * VALUES[:, 1::2])


def archive(name, data="r.sigmf-data", **facts):
    meta = json.dumps({"global": {"core:datatype": "ri16_le", **facts}}).encode()
    members = {"r/r.sigmf-meta": meta, f"r/{data}": VALUES.astype("<i2").tobytes()}
    members |= {"r/._r.sigmf-meta": b"macOS", "r/._r.sigmf-data": b"macOS"}
    if name.endswith(".zip"):
        with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as file:
            for member, content in members.items():
                file.writestr(member, content)
        return name
    opener = {".gz": gzip.open, ".xz": lzma.open}.get(Path(name).suffix, open)
    with opener(name, "wb") as file, tarfile.open(fileobj=file, mode="w") as tar:
        for member, content in members.items():
            entry = tarfile.TarInfo(member)
            entry.size = len(content)
            tar.addfile(entry, io.BytesIO(content))
    return name


@pytest.mark.parametrize("name", ["a.sigmf", "a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_sigmf_archives(name):
    assert_array_equal(read(archive(name)), VALUES)
    assert_array_equal(read(archive(name, "x.bin", **{"core:dataset": "x.bin"})), VALUES)
    pairs = read(archive(name, **{"core:num_channels": 2}), 4)
    assert_array_equal(pairs, VALUES[:, ::2] + 1j * VALUES[:, 1::2])
    with pytest.raises(ValueError, match="lacks the samples"):
        read(archive(name, "other.bin"))
    Path(name).write_bytes(Path(archive(name)).read_bytes()[:120])
    with pytest.raises(ValueError, match=f"cannot read {name}"):
        read(name)


@pytest.mark.parametrize("name", ["a.sigmf.gz", "a.sigmf.xz", "a.sigmf.zip"])
def test_an_archive_has_a_limit_on_its_unpacked_size(name, monkeypatch):
    monkeypatch.setattr("_tcsogrand.files.variables._MOST_UNPACKED", 100)
    monkeypatch.setattr("_tcsogrand.files.variables._MOST_GROWTH", 0)
    with pytest.raises(ValueError, match="limit of 100 bytes"):
        read(archive(name))


def test_a_small_matlab_file_cannot_claim_a_terabyte():
    with h5py.File("a.mat", "w") as file:
        file.create_dataset("x", (8, 1 << 34), "f8", chunks=True)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read("a.mat")


def test_a_dash_is_standard_input_on_any_platform(monkeypatch):
    code = codes.crc(12, 0x13)
    llr = 6 - 12 * code.encode(VALUES > 0).astype(int)
    monkeypatch.setattr("os.path.isfile", lambda path: False)  # Windows has no /dev/stdin.
    for sign in 1, -1:
        np.savetxt("a.txt", sign * llr, "%d")
        with open("a.txt") as file, warnings.catch_warnings(action="ignore"):
            monkeypatch.setattr(sys, "stdin", file)
            report = decode(code, "-", "m.npy")
        assert "standard input" in str(report) and ("--flip-sign" in str(report)) == (sign < 0)
        assert (np.load("m.npy") == (VALUES > 0)).all() == (sign > 0)
