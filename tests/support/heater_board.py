"""Answers as the TCLab firmware does, on a pseudo-terminal: `heater_board.py PATH`. Lines of JSON steer it.

Heater 2 is held at zero, to have something that does not take a write.
"""

import json
import os
import select
import sys
import time
import tty
from pathlib import Path

far, near = os.openpty()
tty.setraw(near)
path = Path(sys.argv[1])
path.unlink(missing_ok=True)
path.symlink_to(os.ttyname(near))
state = {"T1": 0.0, "T2": 22.0, "R1": 0.0, "R2": 0.0, "writes": [], "heard": [], "late": {}, "mute": [], "storm": 0}
rest = b""
while True:
    for source in select.select([sys.stdin, far], [], [])[0]:
        if source is sys.stdin:
            state.update(json.loads(sys.stdin.readline() or sys.exit()))
            print(json.dumps(state), flush=True)
            continue
        *lines, rest = (rest + os.read(far, 4096)).split(b"\r\n")
        for line in map(bytes.decode, lines):
            verb, _, number = line.partition(" ")
            state["heard"] += [verb] * (verb not in state["heard"])
            state["T1"] += state["storm"]
            if verb == "Q1":
                state["writes"].append(float(number or 0))
                state["R1"] = min(float(number or 0), 100)
            time.sleep(state["late"].pop(verb)) if verb in state["late"] else None
            if verb not in state["mute"]:
                os.write(far, f"{state[verb.replace('Q', 'R')]:.2f}\r\n".encode())
