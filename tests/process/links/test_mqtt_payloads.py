"""Fields, values and status words of MQTT, with no broker."""

import json
from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from console.language.arrays import Array
from console.language.faults import InputError
from console.language.parameters import Parameter, Type
from console.language.readings import Quality, Reading
from console.language.whole_numbers import exact
from console.plant.links import json_paths, mqtt_topics
from console.process.serving.publisher import MOST_NUMBERS, payload_of

pytest.importorskip("paho")
from console.process.links.mqtt.browse import offers_in
from console.process.links.mqtt.status import absence

BIG = 2**53 + 1
REAL = Parameter("P", "x", "t#v")
COUNT, LIST = replace(REAL, type=Type.INT), replace(REAL, type=Type.ARRAY)
FAN = replace(REAL, type=Type.ENUM, states=("OFF", "LOW", "HIGH"), codes=((1.0,), (2.0,), (26.0,)))
SWITCH = replace(REAL, type=Type.BOOL, states=("OFF", "ON"), codes=((1.0,), (2.0,)))
DOCUMENT = {"power": [{"value": 1.5}], "pm2.5": 12, "ch[1]": 3, "ch": [8, 9], '"q"': 4, "a]b": 5}


@pytest.mark.parametrize(
    ("field", "item"),
    [("power[0].value", 1.5), ("power.0.value", 1.5), ('"pm2.5"', 12), ("ch[1]", 3), ('"q"', 4), ("a]b", 5)],
)
def test_a_field_is_found_and_a_key_with_brackets_or_quotes_comes_first(field, item):
    assert json_paths.pick(DOCUMENT, mqtt_topics.parse(f"t#{field}").paths)[0] == item


def test_a_dotted_key_without_quotes_is_told_the_way():
    with pytest.raises(ValueError, match=r'as in #"pm2\.5"'):
        json_paths.pick(DOCUMENT, mqtt_topics.parse("t#pm2.5").paths)


KEYS = st.text('ab0. []"\\#é\n\ud83d', max_size=4)
TREES = st.recursive(st.integers(0, 99), lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner), max_leaves=5)


@settings(max_examples=60)
@given(st.dictionaries(KEYS, TREES, max_size=3))
def test_every_address_that_browsing_offers_reads_what_it_showed(document):
    for offer in offers_in("t", json.dumps(document).encode(), retained=False):
        if offer.columns is not None:
            item = json_paths.pick(document, mqtt_topics.parse(offer.address).paths)[0]
            assert offer.shown["value"].startswith(f"array of {len(item)}" if isinstance(item, list) else str(item))


@given(st.text('a0-.[]"\\', max_size=12), st.text('{}[]",:v1e.-Nanul\\', max_size=20))
def test_no_field_and_no_payload_can_raise_anything_else(field, payload):
    for parameter in (REAL, LIST, FAN):
        with suppress(InputError, ValueError):
            paths = mqtt_topics.parse(f"t#{field}").paths
            assert (
                mqtt_topics.value_of(json_paths.pick(mqtt_topics.document_of(payload), paths)[0], parameter) is not None
            )
        with suppress(ValueError):
            assert mqtt_topics.value_of(payload, parameter) is not None


@pytest.mark.parametrize(
    ("parameter", "raw", "like", "payload"),
    [
        (COUNT, exact(BIG), 1, f'{{"v": {BIG}}}'),
        (COUNT, exact(BIG), "1", f'{{"v": "{BIG}"}}'),
        (replace(COUNT, address="t"), exact(2**64 - 1), None, str(2**64 - 1)),
        (replace(REAL, address="t"), 1.2345678901234567e-20, None, "1.2345678901234567e-20"),
        (FAN, 26.0, None, '{"v": 26}'),
        (FAN, 26.0, "2", '{"v": "26"}'),
        (FAN, 26.0, "0x02", '{"v": "0x1a"}'),
        (FAN, 26.0, "low", '{"v": "high"}'),
        (SWITCH, 1.0, True, '{"v": false}'),
        (replace(REAL, write='c#out[0]."a.b"'), 5.0, None, '{"out": [{"a.b": 5}]}'),
        (replace(REAL, write="c#out.0"), 5.0, None, '{"out": {"0": 5}}'),
    ],
)
def test_a_command_has_every_digit_in_the_devices_spelling(parameter, raw, like, payload):
    assert mqtt_topics.payload_for(parameter, raw, like) == payload


def test_a_command_makes_up_no_other_place_of_a_list_and_keeps_a_key_with_brackets():
    parameter = replace(REAL, address="t#ch[1]")
    assert mqtt_topics.payload_for(parameter, 5.0, 3, ("ch[1]",)) == '{"ch[1]": 5}'
    with pytest.raises(ValueError, match="other places"):
        mqtt_topics.payload_for(parameter, 5.0, 3, ("ch", 1))


@pytest.mark.parametrize(
    ("field", "online", "payload", "said"),
    [
        ("", "", b"Online", ""),
        ("", "", b'{"state": "online"}', ""),
        ("", "", b'{"state": "offline"}', "is offline"),
        ("", "", b'{"state": "on", "connected": false}', "is offline"),
        ("#a[0]", "", b'{"a": [true]}', ""),
        ("#a", "", b"online", "has a status that cannot be read"),
        ("", "", b'{"a": 1}', "has a status with several fields"),
        ("", "", b"sleeping", "has the status 'sleeping'"),
        ("", "idle|Sleeping", b"sleeping", ""),
        ("", "2", b"1", "has the status '1'"),
        ("", "", b"", "has an empty status"),
        ("", "", b"\xff", "has the status"),
    ],
)
def test_only_a_known_word_means_online(field, online, payload, said):
    found = absence(payload, mqtt_topics.parse(f"s{field}"), online)
    assert (bool(found), found.startswith(said)) == (bool(said), True)


@pytest.mark.parametrize(
    ("parameter", "value", "told"),
    [
        (COUNT, exact(BIG), {"value": BIG, "quality": "GOOD"}),
        (FAN, 26.0, {"value": 26, "quality": "GOOD", "state": "HIGH"}),
        (replace(REAL, readable=False), 8e-8, {"value": 8e-8, "quality": "SENT"}),
        (LIST, Array([1.5, float("nan")]), {"value": [1.5, None], "quality": "GOOD"}),
    ],
)
def test_the_publisher_spells_each_kind_of_value(parameter, value, told):
    assert json.loads(payload_of(parameter, Reading(value, Quality.GOOD, 0))) == told


def test_the_longest_array_that_is_published_can_be_read_and_a_longer_one_is_bad():
    fits, over = (
        payload_of(LIST, Reading(Array([-1.2345678901234567e-100] * (MOST_NUMBERS + more)), Quality.GOOD, 0))
        for more in (0, 1)
    )
    assert (len(fits) <= mqtt_topics.MOST_PAYLOAD, json.loads(over)["quality"]) == (True, "BAD")
