"""The requests that change something. Each is checked against its maker's role, and goes into the audit trail."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from console.alarms.table import limit_text
from console.language.faults import InputError
from console.language.parameters import MOST_TEXT_LENGTH, ROLES, has_controls
from console.process.change_rules import check_request, spell
from console.process.serving.session import Actor, Claim, View
from console.process.simulation.replay import Replay
from console.protocol import access, codec
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply

if TYPE_CHECKING:
    from console.process.engine import Engine

WriteRequest = (
    m.Change | m.Arm | m.Managing | access.Tag | access.Claim | access.Steer | access.Unclaim | access.Refusal
)
MOST_CLAIMS = 100
log = logging.getLogger(__name__)


class WriteRequests:
    def __init__(self, engine: "Engine") -> None:
        self._engine, self._authorization, self._plant = engine, engine.authorization, engine.live.plant
        self._parameters = self._plant.parameters

    def carry_out(self, view: View, request: WriteRequest, claim: int) -> None:
        claim *= not isinstance(request, access.Request)  # those are a person's
        actor = view.claims[claim].actor if claim in view.claims else view.session.actor
        try:
            if claim and claim not in view.claims:
                raise InputError(
                    "not sent: after a lost connection this run needs a sign-in, or another run has its parameters"
                )
            if isinstance(view.world, Replay):
                raise InputError("a replay takes no changes")
            if view.copy == LIVE and self._engine.private:
                raise InputError("this process was started for a test, and changes nothing")
            self._carry_out(view, request, actor)
        except InputError as error:
            name, text = self._describe(view, request)
            view.session.client.refusals += 1
            view.world.audit_log.failure(actor.origin(text), name, Outcome.ERROR, str(error))
            raise
        if not claim and isinstance(request, m.Change | m.Managing):
            self._authorization.stir(view.session)

    def _describe(self, view: View, request: WriteRequest) -> tuple[str, str]:
        """The name that it is about, and the command as an operator would have typed it."""
        name = getattr(request, "name", "")
        name = getattr(self._parameters.get(name), "name", name)
        match request:
            case m.Arm(_, release):
                return release.name, f"A press that ends in {self._describe(view, release)[1]}"
            case m.Set() | m.Adjust() | m.Pulse() | m.Stop() if self._parameters.get(name) or not name:
                return name, spell(request, self._parameters) if name else "STOP ALL"
            case m.SetLimit(_, _, kind, value, default):
                return name, f"LIMIT {name} {kind} {'DEFAULT' if default else limit_text(value)}"
            case access.Tag(_, _, reason):
                return name, f"TAG {name}: {reason}" if reason else f"UNTAG {name}"
            case access.Claim(_, _, run, text):
                return run, text
            case access.Steer(_, _, text):
                return text.partition(" ")[2], text
        return name, f"{codec.encode(request)[0].split()[0]} {name}".strip()

    def _allow(self, view: View, actor: Actor, *roles: str) -> None:
        self._authorization.check(actor, max(("operator", *roles), key=ROLES.index), test=view.copy != LIVE)

    def _roles_for(self, *names: str) -> list[str]:
        """A closed loop needs the roles of its outputs."""
        outputs = (member.output for name in names for member in self._plant.groups.get(name, ()))
        return [parameter.role for parameter in (*map(self._parameters.__getitem__, names), *outputs)]

    def _carry_out(self, view: View, request: WriteRequest, actor: Actor) -> None:
        def finished() -> None:
            self._engine.publish(view.world)
            view.world.audit_log.after(lambda: view.send(Reply(request.id)))

        world, (name, text) = view.world, self._describe(view, request)
        match request:
            case m.Set() | m.Adjust() | m.Pulse() | m.Stop():
                self._change(view, self._checked(request), actor, text)
            case m.Arm(_, release):
                self._permit(view, release := self._checked(release), actor)
                origin = actor.origin(spell(release, self._parameters), "RELEASE")
                world.control.releases.arm(view.session, release, self._engine.clock(), origin)
                view.send(Reply(request.id))
            case m.Acknowledge() | m.Shelve() | m.Service() | m.SetLimit():
                self._allow(view, actor, "engineer" if isinstance(request, m.Service | m.SetLimit) else "operator")
                world.settle()
                for kind, about, told, old, new in self._engine.monitor_of(view).manage(request, actor.user, finished):
                    world.audit_log.note(actor.origin(told, kind), about, old, new)
            case access.Tag():
                self._tag(view, request, actor, text, finished)
            case access.Claim():
                self._claim(view, request, actor)
                world.audit_log.note(actor.origin(text, "RUN"), name)
                finished()
            case access.Steer(_, key):
                self._steer(view, view.claims.get(key), text.partition(" ")[0], actor)
                world.audit_log.note(actor.origin(text, "RUN"), name)
                finished()
            case access.Unclaim(_, key, outcome):
                self.end_claim(view, key, f"ended: {outcome}")
                finished()
            case access.Refusal():
                view.session.client.refusals += 1
                world.audit_log.note(actor.origin(request.text, "REFUSED"), name)
                finished()

    def _checked(self, request: m.Change) -> m.Change:
        if isinstance(request, m.Stop) and not request.name:
            return request
        parameter = self._parameters[request.name]
        check_request(parameter, request)
        return replace(request, name=parameter.name)

    def _permit(self, view: View, request: m.Change, actor: Actor) -> None:
        """Any operator may stop anything."""
        if isinstance(request, m.Stop):
            self._allow(view, actor)
            return
        self._allow(view, actor, *self._roles_for(request.name))
        turns_off = request == m.Set(request.id, request.name, 0.0)
        members = () if turns_off else self._plant.groups.get(request.name, ())
        for name in (request.name, *(member.output.name for member in members)):
            if refusal := view.world.tags.refusal(name):
                raise InputError(refusal)

    def _change(self, view: View, request: m.Change, actor: Actor, text: str) -> None:
        world, session, name = view.world, view.session, request.name
        origin, releases = actor.origin(text), view.world.control.releases

        def done(outcome: Outcome, reason: str) -> None:
            session.changes -= 1
            log.info("%s: %s %s", codec.encode(request, view.copy)[0], outcome.value, reason)
            world.audit_log.failure(origin, name, outcome, reason)
            world.note(name or "ALL", text + f" ({actor.user})" * bool(actor.user) + f": {reason}" * bool(reason))
            world.settle(name)
            for each in self._engine.views_of(world) if name else ():
                each.send(m.Data(each.subscriptions.force(name)))
            self._engine.publish(world)
            sound = outcome is Outcome.OK and name
            answer = self._engine.reading_for(view, request.id, name) if sound else [Reply(request.id, outcome, reason)]

            def send() -> None:
                for message in answer:
                    view.send(message)

            world.audit_log.after(send)

        if not releases.is_announced(session, request):  # which is carried out even if its presser has signed out since
            self._permit(view, request, actor)
        session.changes += 1
        if not releases.takes(session, request, done):
            world.control.change(request, session, releases.watching(session, done), origin)

    def _tag(self, view: View, request: access.Tag, actor: Actor, text: str, finished: Callable[[], None]) -> None:
        world, parameter, reason = view.world, self._parameters[request.name], request.reason.strip()
        name, before = parameter.name, world.tags.get(parameter.name)
        self._allow(view, actor, "operator" if reason else parameter.role)
        if reason:
            parameter.check_writable()
        if len(reason) > MOST_TEXT_LENGTH or has_controls(reason):
            raise InputError(f"a reason is one line of at most {MOST_TEXT_LENGTH} characters")
        if bool(before) == bool(reason):
            raise InputError(f"{name} is already tagged out: {before.reason}" if before else f"{name} has no tag")
        if reason and world.control.must_return(name):
            raise InputError(f"{name} has been held or pulsed, and has to be let go first")
        world.tags.put(tag := access.Tagged(name, world.clocks[0], actor.user, reason))
        world.audit_log.note(actor.origin(f"{text}, which said: {before.reason}" if before else text, "TAG"), name)
        world.note(name, text + f" ({actor.user})" * bool(actor.user))
        if reason:
            world.control.halt(parameter, "it was tagged out")
        for each in self._engine.views_of(world):
            each.send(tag) if each.hears_alarms else None
        world.refresh(parameter, None, finished)  # a write that was already on its way is over before the answer

    def _claim(self, view: View, request: access.Claim, actor: Actor) -> None:
        names = frozenset(self._parameters[name].name for name in request.names)
        self._allow(view, actor, *self._roles_for(*names))
        if len(view.claims) >= MOST_CLAIMS:
            raise InputError(f"there are already {MOST_CLAIMS} runs")
        for other in self._engine.views_of(view.world):
            for claim in other.claims.values() if other is not view else ():  # a console minds its own runs
                where = f"at {claim.actor.place}" + f", by {claim.actor.user}" * bool(claim.actor.user)
                if claim.actor.run == request.run:
                    raise InputError(f"{request.run} is already under way on another console ({where})")
                if shared := sorted(names & claim.names):
                    theirs = f"which the unfinished run {claim.actor.run} writes ({where})"
                    raise InputError(f"{request.run} would write {', '.join(shared[:5])}, {theirs}")
        view.claims[request.key] = Claim(actor._replace(run=request.run), names)

    def _steer(self, view: View, claim: Claim | None, verb: str, actor: Actor) -> None:
        """Anybody may call a halt. An abort leaves the run any higher rights that its handlers may need."""
        if verb != "HOLD":
            self._allow(view, actor, *self._roles_for(*claim.names) if claim and verb != "ABORT" else ())
            ranks = [
                ("", *ROLES).index(self._authorization.role_of(each.user))
                for each in (actor, claim.actor if claim else actor)
            ]
            if claim and (verb != "ABORT" or ranks[0] >= ranks[1]):
                claim.actor = actor._replace(run=claim.actor.run)

    def end_claim(self, view: View, key: int, outcome: str) -> None:
        if claim := view.claims.pop(key, None):
            run = claim.actor.run
            view.world.audit_log.note(claim.actor._replace(run="").origin(f"{run} {outcome}", "RUN"), run)
