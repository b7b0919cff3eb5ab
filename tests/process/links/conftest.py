import pytest

from tests.support.equipment import OpcUa
from tests.support.plants import only


@pytest.fixture(scope="session")
def spares():
    """OPC UA servers that are still sound. One takes seconds to start."""
    servers = []
    yield servers
    for each in servers:
        each.kill()


@pytest.fixture
def peer(tmp_path, spares):
    peers = []

    def start(kind):
        (folder := tmp_path / f"peer{len(peers)}").mkdir()
        peers.append(spares.pop() if spares and kind is OpcUa else kind(folder))
        if kind is OpcUa:
            peers[-1].steer(afresh=True, level=0)
        return peers[-1]

    yield start
    for each in peers:
        if type(each) is OpcUa and each.program.poll() is None:
            each.thaw()
            spares.append(each)
        else:
            each.kill()


@pytest.fixture
def joined(plant, process):
    """The process, with a link to that peer."""

    def start(peer, parameters=None, *, up=True, files=None, **settings):
        bench = process(
            plant({**only(parameters or peer.parameters), **(files or {})}, settings=peer.settings(**settings))
        )
        if up:
            bench.link_is("UP")
        return bench

    return start
