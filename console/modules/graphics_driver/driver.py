"""The graphics driver: paints shapes for each device, and hands the window finished images."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from PySide6.QtGui import QImage

from console.graphics.scene import Changes
from console.graphics.shapes import MAIN_SCREEN, SIDE_MONITOR
from console.modules.messages import AfterPainting, Core, Post, Resize, SetTheme, Show, Tone
from console.painting.font import Faces
from console.painting.painter import Rect
from console.painting.surface import Surface, Viewport
from console.painting.theme import Theme

BLINK_HALF_PERIOD = 0.5


@dataclass(frozen=True)
class Update:
    """What has changed on one device. The driver leaves the image alone until the window has taken the frame."""

    image: QImage
    painting: threading.Lock  # held while the image is unfinished
    viewport: Viewport
    in_use: bool
    changed: list[Rect]


@dataclass(frozen=True)
class Frame:
    updates: Mapping[int, Update]
    theme: str
    messages: tuple[object, ...]
    values: int  # how many symbols were redrawn


@dataclass(frozen=True)
class FrameTaken:
    """The window has taken the last frame. Until then changes merge here, so images never pile up."""


class Driver(Core):
    def __init__(self, post: Post, theme: str, sound: Callable[[Tone], None], clock: Callable[[], float]) -> None:
        self._post, self._theme_name, self._sound, self._clock = post, theme, sound, clock
        self._surfaces: dict[int, Surface] = {}
        self._sizes: dict[int, tuple[int, int]] = {}
        self._changes = Changes()
        self._messages: list[object] = []
        self._window_busy = False
        self._painting = threading.Lock()

    def start(self) -> None:
        theme, faces = Theme(self._theme_name), Faces()
        self._surfaces = {device: Surface(device, theme, faces, 1, 1) for device in (MAIN_SCREEN, SIDE_MONITOR)}

    def stop(self) -> None:
        self._surfaces = {}  # fonts are freed in the thread that made them

    def handle(self, message: object) -> None:
        match message:
            case Changes():
                self._merge(message)
            case Show(page, changes, carried):
                self._messages += carried
                self._changes = Changes()
                for surface in self._surfaces.values():
                    surface.show(page)
                self._merge(changes)
            case Resize(device, width, height):
                self._sizes[device] = (width, height)
            case SetTheme(theme):
                self._theme_name = theme
            case Tone():
                self._sound(message)
            case AfterPainting(later):
                self._messages.append(later)
            case FrameTaken():
                self._window_busy = False

    def _merge(self, changes: Changes) -> None:
        for layer in changes.sprites:
            self._changes.texts.pop(layer, None)
        self._changes.sprites.update(changes.sprites)
        self._changes.texts.update(changes.texts)
        if changes.tone:
            self._sound(Tone(changes.tone))

    def tick(self) -> float | None:
        if self._window_busy:
            return None
        changes, self._changes = self._changes, Changes()
        phase = int(self._clock() / BLINK_HALF_PERIOD)  # one clock for all that blinks keeps it in step
        with self._painting:
            painted = {device: self._paint(device, changes, lit=phase % 2 == 0) for device in self._surfaces}
        updates = {device: update for device, update in painted.items() if update.changed}
        if updates or self._messages:
            values = len(changes.sprites.keys() | changes.texts.keys())
            self._post.window(Frame(updates, self._theme_name, tuple(self._messages), values))
            self._messages, self._window_busy = [], True
        blinking = any(surface.blinks for surface in self._surfaces.values())
        return (phase + 1) * BLINK_HALF_PERIOD if blinking else None

    def _paint(self, device: int, changes: Changes, *, lit: bool) -> Update:
        surface = self._surfaces[device]
        size = self._sizes.get(device, surface.size)
        if size != surface.size or surface.theme.name != self._theme_name:
            surface.configure(Theme(self._theme_name), *size)
        surface.set_lit(lit)
        surface.set_sprites(changes.sprites)
        surface.set_texts(changes.texts)
        changed = surface.finish()
        return Update(surface.image, self._painting, surface.viewport, surface.in_use, changed)
