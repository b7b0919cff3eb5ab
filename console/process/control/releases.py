"""Makes sure that every held output is released, even if the console, the link or this process fails meanwhile.

Before a press, the console announces with ARM the change that will undo it. That change is the release. A release that
cannot be delivered raises an alarm. If it is safe to send again, it is sent when the link returns.
"""

import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path

from console.language.atomic_files import read_stored, write_atomically
from console.language.faults import InputError
from console.language.readings import Value
from console.language.whole_numbers import exact, for_json
from console.process.audit_log import Origin
from console.process.change_rules import check_request, took_effect
from console.process.control.mover import Mover
from console.process.io_job import Done, IoJob, ignore_outcome
from console.process.plant_state import PlantState
from console.protocol.codec import SILENCE_LIMIT
from console.protocol.messages import Change, Outcome, Set, Stop

FORMAT = 1
MOST_RESEND_AGE = 600.0  # seconds; an older release is not resent, since somebody may have set the output on purpose

log = logging.getLogger(__name__)


@dataclass
class _Hold:
    release: Change
    origin: Origin
    expires: float
    pressed: bool  # the equipment could be reached while it was held
    cancelled: bool = False  # the console's release is not needed: it was sent on a timeout, or the press was refused
    press_unanswered: bool | None = None  # None until the press has come
    deferred_answer: Done | None = None  # set if the release came before the press was answered


@dataclass
class _Undelivered:
    release: Change
    origin: Origin
    resend: bool
    time: float


