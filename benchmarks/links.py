"""Measures the changes a second that each link brings into the process, beside its bare library on the same peer.

    python benchmarks/links.py [--seconds 5] [KIND...]

A polled peer changes its values on every read. The others offer a fixed number of changes a second.
It needs the peers of the tests; `python3 run.py test` installs them.
"""

import argparse
import asyncio
import logging
import multiprocessing
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from usage import cpu_of

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support import equipment

REGISTERS = 100
WARM_UP = 2


class Counter:
    count = 0

    def add(self, *_, **__):
        self.count += 1

    async def datachange_notification(self, *_):
        self.count += 1

    def measure(self, seconds, work):
        """Changes a second, and microseconds of CPU for each."""
        for span in (WARM_UP, seconds):
            began, cpu, count = time.monotonic(), time.process_time(), self.count
            while time.monotonic() < began + span:
                work()
        return figures(self.count - count, time.monotonic() - began, time.process_time() - cpu)


def figures(changes, seconds, cpu):
    return changes / seconds, 1e6 * cpu / max(changes, 1)


def bare_modbus(peer, counter, seconds):
    from pymodbus.client import ModbusSerialClient, ModbusTcpClient

    def read():
        counter.count += len(client.read_holding_registers(0, count=REGISTERS).registers)

    serial = "rtu" in peer.url
    with (
        ModbusSerialClient(f"{peer.folder}/line", baudrate=115200)
        if serial
        else ModbusTcpClient("127.0.0.1", port=peer.port) as client
    ):
        return counter.measure(seconds, read)


def bare_serial(peer, counter, seconds):
    import serial

    with serial.Serial(f"{peer.folder}/line", 115200, timeout=1) as port:
        return counter.measure(seconds, lambda: counter.add(port.write(b"T1\r\n"), float(port.readline())))


def bare_mqtt(peer, counter, seconds):
    import paho.mqtt.client as paho

    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_message = lambda _, __, message: counter.add(float(message.payload))
    client.connect("127.0.0.1", peer.port)
    client.subscribe("v/#")
    client.loop_start()
    return counter.measure(seconds, lambda: time.sleep(0.1))


def bare_opc_ua(peer, counter, seconds):
    from asyncua import Client

    logging.disable()

    async def subscribe():
        await (client := Client(peer.url, timeout=20, watchdog_intervall=60)).connect()
        subscription = await client.create_subscription(50, counter)
        nodes = [client.get_node(f"ns=1;s=V{n}") for n in range(peer.storm)]
        await subscription.subscribe_data_change(nodes, queuesize=6, sampling_interval=25)

    loop = asyncio.new_event_loop()
    loop.run_until_complete(subscribe())
    return counter.measure(seconds, lambda: loop.run_until_complete(asyncio.sleep(0.1)))


def bare_epics(peer, counter, seconds):
    os.environ["EPICS_CA_ADDR_LIST"] = f"127.0.0.1:{peer.port}"
    import epicscorelibs.path.pyepics  # noqa: F401
    from epics import ca

    channels = [ca.create_channel(f"V{n}") for n in range(peer.storm)]
    kept = [ca.create_subscription(channel, use_time=True, callback=counter.add, timeout=20) for channel in channels]
    return kept and counter.measure(seconds, lambda: time.sleep(0.1))


def publish(port, topics):
    """Writes ready-made packets, so that the publisher takes little of the machine."""

    def packet(kind, text, rest):
        body = len(text).to_bytes(2) + text + rest
        return bytes([kind, len(body)]) + body

    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(packet(0x10, b"MQTT", b"\x04\x02\x00\x00\x00\x01p"))
        rounds = [b"".join(packet(0x30, b"v/%d" % n, b"%d" % turn) for n in range(topics)) for turn in range(10)]
        began = time.monotonic()
        for turn in range(10**6):
            time.sleep(max(began + turn / 10 - time.monotonic(), 0))
            connection.sendall(rounds[turn % 10])


# The peer, its bare client, the address of value n, and how often a second each value changes.
KINDS = {
    "modbus": (equipment.ModbusTcp, bare_modbus, "hr:{}", 0),
    "rtu": (equipment.ModbusRtu, bare_modbus, "hr:{}", 0),
    "serial": (equipment.HeaterBoard, bare_serial, "T1", 0),
    "mqtt": (equipment.Mosquitto, bare_mqtt, "v/{}", 10),
    "opcua": (equipment.OpcUa, bare_opc_ua, "ns=1;s=V{}", 20),
    "epics": (equipment.Ioc, bare_epics, "V{}", 10),
}


def through_the_link(peer, address, period, seconds):
    """The whole process, with alarms and history."""
    (folder := peer.folder / "plant").mkdir()
    rows = [f"V{n},x,{address.format(n)},1e9" for n in range(peer.storm)]
    (folder / "parameters.csv").write_text("\n".join(["name,link,address,hi", *rows]))
    (folder / "plant.toml").write_text(peer.settings("5s").replace("50ms", period))
    command = [sys.executable, "-m", "console.process", folder, folder / "data"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1) as child:

        def answer(request, start):
            print(request, file=child.stdin)
            return next(line for line in child.stdout if line.startswith(start)).split()

        def after(span):
            time.sleep(span)
            _, _, _, state, _, changes, _, errors, *_ = answer("DIAGNOSE 1", "HEALTH")
            return int(changes), time.monotonic(), cpu_of(child.pid), int(errors) + (state != "UP")

        answer("HELLO opconsole 1", "LINK x UP")
        *spent, errors = (late - early for early, late in zip(after(WARM_UP), after(seconds), strict=True))
        child.kill()
    return (*figures(*spent), errors)


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("kinds", nargs="*", metavar="KIND", help=", ".join(KINDS))
    parser.add_argument("--seconds", type=float, default=5)
    arguments = parser.parse_args()
    print("link      offered/s   bare/s  µs each   link/s  µs each  errors")
    for kind in arguments.kinds or KINDS:
        make, bare, address, rate = KINDS[kind]
        for offered in (5_000, 10_000) if rate else (0,):
            with tempfile.TemporaryDirectory() as scratch:
                peer = make(Path(scratch), offered // rate if rate else 1 if kind == "serial" else REGISTERS)
                publisher = multiprocessing.Process(target=publish, args=(peer.port, peer.storm), daemon=True)
                try:
                    if kind == "mqtt":
                        peer.device.disconnect()
                        publisher.start()
                    with multiprocessing.get_context("spawn").Pool(1) as pool:
                        plain = argparse.Namespace(url=peer.url, folder=peer.folder, port=peer.port, storm=peer.storm)
                        alone = pool.apply(bare, (plain, Counter(), arguments.seconds))
                    ours = through_the_link(peer, address, "50ms" if rate else "5ms", arguments.seconds)
                finally:
                    publisher.kill() if publisher.is_alive() else None
                    peer.kill()
            print(
                "{:8}{:>11}{:9.0f}{:9.1f}{:9.0f}{:9.1f}{:8}".format(kind, offered or "polled", *alone, *ours),
                flush=True,
            )


if __name__ == "__main__":
    main()
