import csv
import io
from dataclasses import replace

import openpyxl
import pytest

from tests.support.plants import load, only

ROWS = [
    ["name", "link", "type", "states", "units", "min", "max", "access", "initial", "alarm_delay", "simulate"],
    ["TEMP", "sim", "real", "", "°C", -20.5, 1500, "rw", 1.125, "2s", "lag(TEMP, 0.5)"],
    ["VALVE", "sim", "bool", "ZU|GEÖFFNET", "", "", "", "r", "ZU", "", ""],
]


def as_csv(rows, separator=","):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(rows)
    return text.getvalue()


def as_xlsx(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Tags")
    for row in rows:
        sheet.append([None if cell == "" else cell for cell in row])
    book.save(data)
    return data.getvalue()


GERMAN = [[str(cell).replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in ROWS]
TITLED = [["Parameter list, unit 1"], [], *ROWS[:2], [""] * 11, ROWS[2], []]
SHOUTED = [
    [cell.upper().replace("_", " ") for cell in ROWS[0]],
    *([r[0], "SIM", r[2].title(), *r[3:]] for r in ROWS[1:]),
]
SAVED = {
    "Excel, German": ("parameters.csv", as_csv(GERMAN, ";").encode("cp1252")),
    "Excel, Unicode text": ("parameters.csv", as_csv(ROWS, "\t").encode("utf-16")),
    "Excel, UTF-8": ("Parameters.CSV", as_csv(ROWS).encode("utf-8-sig")),
    "declared separator": ("parameters.csv", ("sep=;\n" + as_csv(ROWS, ";")).encode()),
    "title and empty rows": ("parameters.csv", as_csv(TITLED).encode()),
    "capitals": ("parameters.csv", as_csv(SHOUTED).encode()),
    "columns reversed": ("parameters.csv", as_csv([row[::-1] for row in ROWS]).encode()),
    "spaces": ("parameters.csv", as_csv(ROWS, ";").replace(";", " ; ").encode()),
    "workbook": ("parameters.xlsx", as_xlsx(TITLED)),
}


def parameters_of(folder):
    catalog, findings = load(folder)
    assert findings == []
    return [replace(parameter, line=0) for parameter in catalog.plant.parameters]


@pytest.mark.parametrize("way", SAVED)
def test_a_list_reads_the_same_however_it_was_saved(plant, way):
    name, data = SAVED[way]
    clean = parameters_of(plant(only(as_csv(ROWS))))
    assert (clean[0].min, clean[0].initial, clean[0].units) == (-20.5, 1.125, "°C")
    assert parameters_of(plant({**only(None), name: data})) == clean


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("name,link,maxx\nA,sim,1", "1: no column maxx; did you mean max?"),
        ("name,link,min,MIN\nA,sim,1,2", "1: the column min is given twice"),
        ("name,units\nA,m", "1: the header needs a column called link"),
        ("A,sim\n", "1: has no header row"),
        ("name,link\nA,sim\na,sim", "3: a is already on line 2"),
        ("name,link\nA,simm", "2: no link simm; did you mean sim?"),
        ("name,link,max\nA,sim,1,5", "2: '5' stands under no column"),
        ('name,link,max\nA,sim,"1,500"', "2: max: 1,500 is ambiguous"),
        ("name,link,min,max\nA,sim,5,1", "2: min (5) is above max (1)"),
        ("name,link,max,initial\nA,sim,5,6", "2: initial: A takes at most 5"),
        ("name,link,type\nA,sim,enum", "2: enum needs its states"),
        ("name,link,readback\nA,sim,B", "2: readback: no parameter B"),
        ("name,link,simulate\nA,sim,lag(A)", "2: simulate: lag takes 2 arguments, not 1"),
        ("name,link,address\nA,calc,B\nB,calc,A + 1", "3: B is calculated from itself through A"),
        ('name,link,units\nA,sim,m\nB,sim,"m\nC,sim,m', "3: a quote is not closed"),
        ("name,link,address,access\nA,plc,ir:0,rw", "2: Modbus cannot write to ir"),
        ("name,link,address\nA,plc,hr:0:float23", "2: no Modbus type or byte order float23; did you mean float32?"),
    ],
)
def test_a_fault_has_its_line_and_stops_the_plant(plant, text, fault):
    catalog, findings = load(plant(only(text), settings='[links.plc]\nurl = "modbus://127.0.0.1:9"'))
    assert findings[0].startswith(f"parameters.csv:{fault}")
    assert not catalog.plant.sound


def test_a_damaged_workbook_is_a_fault(plant):
    findings = load(plant({**only(None), "parameters.xlsx": b"PK nonsense"}))[1]
    assert findings[0].startswith("parameters.xlsx:1: is not a readable xlsx workbook")


def test_a_formula_without_its_result_is_not_read_as_no_limit(plant):
    findings = load(plant({**only(None), "parameters.xlsx": as_xlsx([["name", "link", "max"], ["A", "sim", "=2*5"]])}))[
        1
    ]
    assert findings[0].startswith("parameters.xlsx:2: a formula has no saved result")
