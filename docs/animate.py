"""Films the real window while a job is recorded, rehearsed and run by touch: `python docs/animate.py`.

It needs the extra `docs`. The captions, and the ring that stands for the finger, are all that is added.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QPointF, QRect, Qt
from PySide6.QtGui import QColor, QImage, QPainter, QPen

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))
from console.ui.window.application import start_qt  # noqa: E402
from tests.support.window import Operator  # noqa: E402

STEPS = ("1  Record a job", "2  Rehearse it on the simulator", "3  Run it")
WIDTH, HEIGHT, STRIP = 1920, 1080, 84
SHRUNK = 0.625
LEVEL_TARGET, LEVEL, PUMP_B = (1418, 400), (980, 166), (220, 285)


class Film:
    def __init__(self, application, folder):
        self.application, self.frames, self.step = application, [], 0
        self.operator = Operator(self, shutil.copytree(ROOT / "displays/boiler", folder / "boiler"), folder / "data")
        self.window = self.operator.window

    def waitUntil(self, condition, timeout):
        end = time.monotonic() + timeout / 1000
        while not condition():
            assert time.monotonic() < end, "the window has not done what the script expects"
            self.wait(0.01)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.application.processEvents()
            time.sleep(0.002)

    def shoot(self, seconds, finger=None):
        image = QImage(WIDTH, HEIGHT + STRIP, QImage.Format.Format_RGBA8888)
        image.fill(QColor("#1b2430"))
        with QPainter(image) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.drawPixmap(0, 0, self.window.grab())
            for number, text in enumerate(STEPS):
                painter.setFont(self.window.kit.faces.at(38, number == self.step).font)
                painter.setPen(QColor("white" if number == self.step else "#77828f"))
                painter.drawText(QRect(number * 640, HEIGHT, 640, STRIP), Qt.AlignmentFlag.AlignCenter, text)
            if finger:
                painter.setPen(QPen(QColor("#1b2430"), 6))
                painter.setBrush(QColor(255, 255, 255, 110))
                painter.drawEllipse(QPointF(finger), 38, 38)
        frame = Image.frombytes("RGBA", image.size().toTuple(), bytes(image.constBits())).convert("RGB")
        self.frames.append((frame.resize([round(side * SHRUNK) for side in frame.size], Image.LANCZOS), seconds))

    def touch(self, *places):
        for place in places:
            self.wait(0.8)
            self.shoot(0.55, self.operator.locate(place)[1])
            self.operator.tap(place)
        self.wait(0.4)

    def watch(self, frames):
        """In time lapse."""
        for _ in range(frames):
            self.wait(7)
            self.shoot(0.3)

    def press(self, card, label):
        self.operator.until(lambda: any(key.label == label and key.line and key.isVisible() for key in card.keys))
        self.touch(card.key(label))

    def play(self):
        window, operator = self.window, self.operator
        page, keys, enter = window.stage.pages["PROCEDURES"], window.keypad.keys, window.footer.enter
        operator.until(lambda: window.is_ready)
        operator.do("WAIT 25s", "WAIT 25s", "LEARN top_up")
        self.wait(1)
        self.shoot(1.2)
        self.touch(LEVEL_TARGET, keys["4"], keys["0"], enter)
        self.watch(8)
        self.touch(LEVEL, PUMP_B)
        self.touch(next(key for key in window.keypad.choices if key.label == "RUNNING"), enter)
        self.press(window.stage.card, "End learning")
        self.press(page.card, "Save")
        window.banner.clear_key.click()  # it names the scratch folder
        window.submit("CANCEL")
        self.step = 1
        self.press(page.card, "Rehearse")
        operator.until(lambda: page.rehearsal.report)
        self.wait(0.5)
        self.shoot(3)
        self.step = 2
        self.press(page.card, "Run")
        self.touch(enter)
        operator.do("DISPLAY overview")
        while "top_up" in page.runs.active:
            self.watch(1)
        self.shoot(2)

    def save(self, path):
        """One palette for all frames, so that what stands still is stored once."""
        frames, seconds = zip(*self.frames, strict=True)
        sheet = Image.new("RGB", (frames[0].width, frames[0].height * len(frames)))
        for number, frame in enumerate(frames):
            sheet.paste(frame, (0, number * frame.height))
        palette = sheet.quantize(128, Image.Quantize.FASTOCTREE)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
        first.save(path, save_all=True, append_images=rest, duration=[1000 * each for each in seconds], loop=0)


if __name__ == "__main__":
    os.environ["LOGNAME"] = "engineer"
    with tempfile.TemporaryDirectory() as scratch:
        film = Film(start_qt(on_screen=False), Path(scratch))
        try:
            film.play()
        finally:
            film.window.stop()
            film.save(ROOT / "docs/pictures/loop.gif")
