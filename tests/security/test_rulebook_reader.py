"""Whatever it is given, the rulebook reader answers with a rulebook or with a refusal."""

import tomllib
from datetime import date, time
from functools import cache

import pytest
import tomlkit
from hypothesis import given, settings
from hypothesis import strategies as st

from indices.engine.errors import Refusal, RulebookError
from indices.engine.rules.family import Family
from indices.engine.rules.rulebook import parse_rulebook
from indices.rulebooks import rulebook_texts, shipped_families

SCALARS = st.one_of(
    st.booleans(),
    st.integers(-(2**63), 2**63 - 1),
    st.sampled_from([0, 1, -1, 0.5, "", "main", "weekdays", "XPAR", "../x", "effective", date(1, 1, 1), time(12)]),
    st.floats(),
    st.dates(),
    st.text(max_size=8),
)
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


@cache
def shipped():
    return [text for family in shipped_families() for _name, text in rulebook_texts(family)]


def answer(text):
    try:
        return Family([parse_rulebook(text)]).code
    except Refusal as refusal:
        return str(refusal)


def places(value):
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
        yield value, key
        if isinstance(inner, dict) or (isinstance(inner, list) and any(isinstance(each, dict) for each in inner)):
            yield from places(inner)


@given(st.text(max_size=200))
def test_any_text(text):
    assert answer(text)


@settings(max_examples=250)
@given(st.data())
def test_a_shipped_rulebook_with_one_value_changed_or_missing(data):
    document = tomllib.loads(data.draw(st.sampled_from(shipped())))
    holder, key = data.draw(st.sampled_from(list(places(document))))
    if data.draw(st.integers(0, 4)):
        holder[key] = data.draw(VALUES)
    else:
        del holder[key]
    assert answer(tomlkit.dumps(document))


def nested(depth):
    return "{ not = " * depth + '{ fact = "x", above = 1 }' + " }" * depth


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 100_000,
        "a = " + "9" * 400_000,
        "#" * 600_000,
        ".".join("a" * 200_000) + " = 1",
        f'[[basket]]\nname = "main"\nselection = "screened"\nscreen = [{nested(280)}]',
    ],
    ids=["brackets", "digits", "length", "dotted key", "conditions"],
)
def test_what_is_too_deep_or_too_long_is_refused_briefly(text):
    with pytest.raises(RulebookError) as refusal:
        parse_rulebook(text)
    assert len(str(refusal.value)) < 2000
