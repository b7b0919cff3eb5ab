import pytest
from hypothesis import given
from hypothesis import strategies as st

from console import data_files
from console.graphics.symbols import master_library
from console.language.faults import InputError
from console.language.tokens import join
from tests.support.plants import load, write_plant

PUMPS = "name,link,access\nA.FLOW,sim,rw\nB.FLOW,sim,rw\nC.FLOW,sim,rw"
PUMP = 'TITLE "Pump $(pump)"\nflow $(pump).FLOW REAL 10 20 label="$(pump) flow" -> SET $(pump).FLOW\n'


def pumps(plant, **displays):
    files = {f"{name}.display": text for name, text in {"overview": "", "other": "", "pump": PUMP, **displays}.items()}
    return load(plant({"parameters.csv": PUMPS, **files}))


def test_an_argument_wins_over_a_default_which_wins_over_a_selection(plant):
    displays = pumps(plant, other="DEFAULT pump=B\n" + PUMP)[0].displays
    assert displays.page("other", {"pump": "A"}, {"pump": "C"}).title == "Pump A"
    assert displays.page("other", {}, {"pump": "C"}).title == "Pump B"
    page = displays.page("pump", {}, {"pump": "C"})
    assert (page.placements[0].parameter.name, join(page.targets[0].action.tokens)) == ("C.FLOW", "SET C.FLOW")
    with pytest.raises(InputError, match=r"pump.display:1: \$\(pump\) has no value"):
        displays.page("pump", {}, {})


def test_include_places_a_display_inside_another(plant):
    catalog, findings = pumps(plant, overview='TITLE Both\nINCLUDE pump 0 0 pump=A\nINCLUDE pump 300 100 pump="B"')
    page = catalog.displays.page("overview", {}, {})
    assert (findings, page.title) == ([], "Both")
    assert page.target_at(320, 130).parameter.name == "B.FLOW"
    assert "pump" not in catalog.menu


def test_a_line_waits_for_its_selection(plant):
    catalog, findings = pumps(plant, overview="pick - BUTTON 0 300 -> SELECT pump A\n" + PUMP)
    assert findings == []
    assert len(catalog.displays.page("overview", {}, {}).placements) == 1
    assert len(catalog.displays.page("overview", {}, {"pump": "A"}).placements) == 2


@pytest.mark.parametrize("tokens", ["DISPLAY pump pump=D", "SELECT pump D"])
def test_check_follows_a_template_to_each_use(plant, tokens):
    findings = pumps(plant, overview=f"go - BUTTON 0 0 -> {tokens}")[1]
    assert findings[0].startswith("pump.display:2: no parameter D.FLOW")


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("a LEVL REAL 0 0", "no parameter LEVL; did you mean LEVEL?"),
        ("a LEVEL REEL 0 0", "no symbol REEL; did you mean REAL?"),
        ("a LEVEL REAL 0 0 lable=x", "REAL has no option lable; did you mean label?"),
        ("a LEVEL REAL 0 0 w=wide", "w: wide is not a number"),
        ("a LEVEL REAL 0 0 color=mauve", "color: no colour mauve"),
        ("a LEVEL REAL 0 0 label=Set point", "expected name=value, not point"),
        ("a LEVEL REAL 0 y", "x and y: y is not a number"),
        ("a LEVEL BAR 0 0 sp=@FLOW.PS", "no parameter FLOW.PS"),
        ("a LEVEL REAL 0", "expected variable parameter symbol x y"),
        ("a LEVEL REAL 0 0 -> SET LEVEL", "LEVEL is read-only"),
        ("a - BUTTON 0 0 -> SET FLOW.SP 900", "FLOW.SP takes -50 to 100 L/s"),
        ("a - BUTTON 0 0 -> STE VALVE OPEN", "no command STE"),
        ("a - BUTTON 0 0 -> DISPLAY otter", "no display otter; did you mean other?"),
        ("a - BUTTON 0 0 -> TOUCH 1 1", "a target cannot send TOUCH"),
        ("a - BUTTON 0 0 send=soon -> BACK", "send is now or held"),
        ("a - BUTTON 0 0 send=held -> SET VALVE", "a held target needs whole commands"),
        ('a - BUTTON 0 0 enabled="LEVEL >" -> BACK', "enabled: expected a value"),
        ('BUTTON 13 "x" -> BACK', "the pushbuttons are numbered from 1 to 12"),
        ("a $(x) REEL 0 0", "no symbol REEL"),
        ("a - BUTTON 0 0 -> DISPLAY other unit=2", "the display other has no argument unit"),
        ("BACKGROUND none", "no background none"),
        ("INCLUDE bad 0 0", "a display cannot include itself"),
        ("SIZE 0 100", "each side of SIZE"),
        ('TITEL "x"', "expected variable parameter symbol x y [options] [-> tokens]; did you mean TITLE?"),
    ],
)
def test_a_fault_has_its_line_and_disables_only_its_display(plant, line, fault):
    catalog, findings = load(plant({"bad.display": f"# a comment\n\n{line}\n"}))
    assert len(findings) == 1
    assert findings[0].startswith(f"bad.display:3: {fault}")
    assert catalog.displays.page("overview", {}, {}).title == "Rig"
    if "unit=2" not in line:  # that one is refused when it is touched
        with pytest.raises(InputError, match=r"bad\.display:3"):
            catalog.displays.page("bad", {}, {})


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("CIRCEL(1, 1, 1)\nEND", "2: no displayable command CIRCEL; did you mean CIRCLE?"),
        ("CIRCLE(1, 1)\nEND", "2: CIRCLE takes (x, y, r), not 2 arguments"),
        ("FCOLOR(PINKK)\nEND", "2: no option, variable or colour PINKK"),
        ('TEXT(0, 0, "{valu}")\nEND', "2: no option, variable or colour valu; did you mean value?"),
        ('TEXT(0, 0, "{value:999999999f}")\nEND', "2: cannot read the format"),
        ('TEXT(0, 0, "{value.__class__}")\nEND', "2: no option, variable or colour value.__class__"),
        ("SYMBOL(0, 0, NOPE)\nEND", "2: no symbol nope"),
        ("POINT(1, 1)", "1: DEFINE X has no END"),
        ("OTHERWISE\nWHEN value\nEND", "3: nothing can follow OTHERWISE"),
    ],
)
def test_a_fault_in_a_symbol_has_its_line(plant, body, fault):
    assert load(plant({"own.symbols": f"DEFINE X\n{body}"}))[1][0].startswith(f"own.symbols:{fault}")


