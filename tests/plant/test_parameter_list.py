import csv
import io
from dataclasses import replace

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import Report
from console.plant.parameter_list import read_parameters
from console.plant.settings import parse_settings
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


def wide(text):
    return "".join(chr(ord(each) + 0xFEE0) if "!" <= each <= "~" else each for each in text)


LINKS = (
    '[links.plc]\nurl = "modbus://127.0.0.1:9"\n[links.ua]\nurl = "opc.tcp://127.0.0.1:9"\n'
    '[links.broker]\nurl = "mqtt://127.0.0.1:9"\n[links.7]\nurl = "modbus://127.0.0.1:9"\n'
)


def listed(plant, rows, name="parameters.csv", **files):
    data = as_xlsx(rows) if name.endswith("xlsx") else rows if isinstance(rows, str) else as_csv(rows)
    catalog, findings = load(plant({**only(None, **files), name: data}, settings=LINKS))
    return catalog.plant, [finding for finding in findings if "pip install" not in finding]


@pytest.mark.parametrize("name", ["parameters.csv", "parameters.xlsx"])
def test_full_width_cells_read_as_the_ordinary_ones(plant, name):
    rows = [
        "name link address type access max period invalid format readback simulate for".split(),
        ["A", "plc", "hr:0:int16", "int", "rw", "2,500", "0.5s", "0x8000|>=32000", "hex", "B1", "lag(B1,0.5)", ""],
        ["B$(n)", "calc", "[A]*1.5+$(n)", "real", "r", "12.5", "", "", "sci", "", "", "n=1..2"],
        ["C", "ua", "ns=2;s=Tank.Level", "", "", "", "", "", "", "", "", ""],
    ]
    typed = [list(map(wide, rows[0])), *([row[0], *map(wide, row[1:])] for row in rows[1:])]
    (clean, _), (read, findings) = listed(plant, rows), listed(plant, typed, name)
    assert (findings, read.parameters["A"].max) == ([], 2500)
    assert list(read.parameters) == list(clean.parameters)


def test_names_states_and_text_keep_their_width(plant):
    read, findings = listed(
        plant,
        "name,link,address,type,states,units,initial,description\n"
        "ＴＩ１,broker,ｔ／１,,,m³ ℃ µ,,Ｎｏ．１　タンク\n"
        "TI1,ua,ns=2;s=タンク１,,,,,\n"
        "Ｐ,sim,,,１＝ＯＦＦ｜０ｘ１０＝ＯＮ,,ON,\n"
        "T,memory,,text,,,１２,\n"
        "C,calc,ＴＩ１＊２ if Ｐ＝ＯＮ else TI1,,,,,\n",
    )
    first, node, pump, text, calc = read.parameters
    assert findings == []
    assert (first.name, first.address, first.units) == ("ＴＩ１", "ｔ／１", "m³ ℃ µ")
    assert (first.description, node.address, text.initial) == ("Ｎｏ．１　タンク", "ns=2;s=タンク１", "１２")
    assert (pump.states, pump.codes, pump.initial) == (("ＯＦＦ", "ＯＮ"), ((1,), (16,)), 16)
    assert calc.address == "ＴＩ１*2 if Ｐ=ＯＮ else TI1"


@pytest.mark.parametrize(
    "closing",
    [
        "Total",
        "TOTALS:,,9.5\n,,\n",
        "Summe,1,5",
        "合　計：,,５\n# end",
        ",Итого,5",
        "Grand total (1 row),-,5",
        "Ｓｕｍ,1 tag",
    ],
)
def test_a_closing_total_is_skipped_with_a_note(plant, closing):
    read, findings = listed(plant, f"name,link,max\nA,sim,5\n{closing}")
    assert [parameter.name for parameter in read.parameters] == ["A"]
    assert len(findings) == 1 and findings[0].startswith("parameters.csv:3: note: the closing row")


