"""One piece of equipment behind each kind of link, all on loopback.

Each has LEVEL, which the test sets; SP, whose writes are counted; and LOCKED, which does not take a write.
"""

import contextlib
import ctypes.util
import importlib.util
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

from tests.support import zygote
from tests.support.peers import eventually, require

HERE = Path(__file__).parent
NODE_MODULES = Path(sys.prefix, "peers", "node_modules")
LOOPBACK_ONLY = {
    "EPICS_CA_AUTO_ADDR_LIST": "NO",
    "EPICS_CAS_AUTO_BEACON_ADDR_LIST": "NO",
    **dict.fromkeys(("EPICS_CA_ADDR_LIST", "EPICS_CAS_INTF_ADDR_LIST", "EPICS_CAS_BEACON_ADDR_LIST"), "127.0.0.1"),
}
os.environ.update(LOOPBACK_ONLY)


def free_port():
    """Below the range that the system gives out, so that nothing takes it while a peer restarts."""
    for port in range(20000 + os.getpid() % 200 * 50, 32000):
        if port not in _given:
            _given.add(port)
            with contextlib.suppress(OSError), socket.create_server(("127.0.0.1", port)):
                return port
    raise OSError("no port is free")


_given = set()


class Peer:
    options = ""
    columns = "name,link,address,access,write"
    program = None
    caught = 77  # the value that CAUGHT carries

    def __init__(self, folder, storm=0):
        """With `storm`, that many further values change as fast as they can."""
        self.folder, self.port, self.storm = folder, free_port(), storm
        self.start()

    def launch(self, *command, **environment):
        pipe, errors = subprocess.PIPE, (self.folder / "peer.log").open("a")
        with errors:
            self.program = subprocess.Popen(
                list(map(str, command)), stdin=pipe, stdout=pipe, stderr=errors, text=True, env=os.environ | environment
            )

    def steer(self, **order):
        print(json.dumps(order), file=self.program.stdin, flush=True)
        return json.loads(self.program.stdout.readline())

    def kill(self):
        if self.program.poll() is None:
            self.program.kill()
            self.program.communicate()

    def freeze(self):
        self.program.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.program.send_signal(signal.SIGCONT)

    @property
    def writes(self):
        return self.steer()["writes"]

    def settings(self, timeout="2s", url=None, more=""):
        return f'[links.x]\nurl = "{url or self.url}"\nperiod = "50ms"\ntimeout = "{timeout}"\n{self.options}\n{more}\n'

    @property
    def parameters(self):
        return "\n".join([self.columns, *self.rows])


class ModbusTcp(Peer):
    rows = ("LEVEL,x,hr:0,r", "SP,x,hr:1,rw", "LOCKED,x,hr:2,rw")
    CAUGHT = b"\x06\x00\x01\x00\x4d"

    def start(self):
        require(ctypes.util.find_library("modbus"), "libmodbus")
        self.url = self.launch_server()
        self.steer(keep={2: 0}, storm=self.storm)

    def launch_server(self):
        self.launch(sys.executable, HERE / "modbus_server.py", self.port)
        return f"modbus://127.0.0.1:{self.port}"

    def set_level(self, value):
        self.steer(set=[["hr", 0, [value]]])

    @property
    def writes(self):
        return [request[3] for request in self.steer()["requests"] if request[1:3] == [6, 1]]


class ModbusRtu(ModbusTcp):
    options = "baud = 115200"

    def launch_server(self):
        self.launch(sys.executable, HERE / "rtu_server.py", self.folder / "line")
        return f"modbus+rtu://{self.folder}/line"


class OpcUa(Peer):
    first = None
    namespaces = ""
    rows = ("LEVEL,x,ns=1;s=Level,r", "SP,x,ns=1;s=Setpoint,rw", "LOCKED,x,ns=1;s=Locked,rw")
    CAUGHT = b"\x0a\x00\x00\x9a\x42"

    def start(self):
        require(importlib.util.find_spec("asyncua"), "asyncua")
        require(shutil.which("node") and (NODE_MODULES / "node-opcua").exists(), "node-opcua")
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        arguments = (HERE / "opcua_server.js", self.port, self.folder, *[self.storm] * bool(self.storm))
        if OpcUa.first and OpcUa.first != self.folder:  # making its keys is a third of its start
            for name in ("pki/own", "users/own"):
                shutil.copytree(OpcUa.first / name, self.folder / name, dirs_exist_ok=True)
        quick = () if self.storm else ("--no-opt", "--single-threaded-gc")
        places = {"NODE_PATH": str(NODE_MODULES), "XDG_CONFIG_HOME": str(self.folder)}
        self.launch("node", *quick, *arguments, NAMESPACES=self.namespaces, **places)
        self.steer()
        OpcUa.first = OpcUa.first or (None if self.storm else self.folder)

    def set_level(self, value):
        self.steer(level=value)


