import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.expressions import EVALUATION_ERRORS, Clock, Condition
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type

PARAMETERS = Parameters(
    [
        Parameter("A.X", "sim"),
        Parameter("FT-1:pv", "sim"),
        Parameter("温度", "sim"),
        Parameter("PUMP", "sim", type=Type.BOOL, states=("STOPPED", "RUNNING")),
    ]
)
VALUES = {"A.X": 3.0, "FT-1:pv": 10.0, "温度": 2.0, "PUMP": 1.0}


def evaluate(text):
    return Condition.compile(text, PARAMETERS).function(VALUES, Clock({"time": 9.0, "hour": 14.5, "weekday": 1.0}))


@pytest.mark.parametrize(
    ("text", "result"),
    [
        ("1 + 2 * a.x - 4 / 8", 6.5),
        ("-2 ** 2", -4),
        ("2 ^ 3 ^ 2", 512),
        ("7 % 4", 3),
        ("[ft-1:PV] * 温度", 20),
        ("1 < A.X <= 3 and not A.X <> 3", True),
        ("A.X => 4 OR A.X = 3", True),
        ("1 if A.X > 5 else 2 if A.X > 2 else 3", 2),
        ("max(1, sqrt(16), 2) + round(2.567, 2) + clamp(9, 0, 1)", 7.57),
        ("time + hour + weekday  # a comment", 24.5),
        ("PUMP = RUNNING and PUMP != 'stopped' and PUMP == 1", True),
    ],
)
def test_expressions_mean_what_they_say(text, result):
    assert evaluate(text) == pytest.approx(result)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A.Y", "did you mean A.X"),
        ("1,5", "decimal point"),
        ("sqr(4)", "did you mean sqrt"),
        ("min(1)", "takes 2 to 64"),
        ("PUMP = RUNING", "STOPPED or RUNNING"),
        ("(" * 100 + "1" + ")" * 100, "limit of 32"),
        ("-" * 100 + "1", "limit of 32"),
        ("1" + "+1" * 600, "limit of 1000"),
        ("lag(A.X, 1)", "no function lag"),
    ],
)
def test_a_faulty_expression_says_why(text, message):
    with pytest.raises(InputError, match=message):
        evaluate(text)


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "A.X.__class__",
        "().__class__",
        "v['A.X']",
        "lambda: 1",
        "open('f')",
        "c.clock",
        "[x for x in v]",
    ],
)
def test_rule_8_an_expression_cannot_run_python(text):
    with pytest.raises(InputError):
        evaluate(text)


@pytest.mark.parametrize("text", ["9**9**9", "'a' * 999999999", "'%999999999d' % 1", "1 / 0"])
def test_nothing_can_grow_without_bound(text):
    with pytest.raises(EVALUATION_ERRORS):
        evaluate(text)


PIECES = "1 2.5 A.X PUMP RUNNING ( ) + - * / ** % < = and or not if else , min sqrt 'a' \" [ ] # \\".split()


@given(st.lists(st.sampled_from(PIECES), max_size=10))
def test_any_text_is_refused_or_gives_a_plain_value(pieces):
    try:
        assert isinstance(evaluate(" ".join(pieces)), float | bool | str)
    except (InputError, *EVALUATION_ERRORS) as error:
        assert str(error)


ARITHMETIC = st.recursive(
    st.integers(1, 9).map(str),
    lambda inner: st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner) | inner.map("(-({}))".format),
    max_leaves=8,
)


@given(ARITHMETIC)
def test_precedence_agrees_with_python(text):
    assert evaluate(text) == eval(text)
