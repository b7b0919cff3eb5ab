"""Sees to it that whatever is held is let go, even if the console, the link or this process fails meanwhile."""

import json
import logging
from dataclasses import dataclass, replace
from pathlib import Path

from console.language.atomic_files import read_stored, write_atomically
from console.language.faults import InputError
from console.language.readings import Value
from console.language.whole_numbers import exact, for_json
from console.process.audit_log import Origin
from console.process.change_rules import check_request, took
from console.process.control.mover import Mover
from console.process.io_job import Done, Job, ignore_outcome
from console.process.plant_state import PlantState
from console.protocol.codec import SILENCE_LIMIT
from console.protocol.messages import Change, Outcome, Set, Stop

FORMAT = 1
FRESH = 600.0  # after a longer time with no process, somebody may have set the output on purpose

log = logging.getLogger(__name__)


@dataclass
class _Held:
    release: Change
    origin: Origin
    expires: float
    pressed: bool  # the equipment could be reached while it was held
    spent: bool = False
    pressing: bool | None = None  # whether its press awaits an answer; none before it has come
    waiting: Done | None = None  # its release has come meanwhile


@dataclass
class _Undelivered:
    release: Change
    origin: Origin
    resend: bool
    time: float


class Releases:
    def __init__(self, world: PlantState, control: Mover) -> None:
        self._control, self._world = control, world
        self._grips: dict[object, _Held] = {}
        self.owed: dict[str, _Undelivered] = {}
        self._promised: dict[str, Value] = {}  # what a process that starts after a crash must write
        self._path: Path | None = None
        self.under_way = 0

    def recover(self, path: Path) -> None:
        """Takes over what an earlier process left undone, and from now on keeps that file."""
        self._path = path
        try:
            content = read_stored(path, FORMAT)
            left = [(name, value, float(time)) for name, (value, time) in content["releases"].items()]
        except FileNotFoundError:
            return
        except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
            log.warning("%s cannot be read: %s", path, error)
            return
        for name, value, time in left:
            try:
                parameters, value = self._world.plant.parameters, exact(value) if isinstance(value, int) else value
                parameter = parameters[parameters.present_name(name)]
                check_request(parameter, release := Set(0, parameter.name, value))
            except (InputError, TypeError) as error:
                log.warning("a release no longer fits the plant: %s", error)
                continue
            self._promised[parameter.name] = value
            fresh = 0 <= self._world.clocks[0] - time < FRESH
            self._owe(
                _Undelivered(release, Origin(text="Let go after a restart", kind="RELEASE"), fresh, time),
                "the process ended while it was held",
            )

    def promise(self, name: str, value: Value | None) -> None:
        """Notes on disk what the output must return to, or with None that it has."""
        if self._path is None or not self._world.is_equipment(name) or self._promised.get(name) == value:
            return
        self._promised.pop(name) if value is None else self._promised.update({name: value})
        now = self._world.clocks[0]
        entries = {
            key: [for_json(each), self.owed[key].time if key in self.owed else now]
            for key, each in self._promised.items()
        }
        try:
            write_atomically(self._path, json.dumps({"format": FORMAT, "releases": entries}).encode())
        except OSError as error:
            log.warning("%s cannot be written: %s", self._path, error)

    def arm(self, owner: object, release: Change, now: float, origin: Origin) -> None:
        self.let_go(owner)
        grip = self._grips[owner] = _Held(release, origin, now + SILENCE_LIMIT, False)
        if not release.name or self._world.can_reach(release.name):
            self._note_press(grip)

    def _note_press(self, grip: _Held) -> None:
        grip.pressed = True
        if isinstance(grip.release, Set):
            self.promise(grip.release.name, grip.release.value)

    def renew(self, owner: object, now: float) -> None:
        if grip := self._grips.get(owner):
            grip.expires = now + SILENCE_LIMIT

    def is_announced(self, owner: object, request: Change) -> bool:
        return owner in self._grips and replace(request, id=0) == self._grips[owner].release

    def holds(self, name: str) -> bool:
        return any(grip.release.name == name and not grip.spent for grip in self._grips.values())

    def takes(self, owner: object, request: Change, done: Done) -> bool:
        """Carries the request out if it is the release that the console announced."""
        if not self.is_announced(owner, request):
            return False
        grip = self._grips.pop(owner)
        if grip.spent:
            done(Outcome.OK, "")
        elif grip.pressing and not isinstance(grip.release, Set | Stop):
            grip.waiting = done
        else:
            self._send(grip, done)
        return True

    def watching(self, owner: object, done: Done) -> Done:
        """For the change that may be a press. Only a SET or a STOP is harmless after a press that was refused."""
        grip = self._grips.get(owner)
        if grip is None or grip.pressing is not None:
            return done
        grip.pressing = True

        def answered(outcome: Outcome, reason: str) -> None:
            grip.pressing = False
            grip.spent |= outcome is Outcome.ERROR and not isinstance(grip.release, Set | Stop)
            done(outcome, reason)
            if grip.waiting:
                grip.waiting(Outcome.OK, "") if grip.spent else self._send(grip, grip.waiting)

        return answered

    def let_go(self, owner: object) -> None:
        if (grip := self._grips.pop(owner, None)) and not grip.spent:
            self._send_unasked(grip, "its console has gone")

    @property
    def due(self) -> float | None:
        """On the real clock, whatever the simulator's does."""
        return min((grip.expires for grip in self._grips.values() if not grip.spent), default=None)

    def tick(self, now: float) -> None:
        for grip in [grip for grip in self._grips.values() if not grip.spent and grip.expires <= now]:
            grip.spent = True
            self._send_unasked(grip, "its console fell silent")
        for name, debt in list(self.owed.items()):
            value, quality, _ = self._world.table.readings[name]
            if not quality and self._world.can_reach(name) and isinstance(debt.release, Set):
                if took(self._world.plant.parameters[name], debt.release.value, value):
                    self.settle(name)

    def _send_unasked(self, grip: _Held, why: str) -> None:
        if grip.pressed:
            self._world.note(grip.release.name, f"{grip.release.name} is let go: {why}")
            self._send(grip, ignore_outcome)

    def _send(self, grip: _Held, done: Done) -> None:
        if grip.pressed and not isinstance(grip.release, Stop):
            self.deliver(grip.release, done, grip.origin)
        else:
            self._control.change(grip.release, None, done, grip.origin)

    def deliver(self, release: Change, done: Done, origin: Origin, *, first: bool = False) -> None:
        name, left = release.name, False

        def leaving(outcome: Outcome, reason: str) -> None:
            nonlocal left
            left = True

        def arrived(reason: str, waited: float) -> None:
            if reason and not self._control.is_moving(name):
                self._owe(_Undelivered(release, origin, not self._world.can_reach(name), self._world.clocks[0]), reason)
            elif not reason:
                self.settle(name)

        def finished(outcome: Outcome, reason: str) -> None:
            self.under_way -= 1
            if outcome is Outcome.OK and self._control.aim(name) is not None:
                self._control.follow(self, id(arrived), name, arrived)
            elif outcome is Outcome.OK:
                self.settle(name)
            else:
                # Only a SET can safely arrive twice.
                unsent = not left and reason.startswith("not sent")
                resend = unsent or (outcome is Outcome.UNKNOWN and isinstance(release, Set))
                self._owe(_Undelivered(release, origin, resend, self._world.clocks[0]), reason)
                reason += "; it will be sent when the link returns" * (unsent or not self._world.can_reach(name))
            self._world.settle(name)
            done(outcome, reason)

        self.under_way += 1
        self._control.change(release, None, finished, origin, Job((), finished, left=leaving, urgent=True, first=first))

    def _owe(self, debt: _Undelivered, reason: str) -> None:
        name = debt.release.name
        log.warning("%s was not let go: %s", name, reason)
        self.owed[name] = debt
        subject = self._world.plant.parameters[name].description or name
        self._world.alarm(f"RELEASE.{name}", "RELEASE", f"{subject} was not let go: {reason}", 1)

    def returned(self, name: str) -> None:
        """The parameter can be reached again."""
        for grip in self._grips.values():
            if grip.release.name == name and not grip.spent:
                self._note_press(grip)
        if (debt := self.owed.get(name)) and debt.resend:
            debt.resend = False
            self._world.note(name, f"{name} is let go: its link is back")
            self.deliver(debt.release, ignore_outcome, debt.origin)

    @property
    def awaited(self) -> list[str]:
        """The parameters whose return matters."""
        return [*self.owed, *(grip.release.name for grip in self._grips.values() if not grip.pressed)]

    def settle(self, name: str) -> None:
        """The output is where somebody wants it, so nothing more is owed."""
        if self.owed.pop(name, None):
            self._world.alarm(f"RELEASE.{name}", "RELEASE", "", 1)
        if not self.holds(name) and not self._control.is_moving(name):
            self.promise(name, None)
