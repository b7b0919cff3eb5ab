import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError, Report
from console.language.textfile import MOST_BYTES, decode, numbered_lines, parse_toml, read_text, toml_line

TEXT = "name,units\nTEMP,°C\nFLOW,m³/h\n"


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"]
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_any_usual_encoding_reads_as_utf8_does(encoding, ending):
    assert decode(TEXT.replace("\n", ending).encode(encoding))[0] == TEXT


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("T,°C,Température de l'eau\n", "mac_roman"),
        ("T,Größe,Kühlwasser,Öl\n", "cp1252"),
        ("Noël, dômüs", "cp1252"),
        ("T,°C,Температура воды в баке\nP,бар,Давление пара на выходе из котла\n", "cp1251"),
        ("T,タンクの温度を表示します\nP,ボイラーの蒸気圧力の設定値\n", "cp932"),
    ],
)
def test_a_legacy_code_page_is_recognised(text, encoding):
    assert decode(text.encode(encoding))[0] == text


def test_a_stray_byte_in_utf8_is_named_and_does_not_garble_the_rest():
    with pytest.raises(InputError, match="mixes UTF-8") as caught:
        decode("°C\n".encode() + b"\xe9")
    assert caught.value.line == 2


def test_an_unusual_guess_is_noted(tmp_path):
    (tmp_path / "a").write_bytes(TEXT.encode("cp850"))
    report = Report()
    read_text(tmp_path / "a", "a", report)
    assert "cp850" in str(report.findings[0])
    assert not report.faults


def test_limits_are_stated(tmp_path):
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(InputError, match="16 MB"):
        read_text(tmp_path / "big", "big", Report())
    with pytest.raises(InputError, match="4000 characters") as caught:
        numbered_lines("a\n" + "b" * 5000)
    assert caught.value.line == 2


@given(st.sampled_from([b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE]), st.binary(max_size=60))
def test_any_bytes_give_text_or_a_clear_error(mark, data):
    try:
        assert "\r" not in decode(mark + data)[0]
    except InputError as error:
        assert str(error).startswith(("is ", "mixes "))


def test_toml_faults_have_their_line():
    with pytest.raises(InputError, match="straight quotes") as caught:
        parse_toml("format = 1\nname = “Tank”\n")
    assert caught.value.line == 2
    assert toml_line('[links.a]\nurl = "x"\n[links.b]\n# url\nURL = "y"\n', "links", "b", "url") == 5
