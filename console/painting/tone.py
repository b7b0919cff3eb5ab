"""Sounds a tone. A machine with no sound device stays silent, which is no error."""

import logging
import os
import queue
import sys
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from pathlib import Path

import numpy as np

RATE = 22050
log = logging.getLogger(__name__)


def samples(milliseconds: float, pitch: float, times: int) -> bytes:
    """Returns the samples of a sine wave that fades in and out, so that it does not click."""
    t = np.arange(int(RATE * milliseconds / 1000)) / RATE
    fade = np.clip(np.minimum(t, t[::-1]) / 0.004, 0, 1)
    beep = bytes((6000 * fade * np.sin(2 * np.pi * pitch * t)).astype("<i2").tobytes())
    return bytes(len(beep) // 4 * 2).join([beep] * times)


class Speaker:
    """Plays from a thread of its own, since opening a sound device can take a while."""

    def __init__(self) -> None:
        self._waiting: queue.Queue[bytes | None] = queue.Queue(maxsize=2)
        self._thread = threading.Thread(target=self._run, name="speaker", daemon=True)

    def play(self, milliseconds: float, pitch: float, times: int) -> None:
        if not self._thread.ident:
            self._thread.start()
        with suppress(queue.Full):
            self._waiting.put_nowait(samples(milliseconds, pitch, times))

    def close(self) -> None:
        if self._thread.is_alive():
            with suppress(queue.Full):
                self._waiting.put(None, timeout=1)
            self._thread.join(1)

    def _run(self) -> None:
        if not _may_have_sound():
            return
        try:
            import miniaudio

            with miniaudio.PlaybackDevice(nchannels=1, sample_rate=RATE, buffersize_msec=20) as device:
                while (sound := self._waiting.get()) is not None:
                    stream = _stream(sound)
                    next(stream)
                    device.start(stream)
                    time.sleep(len(sound) / 2 / RATE + 0.08)
                    device.stop()
        except Exception as error:  # whatever the machine's sound system raises
            log.info("no sound: %s", error)


def _may_have_sound() -> bool:
    """On a Linux machine with no device and no sound server, ALSA would fill the terminal with complaints."""
    server = os.environ.get("PULSE_SERVER") or Path(os.environ.get("XDG_RUNTIME_DIR", "/run"), "pulse").exists()
    return sys.platform != "linux" or bool(server) or any(Path("/dev/snd").glob("pcm*p"))


def _stream(data: bytes) -> Generator[bytes, int, None]:
    frames = yield b""
    while True:
        chunk, data = data[: 2 * frames], data[2 * frames :]
        frames = yield chunk.ljust(2 * frames, b"\0")
