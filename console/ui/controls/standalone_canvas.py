"""A canvas with a graphics driver of its own, for the windows that have no console behind them."""

import time
from collections.abc import Callable

from PySide6.QtCore import Qt, Signal, Slot
from PySide6.QtWidgets import QWidget

from console.graphics.shapes import MAIN_SCREEN
from console.modules.buffer import CircularBuffer
from console.modules.graphics_driver.driver import Driver, Frame, FrameTaken
from console.modules.messages import Post, Resize, Tone
from console.modules.thread import ModuleThread
from console.painting.font import install_font
from console.ui.controls.canvas import Canvas
from console.ui.controls.kit import Kit


class StandaloneCanvas(Canvas):
    failed = Signal()

    def __init__(self, parent: QWidget, kit: Kit, sound: Callable[[Tone], None] = lambda _: None) -> None:
        super().__init__(parent, kit, MAIN_SCREEN)
        install_font()
        self._inbox, self._frames = CircularBuffer("GRAPHICS DRIVER"), CircularBuffer("the window")
        driver = Driver(Post(*[self._frames.put] * 6), kit.theme.name, sound, time.monotonic)
        self._driver = ModuleThread(self._inbox, driver, self._frames.put, self._frames.put)
        self._running = False
        self._frames.ready.connect(self._show_frames, Qt.ConnectionType.QueuedConnection)
        self.resized.connect(lambda w, h: self.send(Resize(MAIN_SCREEN, w, h)))

    def send(self, message: object) -> None:
        if self._running:
            self._inbox.put(message)

    def start(self) -> None:
        self._running = True
        self.send(Resize(MAIN_SCREEN, *self.pixel_size))
        self._driver.start()

    def stop(self) -> None:
        self._running = False
        self._frames.close()
        self._driver.quit()
        self._driver.wait()

    @Slot()
    def _show_frames(self) -> None:
        for frame in self._frames.drain() if self._running else ():
            if isinstance(frame, Frame):
                if MAIN_SCREEN in frame.updates:
                    self.take(frame.updates[MAIN_SCREEN])
                self.send(FrameTaken())
            else:  # an old picture must not stand
                self.blank()
                self.failed.emit()
