"""Modbus RTU units on one serial line, framed and answered by libmodbus: `rtu_server.py PATH`.

It makes a pseudo-terminal, and PATH its name. It is steered as modbus_server.py is. All units share one memory.
"""

import ctypes
import json
import os
import select
import sys
import time
import tty
from pathlib import Path

from modbus_server import Server


class Units(Server):
    def __init__(self, path):
        super().__init__(0)
        self.library.modbus_new_rtu.restype = ctypes.c_void_p
        self.context = ctypes.c_void_p(self.library.modbus_new_rtu(b"unused", 115200, ctypes.c_char(b"N"), 8, 1))
        self.far, self.near = os.openpty()
        tty.setraw(self.near)
        path.unlink(missing_ok=True)
        path.symlink_to(os.ttyname(self.near))

    def run(self):
        while True:
            for source in select.select([sys.stdin, self.far], [], [])[0]:
                if source is not sys.stdin:
                    self.take_frames(os.read(self.far, 4096))
                elif line := sys.stdin.readline():
                    print(json.dumps(self.steer(json.loads(line))), flush=True)
                else:
                    return

    def take_frames(self, data):
        """libmodbus serves one unit, so it is told which before it reads each frame."""
        while data:
            size = 9 + data[6] if data[1] in (15, 16) else 8
            frame, data, request = data[:size], data[size:], (ctypes.c_uint8 * 260)()
            out, into = os.pipe()
            os.write(into, frame)
            self.library.modbus_set_slave(self.context, frame[0])
            self.library.modbus_set_socket(self.context, out)
            length = self.library.modbus_receive(self.context, request)
            os.close(out)
            os.close(into)
            if length > 0 and self.options.get("baud"):
                self.answer_slowly(request, length)
            elif length > 0:
                self.library.modbus_set_socket(self.context, self.far)
                self.answer(request, length, 0)

    def answer_slowly(self, request, length):
        """A pseudo-terminal has no speed, so the answer is paced here."""
        out, into = os.pipe()
        self.library.modbus_set_socket(self.context, into)
        self.answer(request, length, 0)
        os.close(into)
        while some := os.read(out, 8):
            time.sleep(len(some) * 10 / self.options["baud"])
            os.write(self.far, some)
        os.close(out)


if __name__ == "__main__":
    Units(Path(sys.argv[1])).run()
