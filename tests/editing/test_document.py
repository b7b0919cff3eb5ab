import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.editing import display_lines
from console.editing.document import ChangedOnDisk, Document, NeedsUnicode, encode_like
from console.language.textfile import decode
from console.language.tokens import tokenize

CODECS = [
    (b"", "utf-8"),
    (b"\xef\xbb\xbf", "utf-8"),
    (b"\xff\xfe", "utf-16-le"),
    (b"\xfe\xff", "utf-16-be"),
    (b"", "cp1252"),
]
LINE = st.text(" \tab#°\xa0", max_size=6)
ENDED = st.lists(st.tuples(LINE, st.sampled_from(["\n", "\r\n", "\r"])), max_size=8)


@given(st.sampled_from(CODECS), ENDED, st.integers(0, 8), LINE, st.sampled_from(["change", "add", "remove"]))
def test_a_save_changes_only_the_line_that_was_edited(codec, ended, at, new, how):
    def spelled(pairs):
        return codec[0] + "".join(body + end for body, end in pairs).encode(codec[1])

    pairs = [("# 20 °C", "\r\n"), *((f"{n}{body}", end) for n, (body, end) in enumerate(ended))]
    at, texts, expected = 1 + at % len(pairs), decode(spelled(pairs))[0].split("\n"), list(pairs)
    assert encode_like(spelled(pairs), "\n".join(texts)) == spelled(pairs)
    if how == "add":
        texts.insert(at, f"x{new}")
    elif at < len(pairs):
        texts[at : at + 1] = [f"x{new}"] * (how == "change")
        expected[at : at + 1] = [(f"x{new}", pairs[at][1])] * (how == "change")
    ways = [[*pairs[:at], (f"x{new}", end), *pairs[at:]] for _, end in pairs] if how == "add" else [expected]
    assert encode_like(spelled(pairs), "\n".join(texts)) in map(spelled, ways)


@given(ENDED, st.lists(LINE, max_size=8))
def test_whatever_is_saved_reads_back(ended, texts):
    original = "".join(body + end for body, end in ended).encode()
    assert decode(encode_like(original, "\n".join(texts)))[0] == "\n".join(texts)


@pytest.fixture
def document(tmp_path):
    (tmp_path / "a.display").write_bytes(b"# 20 \xb0C\r\nTITLE a")
    (tmp_path / "a.display").chmod(0o640)
    return Document(tmp_path / "a.display", "a.display")


def test_a_file_that_has_changed_on_disk_is_overwritten_only_on_request(document):
    document.text += "b"
    document.path.write_text("theirs")
    with pytest.raises(ChangedOnDisk):
        document.save()
    assert document.path.read_text() == "theirs"
    document.save(overwrite=True)
    assert (document.path.read_bytes(), document.path.stat().st_mode & 0o777) == (b"# 20 \xb0C\r\nTITLE ab", 0o640)


def test_a_letter_that_the_code_page_lacks_needs_consent_to_utf8(document):
    document.text += "Ω"
    with pytest.raises(NeedsUnicode, match="has no Ω"):
        document.save()
    document.save(as_utf8=True)
    assert document.path.read_bytes() == "# 20 °C\r\nTITLE aΩ".encode()


def test_a_save_that_fails_leaves_the_file_whole(document, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    document.text = "TITLE b"
    with pytest.raises(Exception, match="No space"):
        document.save()
    assert (document.path.read_bytes()[-1:], document.modified, len(list(document.path.parent.iterdir()))) == (
        b"a",
        True,
        1,
    )


def test_a_part_of_a_line_changes_and_its_columns_and_its_comment_stay():
    line = 'a  LEVEL  REAL  90    5    w=200 label="x  y"    -> SET A   # note'
    assert display_lines.with_field(line, display_lines.X, "1000") == line.replace("90    5", "1000  5")
    assert display_lines.with_option(line, "h", "8") == line.replace('y"    ->', 'y" h=8  ->')
    assert display_lines.with_command(line, "") == 'a  LEVEL  REAL  90    5    w=200 label="x  y"   # note'


@given(
    st.sampled_from(["w", "label", "sp"]),
    st.sampled_from(["", "5", '"a # b"', '@"x y"']),
    st.sampled_from(["", " -> A", " #c"]),
)
def test_an_option_reads_back_as_it_was_set(key, value, ending):
    line = display_lines.with_option(f'a - BAR 0 0 w = 2 sp=@"p q" label={ending}', key, value)
    assert display_lines.options(line) == {
        k: v for k, v in {"w": "2", "sp": "@p q", "label": "", key: value.replace('"', "")}.items() if v or k != key
    }
    assert line.endswith(ending.strip()) and tokenize(line)[4].text == "0"
