"""`opconsole history import` and `export`."""

import csv
import os
from datetime import UTC, datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.history import import_export
from console.history.database import connect
from console.history.samples import BAD, END, GAP, GOOD, SampleStore
from console.history.table_cells import cell_of
from console.history.table_times import parse_moment
from console.language.faults import InputError
from console.language.whole_numbers import exact
from tests.support.plants import load, only, opconsole

T = int(datetime(2026, 1, 25, 14, 6, tzinfo=UTC).timestamp() * 1000)


@pytest.fixture
def imported(plant, tmp_path, zone):
    zone("UTC")
    parameters = load(plant())[0].plant.parameters

    def read(content, order=None, name="table.csv", store=None):
        store, path = store or SampleStore(connect(None)), tmp_path / name
        if content is not None:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        import_export.import_table(path, parameters, store, order, lambda *_: None)
        return store.listed("LEVEL", 0, 2**60, text=False)

    return read


@pytest.mark.parametrize(
    "content",
    [
        "time,LEVEL\n2026-01-25T14:06:00Z,1.5\n2026-01-25T15:07:00+01:00,2",
        "Logger 7\n\nDate;Time;level (%)\n25.01.2026;14:06:00;1,5\n;;\n25.01.2026;14:07:00;2\n".encode("cp1252"),
        "time,LEVEL（%）\n2026-01-25 14:06,1.5\n2026-01-25 14:07,2\n".encode(),
        "Timestamp\tLevel\r\n1/25/2026 2:06:00 PM\t1.5\r\n1/25/2026 2:07:00 PM\t2\r\n".encode("utf-16"),
        f"t,LEVEL\ns,%\n{T // 1000},1.5\n{T + 60_000},2\n",
        '"#","Date Time, GMT+02:00",LEVEL\n1,01/25/2026 16:06,1.5\n2,01/25/2026 16:07,2\n',
        "TOA5,station\nTIMESTAMP,RECORD,LEVEL\nTS,RN,%\n,,Smp\n2026-01-25 14:06:00,1,1.5\n2026-01-25 14:07:00,2,2\n",
        "LEVEL,Date\n2,25-Jan-2026 14:07\n1.5,25-Jan-2026 14:06\n",
    ],
)
def test_tables_read_alike_however_they_were_written(imported, content):
    assert imported(content) == [(T, 1.5, GOOD), (T + 60_000, 2, GOOD), (T + 120_000, None, END)]


