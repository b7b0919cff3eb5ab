"""Files in a code page: guessed, or named in plant.toml."""

import pytest

from console.editing.project import Project
from console.language.faults import InputError
from console.language.textfile import decode
from console.plant.reloading import Reloader
from tests.support.plants import load, only, opconsole

WORDS = {
    "gbk": "温度 泵 开|关 运行|停止 状态 停止 模式 系统 1号泵 ℃ 水箱液位 站",
    "big5": "溫度 泵 開|關 運轉|停止 功能 壓力 ℃ 度 量",
    "shift_jis": "温度 弁 開|閉 ポンプ ﾎﾟﾝﾌﾟ 表示 度 秒 ℃ 運転|停止",
    "cp1251": "м с А °С Да Вкл|Выкл бар кПа Гц м3/ч Уровень ПУСК|СТОП",
}


def listing(word):
    return f"name,link,description\nA,sim,{word}\n"


@pytest.mark.parametrize("codec", WORDS)
def test_a_word_or_two_are_enough_for_a_guess_that_names_the_key(codec):
    for word in WORDS[codec].split():
        text, note = decode(listing(word).encode(codec))
        assert text == listing(word)
        assert f'encoding = "{codec.replace("_", "-")}"' in note


@pytest.mark.parametrize(
    ("codec", "words"),
    [
        ("cp1252", "°C µS/cm m³/h Tür müssen ZU|GEÖFFNET Hylkää Température N·m"),
        ("utf-8", "°C µ Ω ΔP Δр ом 温度 m³ שלום"),
    ],
)
def test_what_is_beyond_doubt_gets_no_note(codec, words):
    for word in words.split():
        assert decode(listing(word).encode(codec)) == (listing(word), "")


def test_a_character_that_is_as_good_in_utf8_is_noted():
    assert "with λ; in the encoding gbk that would be 位" in decode(listing("位").encode("gbk"))[1]


def test_check_notes_a_guess_in_every_kind_of_file(plant):
    files = {
        "parameters.csv": listing("温度"),
        "a.display": 'TITLE "温度"\n',
        "a.procedure": "GET A\n# 温度\n",
    }
    findings = load(plant({**only(None), **{name: text.encode("gbk") for name, text in files.items()}}))[1]
    assert [finding.partition(",")[0] for finding in findings] == [
        f"{place}: note: read as code page gbk" for place in ("a.display:1", "a.procedure:2", "parameters.csv:2")
    ]


@pytest.mark.parametrize(
    ("spelling", "codec", "word"),
    [
        ("GB2312", "gbk", "镕"),
        ("Shift-JIS", "cp932", "ｵﾝ①表"),
        ("x-sjis", "cp932", "能"),
        ("Big-5", "cp950", "許"),
        ("Windows 1251", "cp1251", "Від"),
        ("cp1250", "cp1250", "činnost"),
    ],
)
def test_the_named_encoding_is_used_for_all_that_is_not_unicode(plant, spelling, codec, word):
    files = {
        "plant.toml": f'name = "{word}"\nEncoding = "{spelling}" # {word}\n',
        "parameters.csv": f"name,link,access,min,max,description\n{word},sim,rw,0,9,{word}\n",
        "groups.csv": f"group,parameter,target\nG,{word},5\n",
        "a.display": f'a "{word}" REAL 0 0\n',
        "a.procedure": f'GET "{word}"\n',
    }
    unicode = {"b.procedure": files["a.procedure"], "c.procedure": files["a.procedure"].encode("utf-16")}
    catalog, findings = load(plant({**only(None), **unicode, **{name: t.encode(codec) for name, t in files.items()}}))
    assert findings == []
    assert catalog.plant.name == catalog.plant.parameters[word].description == word
    catalog.procedures.rescan()
    assert {catalog.procedures.read(name).text for name in "abc"} == {files["a.procedure"]}


@pytest.mark.parametrize("name", ["klingon", "base64", "rot13", "unicode_escape", "utf-7", "cp037", ""])
def test_what_is_no_code_page_is_a_fault_with_its_line(plant, name):
    catalog, findings = load(plant(settings=f'encoding = "{name}"'))
    assert findings[0].startswith(f"plant.toml:3: encoding: {name or 'nothing'} is not a code page; write such as gbk")
    assert not catalog.plant.sound


def test_an_encoding_under_a_table_is_sent_to_the_top(plant):
    assert "4: encoding belongs at the top" in load(plant(settings='[console]\nencoding = "gbk"'))[1][0]


@pytest.mark.parametrize(
    ("encoding", "last", "finding"),
    [
        ("gbk", b"\xff\xff", "3: is not gbk, the encoding that plant.toml names"),
        ("utf-8", b"\xe9", "3: is not utf-8"),
        ("cp1251", "Вода\nC,sim,".encode() + b"\xe0", "4: mixes UTF-8"),
        (
            "cp1251",
            "水箱温度".encode("gbk"),
            "3: note: read in the encoding that plant.toml names, but it looks like gbk",
        ),
    ],
)
def test_a_file_that_does_not_fit_the_named_encoding_is_named_with_its_line(plant, encoding, last, finding):
    files = only(listing("a").replace("\n", "\r").encode() + b"B,sim," + last)
    assert load(plant(files, settings=f'encoding = "{encoding}"'))[1][0].startswith(f"parameters.csv:{finding}")


def test_the_editor_and_a_reload_keep_to_the_named_encoding(plant):
    before = 'TITLE "ｵﾝ"\r\n# a\r\n'.encode("cp932")
    folder = plant({"other.display": before}, settings='encoding = "sjis"')
    catalog = load(folder)[0]
    reloader, document = Reloader(catalog), Project(catalog)["display", "other"]
    document.text = document.text.replace("# a", "# ｵﾌ")
    document.save()
    assert (folder / "other.display").read_bytes() == 'TITLE "ｵﾝ"\r\n# ｵﾌ\r\n'.encode("cp932")
    reload = reloader.look() or reloader.look()
    assert reload.catalog.displays.sources["other"].lines[0][1][1].text == "ｵﾝ"
    document.text += "# 温é"
    with pytest.raises(InputError, match="has no é"):
        document.save()


def test_an_import_tells_its_notes_and_takes_the_named_encoding(plant, tmp_path):
    (table := tmp_path / "log.csv").write_bytes("time,NOTE\n2026-01-25T14:06Z,温度\n合计,\n".encode("gbk"))
    guessed = opconsole("history", plant(), "import", table, "--data", tmp_path / "a").stdout
    assert f"{table}:2: note: read as code page gbk" in guessed
    assert f"{table}:3: note: the closing row '合计' is skipped" in guessed
    table.write_bytes("time,NOTE\n2026-01-25T14:06Z,ｵﾝ\n".encode("cp932"))
    named = plant(settings='encoding = "sjis"')
    assert "note" not in opconsole("history", named, "import", table, "--data", tmp_path / "b").stdout
    opconsole("history", named, "export", table, "--data", tmp_path / "b")
    assert ",ｵﾝ" in table.read_text(encoding="utf-8")
