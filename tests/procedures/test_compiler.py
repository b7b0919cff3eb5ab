import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError, Report
from console.plant.catalog import check_catalog, load_catalog
from console.plant.plant import load_plant
from console.procedures.compiler import MOST_DEPTH, compile_program
from tests.support.plants import load, only, procedures, tank, write_plant


def compiled(catalog, name, **arguments):
    return compile_program(name, arguments, catalog.library, catalog.procedures.read, {"unit": "FLOW"})


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("SET FLOW.PS 1", "no parameter FLOW.PS; did you mean FLOW.SP?"),
        ("SET FLOW.SP 11", "FLOW.SP takes 0 to 10 L/s"),
        ("SET LEVL $(x)", "no parameter LEVL"),
        ("IF LEVEL > 1 JUMP +2", "JUMP +2 leaves the procedure; from here it can go -1 to +1"),
        ("IF LEVEL > $(x) JUMP -2", "JUMP -2 leaves the procedure"),
        ("IF LEVEL ~ 1 JUMP +1", "expected one of < > = <> <= >="),
        ("GOTO ende", "no label ende; did you mean end?"),
        ("end:", "the label end is given twice"),
        ("RUN fil level=1", "no procedure fil; did you mean fill?"),
        ("RUN fill", "fill needs level=…"),
        ("RUN fill level=1 levl=2", "fill has no argument levl"),
        ("RUN bad", "a procedure cannot call itself: bad > bad"),
        ("ON ABORT RUN none", "no procedure none"),
        ("RUN secure 0 TIMES", "0 is not a whole number from 1"),
        *(
            (line, f"a procedure cannot contain {line.split()[0]}")
            for line in ("MODE LIVE", "LEARN a", "REPLAY OFF", "TOUCH 1 1")
        ),
    ],
)
def test_check_finds_each_fault_at_its_line(plant, line, fault):
    catalog, findings = load(plant(tank(bad=f"# a comment; end: NOTE x; {line}")))
    assert [finding[: 28 + len(fault)] for finding in findings] == [f"procedures/bad.procedure:3: {fault}"]
    assert compiled(catalog, "rinse").writes.keys() == {"FLOW.SP", "VALVE"}


def test_a_fault_in_what_is_called_stops_the_caller_before_its_first_command(plant):
    catalog = load(plant(tank(outer="SET VALVE OPEN; RUN inner v=$(v)", inner="SET FLOW.SP $(v)")))[0]
    assert compiled(catalog, "outer", v="3").main.depth == 2
    with pytest.raises(InputError, match=r"inner\.procedure:1: FLOW\.SP takes 0 to 10"):
        compiled(catalog, "outer", v="30")


def test_an_argument_wins_over_a_default_which_wins_over_a_selection(plant):
    catalog = load(plant(tank(a="DEFAULT v=2; SET $(unit).SP $(v)")))[0]
    assert compiled(catalog, "a").main.texts == ("SET FLOW.SP 2",)
    assert compiled(catalog, "a", v="3").main.texts == ("SET FLOW.SP 3",)


def test_check_tries_a_procedure_with_the_arguments_of_a_target(plant):
    files = {**tank(go="SET FLOW.SP $(v)"), "other.display": 'BUTTON 1 "Go" -> RUN go v=99'}
    assert load(plant(files))[1] == ["procedures/go.procedure:1: FLOW.SP takes 0 to 10 L/s"]


def test_nesting_has_a_stated_limit(plant):
    chain = {f"p{n}": f"RUN p{n + 1}" for n in range(MOST_DEPTH)} | {f"p{MOST_DEPTH}": "NOTE bottom"}
    catalog = load_catalog(load_plant(plant(tank(**chain)), Report()), Report())
    assert compiled(catalog, "p1").main.depth == MOST_DEPTH >= 64
    with pytest.raises(InputError, match="limit of 100"):
        compiled(catalog, "p0")


def test_a_procedure_reads_the_same_from_notepad(plant):
    text = '# Température\r\n\r\nset flow.sp 1,5\r\nnote "5 °C"\r\n'
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        catalog = load(plant({**tank(), "Deep/WARM.Procedure": text.encode(encoding)}))[0]
        commands = [instruction.command for instruction in compiled(catalog, "warm").main.instructions]
        assert (commands[0]["value"], commands[1]["text"]) == (1.5, "5 °C")


WORDS = (
    'RUN IF GOTO JUMP ON ABORT FAIL WAIT UNTIL DEFAULT SET LEVEL fill any a a: -1 +9 2 TIMES = > $(a) " level=1'.split()
)


@pytest.fixture(scope="module")
def shelved(tmp_path_factory):
    files = {**only(tank()["parameters.csv"]), **procedures(any="", fill="SET FLOW.SP $(level)")}
    return load(write_plant(tmp_path_factory.mktemp("any"), files))[0]


@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=6).map(" ".join), max_size=4).map("; ".join))
def test_any_text_gives_faults_and_never_an_exception(shelved, text):
    (shelved.plant.folder.root / "procedures/any.procedure").write_text(text.replace("; ", "\n"))
    check_catalog(shelved, report := Report())
    assert all(finding.file.startswith("procedures/") for finding in report.findings)
