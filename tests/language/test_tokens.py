import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.tokens import join, parse_pairs, substitute, token_for, tokenize


def texts(line):
    return [token.text for token in tokenize(line)]


def test_a_hash_starts_a_comment_except_in_quotes_or_a_colour():
    assert texts('a "b # c" color=#00ff00 #facade') == ["a", "b # c", "color", "=", "#00ff00"]


def test_operators_need_no_spaces():
    assert texts("A-1>=-5->SET") == ["A-1", ">=", "-5", "->", "SET"]


def test_pairs_take_quotes_spaces_and_empty_values():
    pairs = parse_pairs(tokenize("A=1 label=“Set point” b = 2 c= d=4"))
    assert {key: token.text for key, token in pairs.items()} == {
        "a": "1",
        "label": "Set point",
        "b": "2",
        "c": "",
        "d": "4",
    }


def test_an_open_quote_is_an_error():
    with pytest.raises(InputError, match="not closed"):
        tokenize('SET A "b')


@given(st.lists(st.text(max_size=12), min_size=1, max_size=5))
def test_any_text_survives_as_one_token(words):
    assert texts(join(map(token_for, words))) == words


def test_a_substituted_value_cannot_add_words():
    assert [t.text for t in substitute(tokenize("SET $(P).SP 5"), {"p": 'A" 9 #'})] == ["SET", 'A" 9 #.SP', "5"]
