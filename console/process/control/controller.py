"""Carries out the changes of one world: at once, as ramps, or as pulses. All of their timing is here."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from console.language.faults import InputError
from console.language.parameters import Parameter
from console.plant import groups
from console.process.audit_log import Origin
from console.process.change_rules import CHANGED_MEANWHILE, target_of, took_effect
from console.process.control.closed_loops import ClosedLoops
from console.process.control.ramps import Ramp
from console.process.control.releases import Releases
from console.process.io_job import Done, IoJob, ignore_outcome
from console.process.plant_state import PlantState
from console.protocol.messages import Adjust, Change, Motion, Outcome, Pulse, Set, Stop

LAST_PULSE = 1.5  # at shutdown, a pulse with no more than these seconds left runs to its end


@dataclass(eq=False)
class _Pulse:
    value: float
    seconds: float
    origin: Origin
    ends: float | None = None  # set once the write that starts the pulse has been sent
    ending: bool = False


@dataclass(frozen=True)
class _Follower:
    """A request that waits for the end of a parameter's ramp or pulse."""

    name: str
    began: float
    answer: Callable[[str, float], None]


class Controller:
    def __init__(self, world: PlantState) -> None:
        self.world, self.clock = world, world.motion_time
        self._parameters = world.plant.parameters
        self._ramps: dict[str, Ramp] = {}
        self._pulses: dict[str, _Pulse] = {}
        self._failures: dict[str, str] = {}  # why each parameter's last motion ended early
        self.followers: dict[tuple[object, int], _Follower] = {}
        self.news: list[Motion] = []
        self.releases, self.loops = Releases(world, self), ClosedLoops(world, self)

    def take_over(self, source: "Controller") -> None:
        """Continues, in a copy of the plant, the ramps and pulses that are under way in the source."""
        now = self.clock()
        for name, ramp in source._ramps.items():
            if isinstance(present := self.world.table.values[name], float):
                self._ramps[name] = Ramp(ramp.parameter, present, ramp.target, ramp.rate, ramp.owner, now, ramp.origin)
        for name, pulse in source._pulses.items():
            remaining = pulse.seconds if pulse.ends is None else pulse.ends - source.clock()
            self._pulses[name] = _Pulse(pulse.value, pulse.seconds, pulse.origin, now + remaining)

    def is_moving(self, name: str) -> bool:
        return name in self._ramps or name in self._pulses

    def ramp_target(self, name: str) -> float | None:
        """Returns the target of the parameter's ramp, or None if it has no ramp."""
        return self._ramps[name].target if name in self._ramps else None

    @property
    def motions(self) -> list[Motion]:
        ramps = (Motion(name, "RAMP", r.target, r.rate) for name, r in self._ramps.items() if not _belongs_to_loop(r))
        return [*ramps, *(Motion(name, "PULSE", pulse.value) for name, pulse in self._pulses.items())]

    @property
    def busy(self) -> bool:
        return bool(self._ramps or self._pulses or self.loops.running or self.releases.under_way)

    @property
    def releasing(self) -> bool:
        """Whether a release is still ramping at its parameter's slew rate."""
        return any(ramp.owner is None for ramp in self._ramps.values())

    def change(self, request: Change, owner: object, done: Done, origin: Origin, options: IoJob | None = None) -> None:
        """Carries out a request that has been checked. `options` says how a plain write is to be sent."""
        if isinstance(request, Stop):
            self.world.audit_log.note(origin.as_kind("MOTION"), request.name)
            self._stop(request.name, owner, done)
            return
        parameter = self._parameters[request.name]
        name, ramping = parameter.name, parameter.name in self._ramps
        try:
            if parameter.link == groups.LINK:
                if not isinstance(request, Set):
                    raise InputError(f"{name} is a closed loop; SET it ON or OFF")
                before = self.world.table.values[name]
                self.loops.switch(name, on=bool(request.value), origin=origin)
                self.world.audit_log.change(origin.as_kind("MOTION"), parameter, before, request.value)
                done(Outcome.OK, "")
                return
            if name in self._pulses and not isinstance(request, Pulse) and not self._pulses[name].ending:
                if not (isinstance(request, Set) and request.value == parameter.off):
                    raise InputError(f"{name} is being pulsed; STOP {name} ends that")
                self._pulses[name].origin = origin.as_kind("WRITE", f"the pulse, by {origin.text}")
                self._end_pulse(name, done, "it was cut short")
                return
        except InputError as error:
            done(Outcome.ERROR, str(error))
            return
        self.loops.yield_to(parameter, owner)
        if isinstance(request, Pulse):
            self._end_ramp(name, "a pulse took its place", expected=True)
            self._pulse(parameter, request, done, origin)
        elif request.rate or parameter.slew or (ramping and isinstance(request, Adjust)):
            self.world.refresh(parameter, owner, lambda: self._ramp(parameter, request, owner, done, origin))
        else:
            self._end_ramp(name, "another change took its place", expected=True)
            self._write(parameter, request, replace(options or IoJob((), done), owner=owner, done=done), origin)

    def _write(self, parameter: Parameter, request: Set | Adjust, options: IoJob, origin: Origin) -> None:
        def done(outcome: Outcome, reason: str) -> None:
            if outcome is Outcome.OK and parameter.name in self.releases.undelivered and options.expects is None:
                self.releases.mark_released(parameter.name)
            if origin.kind != "WRITE":  # the failure of a request is noted with its answer
                self.world.audit_log.failure(origin, parameter.name, outcome, reason)
            options.done(outcome, reason)

        if refusal := self.world.tags.refusal(parameter.name):
            done(Outcome.ERROR, refusal)
        else:
            self.world.write(replace(options, parameters=[parameter], request=request, done=done), origin)

    def _ramp(self, parameter: Parameter, request: Set | Adjust, owner: object, done: Done, origin: Origin) -> None:
        name = parameter.name
        (present, quality, _), ramp = self.world.table.readings[name], self._ramps.get(name)
        try:
            if not self.world.can_reach(name):
                raise InputError(f"not sent: link {parameter.link} is down")
            if getattr(owner, "open", True) is False:
                raise InputError("not sent: its console has gone")
            if quality or not isinstance(present, float):
                lack = "has no good value" if parameter.readable else "is write-only, and nothing has been sent"
                raise InputError(f"{name} {lack} to ramp from")
            target = target_of(parameter, request, ramp.target if ramp else present)
            assert isinstance(target, float)
        except InputError as error:
            done(Outcome.ERROR, str(error))
            return
        kept_rate = ramp.rate if ramp and (isinstance(request, Adjust) or not parameter.slew) else parameter.slew
        rate = request.rate or kept_rate
        if not rate:  # the ramp that this ADJUST was to extend has ended meanwhile
            self._write(parameter, request, IoJob((), done, owner=owner), origin)
            return
        self._failures.pop(name, None)
        if origin.kind == "WRITE":
            self.world.audit_log.change(origin.as_kind("MOTION"), parameter, present, target)
            origin = origin.as_kind("STEP")
        if ramp:
            if target != ramp.target:
                self._answer_followers(name, f"the ramp of {name} was given another target")
            ramp.target, ramp.rate, ramp.owner, ramp.origin = target, rate, owner, origin
        elif target != present:
            ramp = self._ramps[name] = Ramp(parameter, present, target, rate, owner, self.clock(), origin)
            if self.world.speed == 1:  # the answer waits for the first step, which the equipment may refuse
                ramp.unanswered.append(done)
        if ramp and not _belongs_to_loop(ramp):
            self.news.append(Motion(name, "RAMP", target, rate))
        if not (ramp and done in ramp.unanswered):
            done(Outcome.OK, "")

    def _step(self, ramp: Ramp, now: float) -> None:
        parameter, name = ramp.parameter, ramp.parameter.name
        value, quality, _ = self.world.table.readings[name]
        if quality:
            self._end_ramp(name, f"its value is {quality.name}")
            return
        has_formula = name in self.world.plant.formulas  # a formula moves the value between steps
        if ramp.read_back is not None and not has_formula and not took_effect(parameter, ramp.read_back, value):
            self._end_ramp(name, CHANGED_MEANWHILE)
            return

        def done(outcome: Outcome, reason: str) -> None:
            ramp.writing, ramp.read_back = False, self.world.table.values[name]
            waiting, ramp.unanswered = ramp.unanswered, []
            if self._ramps.get(name) is ramp and (outcome is not Outcome.OK or ramp.written == ramp.target):
                prefix = "the outcome of its last step is unknown: " if outcome is Outcome.UNKNOWN else ""
                self._end_ramp(name, prefix + reason, expected=bool(waiting))
            for answer in waiting:
                answer(outcome, reason)

        before, ramp.written = ramp.written, ramp.advance(now)
        if ramp.written == before:
            done(Outcome.OK, "")
        else:
            ramp.writing = True
            self._write(parameter, Set(0, name, ramp.written), IoJob((), done, expects=ramp.read_back), ramp.origin)

    def _end_ramp(self, name: str, reason: str, *, expected: bool = False) -> None:
        """A `reason` means that the ramp ends before its target. An `expected` end is not reported as trouble."""
        if (ramp := self._ramps.pop(name, None)) is None:
            return
        if not reason:
            self.releases.mark_released(name)
        self.world.process_changes(name)
        if _belongs_to_loop(ramp):
            if reason and not expected:
                self.loops.switch(str(ramp.owner), on=False, trouble=f"the ramp of {name} stopped: {reason}")
        else:
            self._report_end(name, "ramp", reason, expected=expected)
        if not ramp.writing:
            for answer in ramp.unanswered:
                answer(Outcome.OK if expected else Outcome.ERROR, "" if expected else reason)

    def _report_end(self, name: str, kind: str, reason: str, *, expected: bool) -> None:
        if reason:
            self._failures[name] = reason = f"the {kind} of {name} ended early: {reason}"
            if not expected:
                self.world.note(name, reason[0].upper() + reason[1:])
        self.news.append(Motion(name, "NONE", reason="" if expected else reason))
        self._answer_followers(name, reason)

    def _pulse(self, parameter: Parameter, request: Pulse, done: Done, origin: Origin) -> None:
        name, before = parameter.name, self._pulses.get(parameter.name)
        if before and not self.world.can_reach(name):
            done(Outcome.ERROR, f"not sent: link {parameter.link} is down")
            return
        if before and before.value == request.value and not before.ending:  # retriggered: nothing need be written
            before.seconds, before.origin = request.seconds, origin
            self.world.audit_log.note(origin.as_kind("MOTION"), name)
            before.ends = None if before.ends is None else self.clock() + request.seconds
            done(Outcome.OK, "")
            return
        is_on = before is not None and not before.ending
        pulse = self._pulses[name] = _Pulse(request.value, request.seconds, origin)
        self._failures.pop(name, None)
        if self.world.can_reach(name):
            self.releases.save_release(name, parameter.off)

        def note_sent(outcome: Outcome, reason: str) -> None:
            pulse.ends = self.clock() + pulse.seconds
            if self._pulses.get(name) is pulse and not pulse.ending:
                self.news.append(Motion(name, "PULSE", pulse.value))

        def started(outcome: Outcome, reason: str) -> None:
            if outcome is not Outcome.OK and self._pulses.get(name) is pulse and not pulse.ending:
                if pulse.ends is not None or is_on:
                    self._end_pulse(name, ignore_outcome, reason)
                else:
                    del self._pulses[name]
                    self._report_end(name, "pulse", reason, expected=True)
                    if name not in self.releases.undelivered:
                        self.releases.mark_released(name)
            done(outcome, reason)

        self._write(parameter, Set(0, name, request.value), IoJob((), started, left=note_sent), origin)

    def _end_pulse(self, name: str, done: Done, early: str = "") -> None:
        pulse = self._pulses[name]
        pulse.ending = True

        def ended(outcome: Outcome, reason: str) -> None:
            if self._pulses.get(name) is pulse:
                del self._pulses[name]
                if outcome is Outcome.OK:
                    self.releases.mark_released(name)
                self._report_end(name, "pulse", reason or early, expected=True)  # a failed release raises its own alarm
            done(outcome, reason)

        self.releases.deliver(
            Set(0, name, self._parameters[name].off),
            ended,
            pulse.origin.as_kind("RELEASE", f"The end of {pulse.origin.text}"),
            first=pulse.ends is not None,
        )

    def _stop(self, name: str, owner: object, done: Done) -> None:
        """Stops the parameter's ramp, pulse or closed loop. An empty name stops them all."""
        if not name:
            self.loops.stop_all()
            # A ramp with no owner is a release, and stopping that would leave its output on.
            for moving in [*(key for key, ramp in self._ramps.items() if ramp.owner is not None), *self._pulses]:
                self._stop(moving, owner, ignore_outcome)
            done(Outcome.OK, "")
            return
        parameter = self._parameters[name]

        def end_ramp_again() -> None:  # a step, or the start of a ramp, may have been on its way
            self._end_ramp(name, "it was stopped", expected=True)
            done(Outcome.OK, "")

        if parameter.link == groups.LINK:
            self.loops.switch(name, on=False)
        self.loops.yield_to(parameter, owner)
        self._end_ramp(name, "it was stopped", expected=True)
        if name in self._pulses and not self._pulses[name].ending:
            self._end_pulse(name, done, "it was stopped")
        else:
            self.world.refresh(parameter, None, end_ramp_again)

    def stop_ramps_of(self, owner: object) -> None:
        for name in [name for name, ramp in self._ramps.items() if ramp.owner == owner]:
            self._end_ramp(name, "whoever began it has gone", expected=True)

    def abort_ramp(self, name: str, reason: str) -> None:
        self._end_ramp(name, reason)

    def must_return(self, name: str) -> bool:
        """Whether the output is on, and its release or the end of its pulse is still to come."""
        released = name in self._ramps and self._ramps[name].owner is None
        return name in self._pulses or released or self.releases.holds(name) or name in self.releases.undelivered

    def halt(self, parameter: Parameter, reason: str) -> None:
        """Ends the ramp and the closed loop that move a parameter which has been tagged out."""
        if parameter.link == groups.LINK:
            self.loops.switch(parameter.name, on=False)
        self.loops.yield_to(parameter, None, "was tagged out")
        self._end_ramp(parameter.name, reason)

    def abandon(self, owner: object) -> None:
        """Stops the ramps of a console that has gone, and releases what it held."""
        self.followers = {key: follower for key, follower in self.followers.items() if key[0] is not owner}
        self.stop_ramps_of(owner)
        self.releases.let_go(owner)

    def begin_shutdown(self) -> None:
        self.loops.stop_all()
        for name, pulse in list(self._pulses.items()):
            remaining = pulse.seconds if pulse.ends is None else pulse.ends - self.clock()
            if not pulse.ending and remaining > LAST_PULSE:
                self._end_pulse(name, ignore_outcome, "the process is ending")

    def follow(self, owner: object, id: int, name: str, answer: Callable[[str, float], None]) -> None:
        """Calls `answer` when the ramp or pulse has ended, with the reason for an early end and the time waited."""
        if self.is_moving(name):
            self.followers[owner, id] = _Follower(name, self.clock(), answer)
        else:
            answer(self._failures.get(name, ""), 0.0)

    def forget(self, owner: object, id: int) -> None:
        if follower := self.followers.pop((owner, id), None):
            follower.answer("", self.clock() - follower.began)

    def _answer_followers(self, name: str, reason: str) -> None:
        for key in [key for key, follower in self.followers.items() if follower.name == name]:
            follower = self.followers.pop(key)
            follower.answer(reason, self.clock() - follower.began)

    @property
    def due(self) -> float | None:
        """When the next ramp step, pulse end or loop correction is due, by the world's `motion_time`."""
        steps = (ramp.due for ramp in self._ramps.values() if not ramp.writing)
        ends = (pulse.ends for pulse in self._pulses.values() if not pulse.ending)
        return min((due for due in (*steps, *ends, self.loops.due) if due is not None), default=None)

    def tick(self) -> None:
        now = self.clock()
        for name, pulse in list(self._pulses.items()):
            if not pulse.ending and pulse.ends is not None and pulse.ends <= now + 1e-6:
                self._end_pulse(name, ignore_outcome)
        for name, ramp in list(self._ramps.items()):
            if not ramp.writing and ramp.due <= now + 1e-6 and self._ramps.get(name) is ramp:
                self._step(ramp, now)
        self.loops.tick(now)


def _belongs_to_loop(ramp: Ramp) -> bool:
    return isinstance(ramp.owner, str)
