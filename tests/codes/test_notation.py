import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import codes
from codes import ebch, product, spc

TOKENS = [
    *(f"{name}(" for name in codes.__all__ if name.islower()),
    *("shorten(", ".extend(", "puncture(", "spc(3)", "ebch(8,4)", "spc(3)^2", "seed="),
    *("-1", "0xb", "1.5", "9" * 20),
    *"())),,*^[]:=01249'\" x\0",
]


@pytest.mark.parametrize(
    ("notation", "expected"),
    [
        (" eBCH ( 8 , 4 ) ^ 2 ", product(ebch(8, 4), ebch(8, 4))),
        ("spc(3)*ebch(8,4)**2", product(spc(3), ebch(8, 4), ebch(8, 4))),
        ("(spc(3)*spc(2))^2", product(spc(3), spc(2), spc(3), spc(2))),
        ("product(spc(3), spc(4)^1)", product(spc(3), spc(4))),
        ("extend(bch(n=15, k=7))", ebch(16, 7)),
        ("ebch(16,11).shorten(3)^2", product(*[ebch(16, 11).shorten(3)] * 2)),
        ("crc(20, 0x13)", codes.crc(20, 19)),
        ("crc(20, [1,0,0,1,1])", codes.crc(20, 19)),
        ("random_linear(16, 9)", codes.random_linear(16, 9, seed=0)),
        ("puncture(spc(3)^2, 0:2, 7)", product(spc(3), spc(3)).puncture([0, 1, 7])),
        ("gldpc(spc(8), ebch(8,4))", codes.gldpc([[1] * 8], ebch(8, 4))),
    ],
)
def test_notation_and_python_name_the_same_code(notation, expected):
    code = codes.parse(notation)
    assert code == expected
    assert codes.parse(repr(code)) == expected


@pytest.mark.parametrize("name", ["h.alist", "7-4.alist", "my codes (2).alist"])
def test_a_file_stands_wherever_a_code_does(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    codes.save(ebch(8, 4), name)
    code = codes.parse(name)
    assert codes.parse(f"shorten({code.name}, 1)^2") == product(*[code.shorten(1)] * 2)
    assert code.k == 4


@pytest.mark.parametrize(
    ("notation", "cause"),
    [
        ("", "expected a code"),
        ("ebhc(32,26)", "did you mean ebch"),
        ("ebch(32)", "ebch takes (n, k, field, order)"),
        ("ebch(32,26", "expected ',' or ')' at the end"),
        ("ebch(32,26.5)", "expected an integer at '26.5)'"),
        ("ebch(32,26)^0", "from 1 to 20"),
        ("ebch(32,26) spc(3)", "expected '*', '^' or the end"),
        ("missing.alist", "no file 'missing.alist'"),
        ("__import__('os')", "unknown code '__import__'"),
        ("(" * 5000, "too many nested"),
    ],
)
def test_errors_say_what_was_expected(notation, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        codes.parse(notation)


@settings(derandomize=True, deadline=None, max_examples=400, database=None)
@given(st.lists(st.sampled_from(TOKENS), max_size=8).map("".join))
def test_any_text_gives_a_code_or_one_line_of_error(notation):
    try:
        code = codes.parse(notation)
    except ValueError as error:
        assert "\n" not in str(error)
    else:
        assert codes.parse(code.name).name == code.name