class QuirkyOpcUa(OpcUa):
    """It also has what opcua_quirks.js adds."""

    namespaces = "tank,silo"

    def restart(self, namespaces):
        self.kill()
        self.namespaces = namespaces
        self.start()


DATABASE = """
record(ai, "T:LEVEL") { field(DESC, "Tank level") field(VAL, "0") field(PINI, "YES") field(EGU, "cm") field(PREC, "1")
  field(HOPR, "100") field(HIGH, "80") field(HSV, "MINOR") field(HIHI, "90") field(HHSV, "MAJOR") }
record(ao, "T:SP") { field(VAL, "0") field(PINI, "YES") field(DRVL, "0") field(DRVH, "200") field(FLNK, "T:WRITES") }
record(calc, "T:WRITES") { field(CALC, "VAL + 1") }
record(ao, "T:LOCKED") { field(VAL, "0") field(PINI, "YES") field(DISP, "1") }
record(mbbo, "T:GEAR") { field(VAL, "0") field(PINI, "YES") field(ZRST, "Stop") field(ONST, "Slow") field(TWST, "Fast")
  field(ONVL, "1") field(TWVL, "2") field(TWSV, "MAJOR") }
record(stringout, "T:NOTE") { field(VAL, "idle") field(PINI, "YES") }
record(ai, "T:UNSET") { }
record(waveform, "T:TRACE") { field(FTVL, "DOUBLE") field(NELM, "10") field(PINI, "YES") }
"""


class Ioc(Peer):
    prefix = "T"
    records = b""  # besides those of DATABASE
    rules = ""  # of access security
    rows = ("LEVEL,x,T:LEVEL,r", "SP,x,T:SP,rw", "LOCKED,x,T:LOCKED,rw")

    def start(self):
        require(importlib.util.find_spec("epicscorelibs") and importlib.util.find_spec("epics"), "epicscorelibs")
        self.url = f"ca://127.0.0.1:{self.port}"
        storm = (
            f'record(calc, "V{n}") {{ field(CALC, "VAL + 1") field(SCAN, ".1 second") }}\n' for n in range(self.storm)
        )
        files = [self.folder / "test.db", *[self.folder / "test.acf"] * bool(self.rules)]
        files[0].write_bytes((DATABASE.replace("T:", f"{self.prefix}:") + "".join(storm)).encode() + self.records)
        for file in files[1:]:
            file.write_text(self.rules)
        self.launch(sys.executable, HERE / "ioc.py", *files, EPICS_CAS_SERVER_PORT=str(self.port))
        self.shell("")

    def shell(self, command):
        print(command, file=self.program.stdin, flush=True)
        return "".join(iter(lambda: self.program.stdout.readline() or "done\n", "done\n"))

    def set_level(self, value):
        self.shell(f"dbpf T:LEVEL {value}")

    @property
    def writes(self):
        """The IOC counts them, after the one at its start, and knows only the last one's value."""
        count, value = (float(self.shell(f"dbgf T:{name}").split()[1]) for name in ("WRITES", "SP"))
        return [value] * int(count - 1)


