"""Decides which alarms the banner shows, and sounds the most urgent until it is silenced or acknowledged."""

from collections.abc import Callable

from PySide6.QtCore import QObject, QTimer

from console.alarms.life_cycle import STANDING
from console.modules.alarm_cache import format_alarm
from console.modules.messages import Mode, Tone
from console.modules.window_messages import AlarmNews
from console.plant.plant import Plant
from console.plant.settings import BUILT_IN_LINKS
from console.protocol.messages import LIVE, AlarmState
from console.ui.pages.base import AlarmsInView
from console.ui.session import Session
from console.ui.window.banner import Banner

# By priority: the tone, and the milliseconds between repeats. An urgent alarm sounds higher, faster and more often.
SOUNDS = {
    1: (Tone(110, 1760, 5), 1500),
    2: (Tone(160, 1175, 3), 3000),
    3: (Tone(220, 784, 2), 6000),
    4: (Tone(300, 523, 1), 12000),
}
REFRESH = 100  # milliseconds; a flood is shown in batches


class Annunciator(QObject):
    def __init__(
        self, banner: Banner, session: Session, plant: Plant, show_on_pages: Callable[[AlarmsInView], None]
    ) -> None:
        super().__init__(banner)
        self._banner, self._session, self._plant, self._show_on_pages = banner, session, plant, show_on_pages
        self._link_alarms = {f"LINK.{name}" for name in (*plant.settings.links, *BUILT_IN_LINKS)}
        self.mode = Mode()
        self.sounding = 0  # the priority that is sounding, or 0
        self._unacknowledged: dict[tuple[int, int], int] = {}
        self._silenced: set[tuple[int, int]] = set()
        self._dirty, self._pause_length = False, REFRESH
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
            self._pause.start(self._pause_length)

    def refresh(self) -> None:
        self._dirty, mode, cache = False, self.mode, self._session.pipeline.alarms
        live = cache.alarms(LIVE)
        viewed = live if mode.copy == LIVE else cache.alarms(mode.copy)
        self._pause_length = max(REFRESH, len(viewed) // 50)  # a large flood must not take all the window's time
        limits = cache.changed_limits(mode.copy, self._plant.parameters)
        self._show_on_pages(AlarmsInView(viewed, limits, can_change=mode.moment is None))
        tag = "" if mode.copy == LIVE else "TEST" if mode.moment is None else "REPLAY"
        if tag and any(alarm.state is AlarmState.UNACK for alarm in live):
            way_back = "ENDLEARN" if mode.learning else "PICK MODE LIVE"
            self._banner.show_alarms([alarm for alarm in live if alarm.state in STANDING], "LIVE", way_back)
        else:
            self._banner.show_alarms(viewed, tag)
        audible = {LIVE: live, **({mode.copy: viewed} if tag == "TEST" else {})}
        self._unacknowledged = {
            (copy, alarm.serial): alarm.priority
            for copy, alarms in audible.items()
            for alarm in alarms
            if alarm.state is AlarmState.UNACK
        }
        self._choose_sound()

    def lines_for(self, news: AlarmNews) -> list[str]:
        """Returns the lines that the shell prints for this news. A link's alarm gets none, since it has a notice."""
        in_test = news.copy != LIVE
        if in_test and (news.afresh or news.copy != self.mode.copy):
            return []
        return [
            f"{'TEST ' * in_test}ALARM {format_alarm(alarm).partition(' ')[2]}"
            for alarm in news.alarms
            if alarm.name not in self._link_alarms and (not news.afresh or alarm.state is AlarmState.UNACK)
        ]

    def silence(self) -> None:
        self._silenced = set(self._unacknowledged)
        self._choose_sound()

    def _choose_sound(self) -> None:
        unsilenced = (priority for key, priority in self._unacknowledged.items() if key not in self._silenced)
        priority = min(unsilenced, default=0)
        if priority != self.sounding:
            self.sounding = priority
            self._repeat.stop()
            if priority:
                self._repeat.start(SOUNDS[priority][1])
                self._play()

    def _play(self) -> None:
        self._session.post(self._session.pipeline.driver, SOUNDS[self.sounding][0])
