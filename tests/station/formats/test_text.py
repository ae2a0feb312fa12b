import csv

import pytest

from station.formats import text
from station.formats.csv_writer import write_csv
from station.formats.text import read_text
from tests.station.formats.samples import refusal, write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_unicode_in_any_form_reads_the_same(tmp_path, encoding, line_end):
    content = 'name = "2×50 µm"\nwidth = 1\n'
    write(tmp_path, {"a": content.replace("\n", line_end).encode(encoding)})
    assert read_text(tmp_path / "a") == content


def test_a_code_page_is_harmless_in_comments_and_refused_in_values(tmp_path):
    write(tmp_path, {"a": "x = 1 # 25 °C\n".encode("cp1252"), "b": 'x = 1\ny = "#3 µm"\n'.encode("cp1252")})
    assert read_text(tmp_path / "a") == "x = 1 # 25 °C\n"
    assert "line 2: the text is not UTF-8" in refusal(read_text, tmp_path / "b")
    assert "µm" in read_text(tmp_path / "b", "cp1252")


def test_what_is_not_text_is_refused_with_its_cause(tmp_path, monkeypatch):
    write(tmp_path, {"binary": b"\x80\x04\x95\x00\x00abcdefghijklmnop", "large": "1" * 2**21})
    assert "no such file" in refusal(read_text, tmp_path / "absent")
    assert "is a folder" in refusal(read_text, tmp_path)
    assert "not a text file" in refusal(read_text, tmp_path / "binary", guess=True)
    assert "not a known encoding" in refusal(read_text, tmp_path / "large", "klingon")
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 2**20)
    assert "2 MiB is past the limit of 1 MiB" in refusal(read_text, tmp_path / "large")


def test_text_in_a_csv_is_never_a_formula_and_numbers_stay_numbers(tmp_path):
    path = write_csv(
        tmp_path / "a.csv", ["=a"], [["=1+1", " @x", "-x", "a,\n=b", -0.1, float("nan"), None, 3]]
    )
    with path.open(encoding="utf-8", newline="") as file:
        assert list(csv.reader(file)) == [["'=a"], ["'=1+1", "' @x", "'-x", "a,\n=b", "-0.1", "", "", "3"]]