class Mosquitto(Peer):
    """The broker, and a device on it that does what its command topic says."""

    rows = ("LEVEL,x,tank/level,r", "SP,x,tank/state#sp,rw,tank/command#sp", "LOCKED,x,tank/locked,rw")
    CAUGHT = b'{"sp": 77}'
    configuration = "allow_anonymous true"
    device = None

    def start(self):
        program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
        require(program and importlib.util.find_spec("paho"), "mosquitto")
        import paho.mqtt.client as paho

        self.url, self.heard, self._own_port = f"mqtt://127.0.0.1:{self.port}", [], free_port()
        own = f"listener {self._own_port} 127.0.0.1\nallow_anonymous true"
        head = (
            f"per_listener_settings true\nuser {'root' if os.geteuid() == 0 else 'nobody'}\nset_tcp_nodelay true\n{own}"
        )
        (self.folder / "broker.conf").write_text(f"{head}\nlistener {self.port} 127.0.0.1\n{self.configuration}\n")
        self.launch(program, "-c", self.folder / "broker.conf")
        self.device = device = paho.Client(
            paho.CallbackAPIVersion.VERSION2, protocol=paho.MQTTv5, reconnect_on_failure=False
        )
        device.on_message = self._obey

        def connects():
            with contextlib.suppress(ConnectionError):
                socket.create_connection(("127.0.0.1", self.port)).close()
                return device.connect("127.0.0.1", self._own_port) == 0

        eventually(connects)
        device.loop_start()
        device.subscribe("#", options=paho.SubscribeOptions(qos=2, noLocal=True, retainAsPublished=True))
        for topic, payload in (("tank/level", "0"), ("tank/locked", "0"), ("tank/state", '{"sp": 0}')):
            self.publish(topic, payload)

    def _obey(self, device, _, message):
        self.heard.append(message)
        if message.topic in ("tank/command", "tank/valve/set"):
            device.publish(message.topic.replace("command", "state").removesuffix("/set"), message.payload, retain=True)

    def publish(self, topic, payload, retain=True):
        self.device.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def set_level(self, value):
        self.publish("tank/level", str(value))

    def kill(self):
        super().kill()
        self.device.loop_stop()

    @property
    def writes(self):
        self.publish("tank/sync", "", retain=False)
        return [json.loads(message.payload)["sp"] for message in self.heard if message.topic == "tank/command"]


class HeaterBoard(Peer):
    rows = ("LEVEL,x,T1,r", "SP,x,R1,rw,Q1 {value:.2f}", "LOCKED,x,R2,rw,Q2 {value:.2f}")
    options = 'baud = 115200\nline_end = "CRLF"\nwrite_reply = true'

    def start(self):
        self.url = f"serial://{self.folder}/line"
        self.launch(sys.executable, HERE / "heater_board.py", self.folder / "line")
        self.steer(storm=int(bool(self.storm)))

    def set_level(self, value):
        self.steer(T1=value)


class Tcu(Peer):
    """Our own emulator, since nobody else has written one. Set point 9 is on a card that has no power."""

    rows = ("LEVEL,x,ch:40,r", "SP,x,sp:1,rw", "LOCKED,x,sp:9,rw")
    CAUGHT, caught = b"SA 1 47", 47

    def start(self):
        self.url, self._writes = f"tcu://127.0.0.1:{self.port}", []
        self.run("--master", "--listen", f"127.0.0.1:{self.port}")
        self.rewire("POWER 2 OFF")

    def run(self, *arguments):
        arguments = ["emulate", "tcu", "--data", self.folder, *arguments]
        self.program = zygote.Forked([sys.executable, "-P", "-m", "console", *map(str, arguments)])
        assert b"thermal control unit" in self.program.stdout.readline()

    def rewire(self, line):
        self.program.stdin.write(f"{line}\n".encode())
        while (said := self.program.stdout.readline().decode()) != "OK\n":
            assert said.startswith("Set point"), said
            self._writes += [int(said.split()[-1])] * said.startswith("Set point 1:")

    def kill(self):
        self.program.kill()
        self.program.wait()

    def set_level(self, value):
        self.rewire(f"CHANNEL 40 {value}")

    @property
    def writes(self):
        self.rewire("CHANNEL 39 FREE")
        return self._writes


class Cable:
    """A TCP path that is pulled just as certain bytes enter it. As the system would, it then keeps what it holds, and
    delivers that when it is plugged in again; unless the sender has reset the connection."""

    def __init__(self, port, pulled_at):
        self._far, self._pulled_at, self.plugged = port, pulled_at, threading.Event()
        self.plugged.set()
        self.settled, self.connections = threading.Event(), 0
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, far = self._listener.accept()[0], socket.create_connection(("127.0.0.1", self._far))
                self.connections += 1
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=self._carry, args=ends, daemon=True).start()

    def _carry(self, source, sink):
        holds = False
        with contextlib.suppress(OSError):
            while data := source.recv(65536):
                if self._pulled_at and self._pulled_at in data:
                    self._pulled_at, holds = None, True
                    self.plugged.clear()
                self.plugged.wait()
                if holds and source.getpeername():  # which raises after a reset, and not after an orderly close
                    sink.sendall(data)
                    break
                sink.sendall(data)
        if holds:
            self.settled.set()
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()