def test_a_symbol_that_draws_itself_is_refused(plant):
    findings = load(plant({"own.symbols": "DEFINE X\nSYMBOL(0,0,X) SYMBOL(1,1,X)\nEND", "other.display": "a - X 0 0"}))[
        1
    ]
    assert "nest deeper than the limit of 8" in findings[0]


def test_includes_cannot_multiply_without_bound(plant):
    files = {f"d{n}.display": f"INCLUDE d{n + 1} 0 0\n" * 30 for n in range(6)} | {"d6.display": ""}
    with pytest.raises(InputError, match="limit of 20000 lines"):
        load(plant(files))[0].displays.page("d0", {}, {})


def test_a_plants_symbol_overrides_the_masters(plant):
    catalog, _ = load(plant({"own.symbols": "define mode w=1 h=1\nend"}))
    assert catalog.displays.artwork.symbol("MODE").file == "own.symbols"


@pytest.mark.parametrize(
    "reference", ['<image href="/etc/passwd"/>', '<image href="#/../../x.png"/>', '<use href="../a.svg#b"/>']
)
def test_rule_8_an_svg_cannot_reach_another_file(plant, reference):
    findings = load(plant({"p.svg": f"<svg>\n{reference}</svg>", "other.display": "BACKGROUND p"}))[1]
    assert findings[-1].startswith("p.svg:2: refers to another file")


def test_a_huge_picture_is_refused_unread(plant):
    png = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + (60000).to_bytes(4) * 2 + bytes(20)
    assert "60000×60000" in load(plant({"p.png": png, "other.display": "BACKGROUND p"}))[1][0]


def test_the_master_library_has_the_promised_symbols_and_options():
    names = "REAL RAW LEVEL BAR PIE GAUGE INDICATOR MODE TIME ALARM LAMP BIT VALVE PUMP FAN"
    names += " BUTTON NUDGE AREA TREND MESSAGES"
    for name in names.split():
        assert {"w", "h", "label"} <= master_library()[name.lower()].defaults.keys()


@pytest.mark.parametrize("folder", [data_files.EXAMPLES / "boiler", data_files.RESOURCES / "template"])
def test_the_shipped_plants_have_no_findings(folder):
    assert load(folder)[1] == []


WORDS = "TITLE SIZE INCLUDE BUTTON DEFAULT BACKGROUND a LEVEL NOTE - REAL NUDGE GAUGE 0 1e9 w=0 sp=@".split()
WORDS += '-> SET " $(x) = DEFINE END WHEN ( ) , TEXT( value FILL(1,1) LET IF'.split()
LINES = st.lists(st.lists(st.sampled_from(WORDS), max_size=8).map(" ".join), max_size=4).map("\n".join)


@given(st.sampled_from(["other.display", "a.symbols", "a.background"]), LINES)
def test_any_file_gives_faults_and_never_an_exception(tmp_path_factory, name, text):
    folder = write_plant(tmp_path_factory.mktemp("any"), {name: text, "overview.display": ""})
    assert all(finding.startswith(name) for finding in load(folder)[1])
