import pytest

from tests.support.room import Database, Server, Wire


@pytest.fixture
def served(tmp_path):
    servers = []

    def start(folder, *flags):
        servers.append(Server(folder, tmp_path / "server", *flags))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def wire():
    wires = []

    def connect(server, **options):
        wires.append(Wire(server.port, **options))
        return wires[-1]

    yield connect
    for each in wires:
        each.close()


@pytest.fixture(scope="session")
def database():
    yield (running := Database())
    running.remove()
