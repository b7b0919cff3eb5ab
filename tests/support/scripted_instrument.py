"""An instrument on a pseudo-terminal, whose answers the test gives."""

import os
import select
import threading
import time


class ScriptedInstrument:
    """`answer` gives the steps for a line: text is sent as it is, and a number is a pause. `stream` comes unasked."""

    def __init__(self, device, answer, stream=""):
        self._stream = stream.encode()
        self._device, self._answer, self.heard, self._open = device, answer, [], True
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def settings(self, more="", timeout="500ms"):
        return f'[links.x]\nurl = "serial://{self._device.path}"\nperiod = "20ms"\ntimeout = "{timeout}"\n{more}\n'

    def close(self):
        self._open = False
        self._thread.join()

    def _run(self):
        rest, far = b"", self._device.far
        while self._open:
            os.write(far, self._stream)
            if select.select([far], [], [], 0.02)[0]:
                *lines, rest = (rest + os.read(far, 4096)).split(b"\n")
                for line in map(bytes.decode, lines):
                    self.heard.append(line)
                    for step in self._answer(line):
                        if self._open:
                            os.write(far, step.encode()) if isinstance(step, str) else time.sleep(step)
