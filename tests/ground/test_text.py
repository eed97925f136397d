import os
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from _tcsogrand.files.atomic import atomic_write
from _tcsogrand.files.text import numeric_rows

ROWS = [[1.5, -2.25, np.inf], [0.0, 1000.0, -7.0]]
CLEAN = "1.5,-2.25,inf\n0,1000,-7\n"


def read(tmp_path, content):
    path = tmp_path / "rows.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return [values.tolist() for _, values in numeric_rows(path)]


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    assert read(tmp_path, f"Größe\n{CLEAN}".replace("\n", newline).encode(encoding)) == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "   1.5000e+00  -2.2500e+00   Inf\n   0.0000e+00   1.0000e+03  -7.0000e+00",
        "1,5;-2,25;Inf;\n0;1,0E+03;-7;\n;;;\n",
        "1,5\t-2,25\tInf\n0\t1000\t-7\n",
        "1,5 -2,25 Inf\n0 1000 -7\n",
        '"1,5","-2,25","Inf",""\n"0","1000","-7",""\n',
        "1.5, \N{MINUS SIGN}2.25, \N{INFINITY}\n0, 1000, -7\n",
        "# made on 3 4 5\n\n1.5 -2.25 inf  % first\n// note\n0 1000 -7\n\x1a",
        "Capture 7 of the day\nExported,2024-01-05 10:30\nbit 0,bit 1,bit 2\n" + CLEAN,
        "sep=,\n" + CLEAN,
        "x = [1.5 -2.25 inf;\n 0 1000 -7];\n",
        "[[1.5, -2.25, inf],\n [0, 1000, -7]]\n",
    ],
)
def test_spellings_of_the_same_table(tmp_path, text):
    assert read(tmp_path, text) == ROWS


def test_column_numbers_are_a_header(tmp_path):
    assert read(tmp_path, "0,1,2,3,4\n1,0,1,1,0\n") == [[1, 0, 1, 1, 0]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2,3\n\n4,x,6\n", "line 3: value 2 is 'x'"),
        ("1,2,3\ntotal\n", "line 2: value 1 is 'total'"),
        ("n/a,2,3\n4,5,6\n", "line 1: value 1 is 'n/a'"),
        ("1,2,3\n#N/A,5,6\n", "line 2: value 1 is '#N/A'"),
        ("(1.5),(2.5)\n1,2\n", "line 1: value 1 is '(1.5)'"),
        ("1,,3\n", "value 2 is empty"),
        ("1 nan 3\n", "value 2 is 'nan'"),
        ("1 1_0 3\n", "value 2 is '1_0'"),
        ("1;2,5\n1.234;5\n", "line 2: the numbers have both points and commas"),
        ('"1,234",5,6\n', "decimals or thousands"),
        ("-0,5\n", "one number or two"),
        ('"1,2,3\n', "quotes"),
        ("1 2 3 4 6\0\n", "binary data"),
    ],
)
def test_damage_and_ambiguity_name_the_line(tmp_path, text, cause):
    with pytest.raises(ValueError, match=re.escape(cause)):
        read(tmp_path, text)


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(st.text('01.,;-e"#[] \t\nx\N{NO-BREAK SPACE}', max_size=14) | st.binary(max_size=14))
def test_any_content_gives_numbers_or_an_error_with_a_line(tmp_path_factory, content):
    try:
        rows = read(tmp_path_factory.getbasetemp(), content)
    except ValueError as error:
        assert re.search(r", line \d+: .+\Z", str(error))
    else:
        assert all(row and not np.isnan(row).any() for row in rows)


def test_a_failed_write_leaves_the_old_file_alone(tmp_path):
    path = tmp_path / "result"
    path.write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert (os.listdir(tmp_path), path.read_bytes()) == (["result"], b"old")


def test_a_write_follows_links_and_keeps_permissions(tmp_path):
    path, link = tmp_path / "result", tmp_path / "link"
    path.touch(0o600)
    link.symlink_to(path)
    with atomic_write(link) as file:
        file.write(b"new")
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"new", 0o600)