class Releases:
    def __init__(self, world: PlantState, control: Mover) -> None:
        self._control, self._world = control, world
        self._holds: dict[object, _Hold] = {}
        self.undelivered: dict[str, _Undelivered] = {}
        self._saved: dict[str, Value] = {}  # what a process that starts after a crash must write
        self._path: Path | None = None
        self.under_way = 0

    def recover(self, path: Path) -> None:
        """Takes over the releases that an earlier process left in this file, and keeps the file up to date."""
        self._path = path
        try:
            content = read_stored(path, FORMAT)
            stored = [(name, value, float(time)) for name, (value, time) in content["releases"].items()]
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            log.warning("%s cannot be read: %s", path, error)
            return
        for name, value, time in stored:
            try:
                parameters, value = self._world.plant.parameters, exact(value) if isinstance(value, int) else value
                parameter = parameters[parameters.present_name(name)]
                check_request(parameter, release := Set(0, parameter.name, value))
            except (InputError, TypeError) as error:
                log.warning("a release no longer fits the plant: %s", error)
                continue
            self._saved[parameter.name] = value
            fresh = 0 <= self._world.clocks[0] - time < MOST_RESEND_AGE
            origin = Origin(text="Let go after a restart", kind="RELEASE")
            self._note_undelivered(_Undelivered(release, origin, fresh, time), "the process ended while it was held")

    def save_release(self, name: str, value: Value | None) -> None:
        """Stores on disk the value that the output must return to. None removes the entry."""
        if self._path is None or not self._world.is_equipment(name) or self._saved.get(name) == value:
            return
        if value is None:
            del self._saved[name]
        else:
            self._saved[name] = value
        now = self._world.clocks[0]
        entries = {
            key: [for_json(saved), self.undelivered[key].time if key in self.undelivered else now]
            for key, saved in self._saved.items()
        }
        try:
            write_atomically(self._path, json.dumps({"format": FORMAT, "releases": entries}).encode())
        except OSError as error:
            log.warning("%s cannot be written: %s", self._path, error)

    def arm(self, owner: object, release: Change, now: float, origin: Origin) -> None:
        self.let_go(owner)
        hold = self._holds[owner] = _Hold(release, origin, now + SILENCE_LIMIT, False)
        if not release.name or self._world.can_reach(release.name):
            self._note_press(hold)

    def _note_press(self, hold: _Hold) -> None:
        hold.pressed = True
        if isinstance(hold.release, Set):
            self.save_release(hold.release.name, hold.release.value)

    def renew(self, owner: object, now: float) -> None:
        if hold := self._holds.get(owner):
            hold.expires = now + SILENCE_LIMIT

    def is_announced(self, owner: object, request: Change) -> bool:
        return owner in self._holds and replace(request, id=0) == self._holds[owner].release

    def holds(self, name: str) -> bool:
        return any(hold.release.name == name and not hold.cancelled for hold in self._holds.values())

    def carry_out_if_announced(self, owner: object, request: Change, done: Done) -> bool:
        """Carries the request out if it is the release that the console announced."""
        if not self.is_announced(owner, request):
            return False
        hold = self._holds.pop(owner)
        if hold.cancelled:
            done(Outcome.OK, "")
        elif hold.press_unanswered and not isinstance(hold.release, Set | Stop):
            hold.deferred_answer = done
        else:
            self._send(hold, done)
        return True

    def watch_press(self, owner: object, done: Done) -> Done:
        """Wraps `done` to learn if a press is refused. After a refused press, only a SET or a STOP is safe to send."""
        hold = self._holds.get(owner)
        if hold is None or hold.press_unanswered is not None:
            return done
        hold.press_unanswered = True

        def press_answered(outcome: Outcome, reason: str) -> None:
            hold.press_unanswered = False
            hold.cancelled |= outcome is Outcome.ERROR and not isinstance(hold.release, Set | Stop)
            done(outcome, reason)
            if hold.deferred_answer and hold.cancelled:
                hold.deferred_answer(Outcome.OK, "")
            elif hold.deferred_answer:
                self._send(hold, hold.deferred_answer)

        return press_answered

    def let_go(self, owner: object) -> None:
        if (hold := self._holds.pop(owner, None)) and not hold.cancelled:
            self._send_unasked(hold, "its console has gone")

    @property
    def due(self) -> float | None:
        """When the next hold expires. This is on the real clock, whatever the simulator's speed."""
        return min((hold.expires for hold in self._holds.values() if not hold.cancelled), default=None)

    def tick(self, now: float) -> None:
        for hold in [hold for hold in self._holds.values() if not hold.cancelled and hold.expires <= now]:
            hold.cancelled = True
            self._send_unasked(hold, "its console fell silent")
        for name, pending in list(self.undelivered.items()):
            value, quality, _ = self._world.table.readings[name]
            if not quality and self._world.can_reach(name) and isinstance(pending.release, Set):
                if took_effect(self._world.plant.parameters[name], pending.release.value, value):
                    self.mark_released(name)

    def _send_unasked(self, hold: _Hold, why: str) -> None:
        if hold.pressed:
            self._world.note(hold.release.name, f"{hold.release.name} is let go: {why}")
            self._send(hold, ignore_outcome)

    def _send(self, hold: _Hold, done: Done) -> None:
        if hold.pressed and not isinstance(hold.release, Stop):
            self.deliver(hold.release, done, hold.origin)
        else:
            self._control.change(hold.release, None, done, hold.origin)

    def deliver(self, release: Change, done: Done, origin: Origin, *, first: bool = False) -> None:
        name, sent = release.name, False

        def note_sent(outcome: Outcome, reason: str) -> None:
            nonlocal sent
            sent = True

        def ramp_ended(reason: str, waited: float) -> None:
            if reason and not self._control.is_moving(name):
                resend = not self._world.can_reach(name)
                self._note_undelivered(_Undelivered(release, origin, resend, self._world.clocks[0]), reason)
            elif not reason:
                self.mark_released(name)

        def finished(outcome: Outcome, reason: str) -> None:
            self.under_way -= 1
            if outcome is Outcome.OK and self._control.ramp_target(name) is not None:
                self._control.follow(self, id(ramp_ended), name, ramp_ended)
            elif outcome is Outcome.OK:
                self.mark_released(name)
            else:
                # Only a SET can safely arrive twice.
                unsent = not sent and reason.startswith("not sent")
                resend = unsent or (outcome is Outcome.UNKNOWN and isinstance(release, Set))
                self._note_undelivered(_Undelivered(release, origin, resend, self._world.clocks[0]), reason)
                if unsent or not self._world.can_reach(name):
                    reason += "; it will be sent when the link returns"
            self._world.process_changes(name)
            done(outcome, reason)

        self.under_way += 1
        options = IoJob((), finished, left=note_sent, urgent=True, first=first)
        self._control.change(release, None, finished, origin, options)

    def _note_undelivered(self, pending: _Undelivered, reason: str) -> None:
        name = pending.release.name
        log.warning("%s was not let go: %s", name, reason)
        self.undelivered[name] = pending
        subject = self._world.plant.parameters[name].description or name
        self._world.set_system_alarm(f"RELEASE.{name}", "RELEASE", f"{subject} was not let go: {reason}", 1)

    def note_reachable(self, name: str) -> None:
        """Sends what was waiting for this parameter, whose equipment can be reached again."""
        for hold in self._holds.values():
            if hold.release.name == name and not hold.cancelled:
                self._note_press(hold)
        if (pending := self.undelivered.get(name)) and pending.resend:
            pending.resend = False
            self._world.note(name, f"{name} is let go: its link is back")
            self.deliver(pending.release, ignore_outcome, pending.origin)

    @property
    def awaited(self) -> list[str]:
        """The parameters for which a hold or a release waits until their equipment can be reached."""
        return [*self.undelivered, *(hold.release.name for hold in self._holds.values() if not hold.pressed)]

    def mark_released(self, name: str) -> None:
        """Forgets the release and clears its alarm, because the output is where somebody wants it."""
        if self.undelivered.pop(name, None):
            self._world.set_system_alarm(f"RELEASE.{name}", "RELEASE", "", 1)
        if not self.holds(name) and not self._control.is_moving(name):
            self.save_release(name, None)
