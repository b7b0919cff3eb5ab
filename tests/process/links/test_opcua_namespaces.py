"""Which namespace an `ns=` address means, from one start of the process to the next."""

import random

import pytest

from console.language.parameters import Parameter
from console.plant.settings import LinkSettings

pytest.importorskip("asyncua")

from asyncua import ua

from console.process.links.opcua.namespaces import Namespaces, address_of, node_id

FIRST, SWAPPED = ["ua", "own", "urn:tank", "urn:silo"], ["ua", "own", "urn:silo", "urn:tank"]
TANK, SILO = Parameter("TANK", "x", "ns=2;s=Level"), Parameter("SILO", "x", "ns=3;s=Level")


@pytest.fixture
def start(tmp_path):
    def start(uris, *parameters, url="opc.tcp://127.0.0.1", stores=True):
        namespaces = Namespaces(LinkSettings(url=url).placed(tmp_path, tmp_path, stores=stores), parameters)
        namespaces.resolve(uris)
        return [uris[node.NamespaceIndex] for node in namespaces.nodes.values()], namespaces

    return start


def test_addresses_that_are_corrected_by_exchanging_them_mean_what_they_say(start):
    start(FIRST, TANK, SILO)
    met, namespaces = start(SWAPPED, Parameter("TANK", "x", SILO.address), Parameter("SILO", "x", TANK.address))
    assert (met, namespaces.renumbered) == (["urn:tank", "urn:silo"], "")


def test_another_url_starts_afresh(start):
    start(FIRST, TANK)
    assert start(SWAPPED, TANK, url="opc.tcp://127.0.0.1:4841")[0] == ["urn:silo"]


@pytest.mark.parametrize(
    "row",
    [
        Parameter("VAT", "x", TANK.address),
        Parameter("VAT", "y", TANK.address, was=("tank",)),
        Parameter("Tank", "y", TANK.address),
    ],
)
def test_a_renamed_row_or_link_keeps_its_namespace(start, row):
    start(FIRST, TANK)
    assert start(SWAPPED, row)[0] == ["urn:tank"]


def test_two_links_share_the_file(start):
    other = Parameter("OTHER", "y", "ns=3;s=Level")
    start(FIRST, TANK)
    start(FIRST, other)
    assert (start(SWAPPED, TANK)[0], start(SWAPPED, other)[0]) == (["urn:tank"], ["urn:silo"])


def test_a_process_that_stores_nothing_still_keeps_to_what_was_met(start, tmp_path):
    namespaces = start(FIRST, TANK, stores=False)[1]
    namespaces.resolve(SWAPPED)
    assert (namespaces.nodes["TANK", TANK.address].NamespaceIndex, list(tmp_path.iterdir())) == (3, [])
    start(FIRST, TANK)
    assert start(SWAPPED, TANK, stores=False)[0] == ["urn:tank"]


def test_a_damaged_file_never_gives_another_node_in_silence(start, tmp_path):
    start(FIRST, TANK)
    file, chance = tmp_path / "opcua" / "namespaces.json", random.Random(1)
    whole = file.read_bytes()
    places = [chance.randrange(len(whole)) for _ in range(60)]
    cut, changed = [whole[:n] for n in places], [whole[:n] + b"7" + whole[n + 1 :] for n in places]
    for damaged in (*cut, *changed, b"[]", b'{"format": 2}', b'{"format": 1, "parameters": {}}'):
        file.write_bytes(damaged)
        met, namespaces = start(SWAPPED, TANK)
        assert met == ["urn:tank"] or (met, "cannot be read" in namespaces.file_trouble) == ([], True), damaged
    file.unlink()
    namespaces.resolve(FIRST)
    assert (len(namespaces.nodes), namespaces.file_trouble) == (1, "")


def test_any_namespace_can_be_written_in_an_address():
    chance = random.Random(2)
    for _ in range(200):
        uris = ["ua", "".join(chance.choices("a;% =41é\udcf6\n", k=chance.randint(1, 6)))]
        node = ua.NodeId(chance.choice([7, "a;b=c", b"\xff\x00"]), 1)
        assert node_id(address_of(node, uris), uris) == node
