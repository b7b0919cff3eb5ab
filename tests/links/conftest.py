import pytest

from tests.support.plants import only


@pytest.fixture
def peer(tmp_path):
    peers = []

    def start(kind):
        (folder := tmp_path / f"peer{len(peers)}").mkdir()
        peers.append(kind(folder))
        return peers[-1]

    yield start
    for each in peers:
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
