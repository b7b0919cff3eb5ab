"""Decides which alarms the banner shows, and sounds the most urgent until it is silenced or acknowledged."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from console.alarms.life_cycle import STANDING
from console.modules.alarm_cache import AlarmCache
from console.modules.messages import Mode, Tone
from console.protocol.messages import LIVE, AlarmState
from console.ui.window.banner import Banner
from console.ui.window.stage import Stage

# The higher the priority, the higher, the faster and the more often.
SOUNDS = {
    1: (Tone(110, 1760, 5), 1500),
    2: (Tone(160, 1175, 3), 3000),
    3: (Tone(220, 784, 2), 6000),
    4: (Tone(300, 523, 1), 12000),
}
REFRESH = 100  # milliseconds; a flood is shown in batches


class Annunciator(QObject):
    def __init__(
        self, banner: Banner, stage: Stage, file: Callable[[], AlarmCache], sound: Callable[[Tone], None]
    ) -> None:
        super().__init__(banner)
        self._banner, self._stage, self._file, self._sound = banner, stage, file, sound
        self.mode = Mode()
        self.sounding = 0  # a priority, or 0
        self._calling: dict[tuple[int, int], int] = {}
        self._silenced: set[tuple[int, int]] = set()
        self._dirty, self._rest = False, REFRESH
        self._pause = QTimer(self, singleShot=True)
        self._pause.timeout.connect(self._catch_up)
        self._repeat = QTimer(self)
        self._repeat.timeout.connect(self._play)

    def changed(self) -> None:
        self._dirty = True
        if not self._pause.isActive():
            self._catch_up()

    def _catch_up(self) -> None:
        if self._dirty:
            self.refresh()
            self._pause.start(self._rest)

    def refresh(self) -> None:
        self._dirty, mode, file = False, self.mode, self._file()
        live = file.alarms(LIVE)
        viewed = live if mode.copy == LIVE else file.alarms(mode.copy)
        self._rest = max(REFRESH, len(viewed) // 50)  # or a great flood would take all of the window's time
        self._stage.show_alarms(file, viewed, mode)
        tag = "" if mode.copy == LIVE else "TEST" if mode.moment is None else "REPLAY"
        if tag and any(alarm.state is AlarmState.UNACK for alarm in live):
            way_back = "ENDLEARN" if mode.learning else "PICK MODE LIVE"
            self._banner.show_alarms([alarm for alarm in live if alarm.state in STANDING], "LIVE", way_back)
        else:
            self._banner.show_alarms(viewed, tag)
        heard = {LIVE: live, **({mode.copy: viewed} if tag == "TEST" else {})}
        self._calling = {
            (copy, a.serial): a.priority
            for copy, alarms in heard.items()
            for a in alarms
            if a.state is AlarmState.UNACK
        }
        self._choose_sound()

    def silence(self) -> None:
        self._silenced = set(self._calling)
        self._choose_sound()

    def _choose_sound(self) -> None:
        priority = min((priority for key, priority in self._calling.items() if key not in self._silenced), default=0)
        if priority != self.sounding:
            self.sounding = priority
            self._repeat.stop()
            if priority:
                self._repeat.start(SOUNDS[priority][1])
                self._play()

    def _play(self) -> None:
        self._sound(SOUNDS[self.sounding][0])