def test_a_workbook_may_close_with_a_sum_that_was_never_worked_out(plant):
    rows = [["name", "link", "max"], ["A", "sim", 5], ["Total", "", "=SUM(C2:C2)"]]
    assert listed(plant, rows, "parameters.xlsx")[0].sound
    rows[2][1] = "sim"
    assert "3: a formula has no saved result" in listed(plant, rows, "parameters.xlsx")[1][0]


@pytest.mark.parametrize("row", ["TOTAL,sim,", "Total,7,40001", "Sum,calc,A + 1"])
def test_a_parameter_called_total_stays(plant, row):
    read, findings = listed(plant, f"name,link,address\nA,sim,\n{row}")
    assert (findings, len(read.parameters)) == ([], 2)


@pytest.mark.parametrize("rows", ["A,sim,\nTOTAL,,hr:5", "Total,,\nA,sim,"])
def test_a_row_that_only_lacks_its_link_is_not_taken_for_a_total(plant, rows):
    assert "needs a link" in listed(plant, f"name,link,address\n{rows}")[1][0]


def test_groups_are_read_by_the_same_rules(plant):
    groups = wide("group;parameter;target;gain;period\n") + "TOTAL；" + wide("A;2.500;0,5;2s\nGesamt;;2.500")
    read, findings = listed(plant, "name,link,access,min,max\nA,sim,rw,0,9000", groups_csv=groups)
    assert [(member.target, member.gain, member.period) for member in read.groups["TOTAL"]] == [(2500, 0.5, 2)]
    assert len(findings) == 1 and findings[0].startswith("groups.csv:3: note: the closing row")


def test_only_numbers_that_were_typed_show_the_decimal_mark(plant):
    head = ["name", "link", "type", "max", "initial"]
    assert (
        listed(plant, [head, ["A", "sim", "", "2.500", ""], ["B", "sim", "array", "", "1,2"]])[0].parameters["A"].max
        == 2.5
    )
    assert "ambiguous" in listed(plant, [head, ["A", "sim", "", "2,500", ""], ["B", "sim", "text", "", "1.2"]])[1][0]
    assert "ambiguous" in listed(plant, [head, ["A", "sim", "", "2,500", 0.5]], "parameters.xlsx")[1][0]


def test_a_workbook_keeps_the_digits_of_a_long_number(plant):
    rows = [
        ["name", "link", "type", "min", "max"],
        ["A", "sim", "int", 1.234567890123456e18, "18,446,744,073,709,551,615"],
    ]
    parameter = listed(plant, rows, "parameters.xlsx")[0].parameters["A"]
    assert (int(parameter.min), int(parameter.max)) == (1234567890123456000, 2**64 - 1)


def test_a_doubtful_number_among_both_decimal_marks_is_noted(plant):
    read, findings = listed(plant, "name;link;min;max\nA;sim;0,5;1.500\nB;sim;0.5;\n")
    assert read.parameters["A"].max == 1.5
    assert findings[0].startswith("parameters.csv:2: note: 1.500 is read as a fraction")


def test_groups_whose_names_differ_only_in_width_are_noted(plant):
    groups = "group,parameter,target\nG,A,1\nＧ,A,2\n"
    findings = listed(plant, "name,link,access,min,max\nA,sim,rw,0,9", groups_csv=groups)[1]
    assert findings == ["groups.csv:3: note: Ｇ and G are two groups: their letters differ in width"]


@given(st.lists(st.text('Ａa１1．，＝=｜|［］＄（）;；ｎｓ"　合計ー', max_size=8), min_size=5, max_size=5))
def test_any_full_width_cell_is_read_or_refused_clearly(tmp_path_factory, cells):
    path, report = tmp_path_factory.getbasetemp() / "wide.csv", Report()
    rows = [[link, link, *cells] for link in ("ua", "calc")] + [["S", "sim", "", *cells[1:4]]]
    path.write_text(as_csv([["name", "link", "address", "states", "initial", "max", "for"], *rows]), encoding="utf-8")
    read = read_parameters(path, "wide.csv", parse_settings(LINKS, Report()), report)
    assert len(read) >= 3 or report.faults
