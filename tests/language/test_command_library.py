import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.command_library import Library
from console.language.command_syntax import Incomplete, Vocabulary
from console.language.faults import InputError, Report
from console.language.help import complete, help_lines
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type


def make_library(extension=""):
    parameters = [
        Parameter("INLET.SP", "sim", units="L/s", min=0, max=10, writable=True),
        Parameter("INLET.FLOW", "sim"),
        Parameter("Tank one", "sim", type=Type.INT, writable=True),
        Parameter("GEAR", "sim", type=Type.ENUM, states=("2", "1", "FULL AHEAD"), writable=True),
    ]
    library, report = Library(Vocabulary(Parameters(parameters), {"display": ["overview"]})), Report()
    with report.at("commands.toml"):
        library.extend(extension, "commands.toml", report)
    return library, [str(fault) for fault in report.faults]


LIBRARY = make_library()[0]
FILL = """
[FILL]
syntax = "FILL <rate:number> <wait:duration>"
help = "Opens the inlet for a while."
does = ["SET INLET.SP $(rate)", "WAIT $(wait)", "SET INLET.SP 0"]
"""


def test_keywords_and_names_ignore_case():
    command = LIBRARY.parse_line("set inlet.sp 1,5")
    assert (command["parameter"].name, command["value"]) == ("INLET.SP", 1.5)
    assert LIBRARY.parse_line('Display OVERVIEW unit="a b"')["pairs"] == {"unit": "a b"}
    assert LIBRARY.parse_line('wait until "tank ONE"=>3 timeout 2m').arguments["duration"] == 120


def test_the_name_of_a_state_wins_over_its_number():
    assert [LIBRARY.parse_line(f"SET GEAR {word}")["value"] for word in ("2", "1", "0", '"full ahead"')] == [0, 1, 0, 2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("SET INLET.SP 900", "^INLET.SP takes 0 to 10 L/s$"),
        ("SET INLET.FLOW 1", "read-only"),
        ('SET "Tank one" 1.5', "whole numbers"),
        ("SET INLET.PS 1", r"no parameter INLET.PS; did you mean INLET.SP\?"),
        ("DISPLY overview", "did you mean DISPLAY"),
        ("SET INLET.SP 1 2", "unexpected 2"),
        ("ADJUST GEAR 1", "not a number"),
        ("WAIT UNTIL INLET.FLO > 1", "did you mean INLET.FLOW"),
        ("WAIT 5", "give a unit"),
        ("SET INLET.SP", "SET needs its value"),
    ],
)
def test_a_faulty_command_names_its_cause(line, message):
    with pytest.raises(InputError, match=message):
        LIBRARY.parse_line(line)


def test_completion_follows_the_syntax():
    assert complete(LIBRARY, "ad") == (0, ["ADJUST"])
    assert complete(LIBRARY, "SET in") == (4, ["INLET.SP"])
    assert complete(LIBRARY, "GET in")[1] == ["INLET.SP", "INLET.FLOW"]
    assert complete(LIBRARY, 'SET GEAR "FULL A') == (9, ['"FULL AHEAD"'])
    assert complete(LIBRARY, "ADJUST INLET.SP 1 ")[1] == ["BOUNDED"]


def test_a_plant_adds_a_command_with_help_completion_and_checks():
    library, faults = make_library(FILL)
    assert not faults
    steps = library.steps(library.parse_line("fill 2,5 90s"))
    assert [step.text for step in steps] == ["SET INLET.SP 2.5", "WAIT 90s", "SET INLET.SP 0"]
    assert help_lines(library, "fill") == ["FILL rate wait", "  Opens the inlet for a while."]
    assert complete(library, "FI")[1] == ["FILL"]
    assert library.forms["FILL"][0].changes
    with pytest.raises(Incomplete):
        library.parse_line("FILL 2")
    with pytest.raises(InputError, match="takes 0 to 10"):
        library.parse_line("FILL 11 1s")


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ('[SET]\ndoes = "BACK"', "commands.toml:1: SET is already a command"),
        ('[GO]\nhelp = "x"\ndoes = ["SET INLET.S 1"]', "commands.toml:3: no parameter INLET.S"),
        ('[GO]\ndoes = ["SET INLET.SP $(x)"]', "commands.toml:2: no argument x"),
        ('[GO]\ndoes = ["ENTER"]', "commands.toml:2: a plant's command cannot use ENTER"),
        ('[GO]\ndoes = ["GO"]', "commands.toml:2: no command GO"),
        ('[GO]\ndose = ["BACK"]', "commands.toml:2: no option dose; did you mean does?"),
    ],
)
def test_a_fault_in_a_plants_command_has_its_line(text, fault):
    assert make_library(text)[1][0].startswith(fault)


WORDS = [*LIBRARY.forms, "INLET.SP", "GEAR", "UNTIL", "TIMEOUT", "1", "2s", "=", ">", '"', "a=b", "overview", "WINDOW"]


@given(st.lists(st.sampled_from(WORDS) | st.text(max_size=4), min_size=1, max_size=6))
def test_any_line_is_refused_or_parses_back_the_same(words):
    line = " ".join(words)
    assert complete(LIBRARY, line)[0] <= len(line)
    try:
        command = LIBRARY.parse_line(line)
    except InputError:
        return
    assert LIBRARY.parse_line(command.text).text == command.text
