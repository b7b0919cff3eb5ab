"""A water heater that speaks the console's protocol: `small_process.py PORT`, or on standard input and output."""

import os
import select
import socket
import sys
import time
from contextlib import suppress

VALUES = {"WATER.TEMP": 20.0, "WATER.SP": 60.0, "HEATER": 0.0}
RANGES = {"WATER.SP": (20, 90), "HEATER": (0, 1)}  # of what can be written


def changes(sent):
    """DATA for each subscribed value that differs from what was last sent."""
    changed = {name: VALUES[name] for name in sent if sent[name] != VALUES[name]}
    sent.update(changed)
    return ["DATA - " + " ".join(f"{name}={value}" for name, value in changed.items())] if changed else []


def answer(words, sent):
    match words:
        case ["HELLO", *_]:
            sent.clear()
            return ["HELLO opconsole 1"]
        case ["SUBSCRIBE", id, _, *names] if VALUES.keys() >= set(names):
            sent.update(dict.fromkeys(names))
            return [*changes(sent), f"OK {id}"]
        case ["UNSUBSCRIBE", id, *names]:
            for name in names:
                sent.pop(name, None)
            return [f"OK {id}"]
        case ["GET", id, name] if name in VALUES:
            return [f"OK {id} {VALUES[name]} -"]
        case ["SET" | "ADJUST" as verb, id, name, number, *bounded] if name in RANGES and bounded in ([], ["BOUNDED"]):
            low, high = RANGES[name]
            with suppress(ValueError):
                value = float(number) + (VALUES[name] if verb == "ADJUST" else 0)
                value = min(max(value, low), high) if bounded else value
                if low <= value <= high:
                    VALUES[name] = value
                    return [*changes(sent), f"OK {id} {value} -"]
            return [f"ERROR {id} {name} takes {low} to {high}"]
    return [f"ERROR {words[1] if words[1:] else 0} I cannot do that"] if words else []


def serve(source, sink):
    sent, rest, next_step = {}, b"", time.monotonic()
    while True:
        lines = []
        if select.select([source], [], [], max(next_step - time.monotonic(), 0))[0]:
            if not (data := os.read(source, 4096)):
                return
            *whole, rest = (rest + data).split(b"\n")
            for line in whole:
                lines += answer(line.decode("ascii", "ignore").split(), sent)
        if time.monotonic() >= next_step:
            next_step += 1
            target = VALUES["WATER.SP"] if VALUES["HEATER"] else 20
            VALUES["WATER.TEMP"] = round(VALUES["WATER.TEMP"] + (target - VALUES["WATER.TEMP"]) / 15, 2)
            lines += [*changes(sent), "BEAT"]
        os.write(sink, "".join(line + "\n" for line in lines).encode())


if len(sys.argv) == 1:
    serve(0, 1)
else:
    with socket.create_server(("127.0.0.1", int(sys.argv[1]))) as listener:
        print("Listening on port", listener.getsockname()[1], flush=True)
        while True:
            with listener.accept()[0] as connection, suppress(OSError):
                serve(connection.fileno(), connection.fileno())