def test_a_workbook_is_read_with_its_dates_and_errors(imported, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Time", "LEVEL"], [datetime(2026, 1, 25, 14, 6), 1.5], [datetime(2026, 1, 25, 14, 7), "#N/A"]):
        book.active.append(row)
    book.save(tmp_path / "table.xlsx")
    assert imported(None, name="table.xlsx")[:2] == [(T, 1.5, GOOD), (T + 60_000, None, BAD)]


def minutes(**values):
    return "time,LEVEL\n" + "".join(f"2026-01-25 14:{6 + int(at[1:]):02},{value}\n" for at, value in values.items())


def in_minutes(samples):
    return [((time - T) / 60_000, value) for time, value, _ in samples]


def test_a_corrected_file_replaces_its_part_of_an_earlier_import(imported):
    store = SampleStore(connect(None))
    imported(minutes(m0=1, m1=999, m2=3, m3=4, m4=5), store=store)
    imported(minutes(m1=2, m2=3), store=store)
    samples = imported(minutes(m5=6, m6=7), store=store)
    assert in_minutes(samples) == [*((n, n + 1) for n in range(7)), (7, None)]
    assert max(value for value in store.outline("LEVEL", T - 10**9, T + 10**9, 100)[1] if value == value) == 7


def test_an_import_never_changes_what_was_recorded(imported):
    store = SampleStore(connect(None))
    store.append([("LEVEL", T + 30_000, 50.0, GOOD), ("LEVEL", T + 600_000, None, GAP)], ())
    assert in_minutes(imported(minutes(m0=1, m1=2, m2=3), store=store)) == [(0, 1), (0.5, 50), (10, None)]


@pytest.mark.parametrize(("row", "cause"), [("2026-01-2", "cut off"), ("2092-01-25 14:08,3", "years ahead")])
def test_a_last_row_that_cannot_be_meant_is_refused(imported, row, cause):
    with pytest.raises(InputError, match=cause):
        imported(minutes(m0=1, m1=2) + row)


def test_an_export_keeps_values_of_one_moment_and_the_gap_between_imports(imported, plant):
    store, level = SampleStore(connect(None)), load(plant())[0].plant.parameters["LEVEL"]
    imported(minutes(m0=1, m00=99, m1=2, m2=3), store=store)
    imported(minutes(m9=4, m10=5), store=store)
    rows = import_export.exported_rows([level], store, T, T + 10**7, lambda *_: None)
    assert [value for _, value in rows] == [1, 99, 2, 3, "", 4, 5]


def test_an_ambiguous_date_is_refused_with_the_option_that_settles_it(imported):
    with pytest.raises(InputError, match="--date-order") as refusal:
        imported(content := "time,LEVEL\n01/02/2026 00:00,1\n")
    assert refusal.value.line == 2
    assert imported(content, "dmy")[0][0] - imported(content, "mdy")[0][0] == 30 * 86_400_000


def test_the_hour_that_comes_twice_is_read_in_order(imported, zone):
    zone("CET-1CEST,M3.5.0,M10.5.0/3")
    clocks = ("01:30", "02:00", "02:30", "02:00", "02:30", "03:00")
    samples = imported("time,LEVEL\n" + "".join(f"2026-10-25 {clock},{n}\n" for n, clock in enumerate(clocks)))
    assert [(time - samples[0][0]) // 1_800_000 for time, _, _ in samples[:6]] == list(range(6))


@given(st.text("0123456789 -/.:TZ+APMjan,", max_size=28), st.sampled_from(["dmy", "mdy", "ymd"]))
def test_any_cell_is_a_time_or_a_clear_error(cell, order):
    try:
        assert 0 < parse_moment(cell, order, 0.0) <= 4.1e9
    except InputError as error:
        assert "is not a date and time" in str(error)


def test_import_and_export_go_round_in_another_time_zone(plant, tmp_path):
    folder, table = plant(), tmp_path / "in.csv"
    table.write_text("time,LEVEL,VALVE,NOTE,LEVLE\n2026-01-25 09:06,1.5,open,=1+1,0\n2026-01-25 09:07,nan,,-x,0\n")

    def history(way, file, zone):
        return opconsole("history", folder, way, file, "--data", tmp_path, env={**os.environ, "TZ": zone})

    assert "Skipped the unknown column LEVLE" in history("import", table, "EST5").stdout
    for name in ("out.csv", "out.xlsx"):
        assert "Exported 2 rows" in history("export", tmp_path / name, "JST-9").stdout
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [[row[name] for name in ("time", "LEVEL", "VALVE", "NOTE")] for row in rows] == [
        ["2026-01-25T14:06:00.000Z", "1.5", "OPEN", "'=1+1"],
        ["2026-01-25T14:07:00.000Z", "BAD", "OPEN", "'-x"],
    ]
    note = openpyxl.load_workbook(tmp_path / "out.xlsx").active["G2"]
    assert (note.value, note.data_type) == ("=1+1", "s")
    opconsole("history", folder, "import", tmp_path / "out.csv", "--data", tmp_path / "again")
    opconsole("history", folder, "export", tmp_path / "again.csv", "--data", tmp_path / "again")
    assert (tmp_path / "again.csv").read_text("utf-8") == (tmp_path / "out.csv").read_text("utf-8")


def test_a_bad_cell_names_its_line_and_imports_nothing(plant, tmp_path):
    folder, table = plant(), tmp_path / "in.csv"
    table.write_text("time,LEVEL\n2026-01-25 09:06,1\n2026-01-25 09:07,high\n")
    done = opconsole("history", folder, "import", table, "--data", tmp_path)
    assert done.returncode == 1 and "in.csv:3: LEVEL" in done.stderr
    assert "Exported 0 rows" in opconsole("history", folder, "export", tmp_path / "o.csv", "--data", tmp_path).stdout


@pytest.mark.parametrize(
    "content",
    [
        "ｔｉｍｅ，ＬＥＶＥＬ\n２０２６－０１－２５　１４：０６，１．５\n２０２６／０１／２５ １４：０７：００Ｚ，２\n",
        "No,日付,時刻,LEVEL\n1,2026年1月25日,午後2時06分,1.5\n2,2026年1月25日,１４：０７,2\n合計,,,3.5\n".encode(
            "cp932"
        ),
        "LEVEL;Zeit\n1,5;25.01.2026 14:06\n2;25.01.2026 14:07\n3.5;Summe:\n;\n",
    ],
)
def test_full_width_cells_and_a_closing_total_change_nothing(imported, content):
    assert imported(content) == [(T, 1.5, GOOD), (T + 60_000, 2, GOOD), (T + 120_000, None, END)]


def test_a_last_row_with_a_time_is_data_whatever_its_text(imported):
    assert imported(f"time,NOTE,LEVEL\n{T // 1000},a,1\n{T // 1000 + 60},Total,2\n")[1] == (T + 60_000, 2, GOOD)


@pytest.mark.parametrize(("grouped", "other"), [('"2,500"', "0.5"), ("2.500", '"0,5"')])
def test_thousands_are_read_by_the_mark_of_the_other_rows(imported, grouped, other):
    assert in_minutes(imported(minutes(m0=grouped, m1=other)))[:2] == [(0, 2500), (1, 0.5)]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_imports_unchanged(plant, tmp_path, name):
    listing = "name,link,type,states\nＡ,sim,,\nA,sim,int,\nTotal,sim,text,\nS,sim,,1=ＯＮ|5=Sum\n"
    parameters = load(plant(only(listing)))[0].plant.parameters
    rows = [
        ["2026-01-25T14:06:00Z", 2.125, exact(2**64 - 1), "１，５", "ＯＮ"],
        ["2026-01-25T14:07:00Z", 0.1 + 0.2, exact(9007199254740993), "Total", "Sum"],
    ]
    import_export.write_table(tmp_path / name, ["time", *parameters.by_name], rows)
    import_export.import_table(tmp_path / name, parameters, store := SampleStore(connect(None)), None, lambda *_: None)
    again = import_export.exported_rows(list(parameters), store, T, T + 60_000, lambda *_: None)
    assert [row[1:] for row in again] == [row[1:] for row in rows]


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_empty_text_and_one_that_reads_like_a_quality_survive_export_and_import(plant, tmp_path, name):
    parameters = load(plant(only("name,link,type\nNOTE,sim,text")))[0].plant.parameters
    values = [("full", GOOD), ("", GOOD), ("BAD", GOOD), (None, BAD), ('""', GOOD), ("'STALE", GOOD)]
    rows = [[f"2026-01-25T14:0{n}:00Z", cell_of(parameters["NOTE"], *value)] for n, value in enumerate(values)]
    import_export.write_table(tmp_path / name, ["time", "NOTE"], rows)
    import_export.import_table(tmp_path / name, parameters, store := SampleStore(connect(None)), None, lambda *_: None)
    assert [sample[1:] for sample in store.of(parameters["NOTE"], 0, 2**60)][:-1] == values
