"""Brokers with an access list, and one that speaks only MQTT 3.1.1."""

import contextlib
import signal
import socket
import threading

from tests.support.equipment import Mosquitto

EVERYTHING = "topic readwrite #"


def guarded(rules):
    class Guarded(Mosquitto):
        """The rules bind the console, and not the test's own device."""

        def start(self):
            (self.folder / "acl").write_text(f"{rules}\n")
            self.configuration = f"allow_anonymous true\nacl_file {self.folder}/acl"
            super().start()

        def allow(self, rules):
            (self.folder / "acl").write_text(f"{rules}\n")
            self.program.send_signal(signal.SIGHUP)

    return Guarded


class OldFront:
    """Stands before a broker, and refuses MQTT 5 as an older broker does. It also refuses one topic's subscription."""

    def __init__(self, broker, refused=None):
        self._far, self._refused = broker.port, refused
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._far))
                wanted = {}
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._carry, args=(*ends, wanted), daemon=True).start()

    def _carry(self, source, sink, wanted):
        with source, source.makefile("rb") as stream, contextlib.suppress(OSError, IndexError):
            while head := stream.read(2):
                while head[-1] & 128:
                    head += bytes([stream.read(1)[0]])
                body = stream.read(sum((byte & 127) << 7 * place for place, byte in enumerate(head[1:])))
                if head[0] == 0x10 and body[6] == 5:
                    source.sendall(b"\x20\x02\x00\x01")
                    break
                if head[0] == 0x82:
                    wanted[body[:2]], rest = [], body[2:]
                    while rest:
                        end = 2 + int.from_bytes(rest[:2])
                        wanted[body[:2]].append(rest[2:end].decode())
                        rest = rest[end + 1 :]
                if head[0] == 0x90:
                    body = body[:2] + bytes(128 * (name == self._refused) for name in wanted[body[:2]])
                sink.sendall(head + body)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


def stands(bench, name):
    """The text of the alarm, while its condition lasts."""
    alarm = bench.alarms.get(name)
    return alarm.text if alarm and alarm.state.name == "UNACK" else ""
