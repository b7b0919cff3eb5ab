"""The requests that change something. Each is checked against the sender's role, and goes into the audit trail."""

import logging
from dataclasses import replace
from functools import partial

from console.alarms.table import limit_text
from console.handlers import handlers_of, handles
from console.language.faults import InputError
from console.language.parameters import MOST_TEXT_LENGTH, ROLES, has_controls
from console.process.change_rules import check_request, command_text
from console.process.serving.authorization import Authorization
from console.process.serving.session import Actor, Claim, View
from console.process.serving.views import Views
from console.process.worlds.replay import Replay
from console.protocol import access, codec
from console.protocol import messages as m
from console.protocol.messages import LIVE, Outcome, Reply

MOST_CLAIMS = 100
log = logging.getLogger(__name__)


def _with_user(text: str, actor: Actor) -> str:
    return f"{text} ({actor.user})" if actor.user else text


class WriteRequests:
    """Each handler gets the actor: the person who is signed in, or the run that holds the claim."""

    def __init__(self, views: Views, authorization: Authorization, *, private: bool) -> None:
        self._views, self._authorization, self._private = views, authorization, private
        self._plant, self._parameters = views.live.plant, views.live.plant.parameters
        self.handlers = handlers_of(self)

    def carry_out(self, view: View, request: m.Request, claim: int) -> None:
        if isinstance(request, access.Request):  # these come from a person, never from a run
            claim = 0
        actor = view.claims[claim].actor if claim in view.claims else view.session.actor
        try:
            if claim and claim not in view.claims:
                raise InputError(
                    "not sent: after a lost connection this run needs a sign-in, or another run has its parameters"
                )
            if isinstance(view.world, Replay):
                raise InputError("a replay takes no changes")
            if view.copy == LIVE and self._private:
                raise InputError("this process was started for a test, and changes nothing")
            self.handlers[type(request)](view, request, actor)
        except InputError as error:
            name, text = self._describe(view, request)
            view.session.client.refusals += 1
            view.world.audit_log.failure(actor.origin(text), name, Outcome.ERROR, str(error))
            raise
        if not claim and isinstance(request, m.Change | m.AlarmCommand):
            self._authorization.note_activity(view.session)

    def _describe(self, view: View, request: m.Request) -> tuple[str, str]:
        """Returns the name that the request is about, and the command as an operator would have typed it."""
        name = getattr(request, "name", "")
        name = getattr(self._parameters.get(name), "name", name)
        match request:
            case m.Arm(_, release):
                return release.name, f"A press that ends in {self._describe(view, release)[1]}"
            case m.Set() | m.Adjust() | m.Pulse() | m.Stop() if self._parameters.get(name) or not name:
                return name, command_text(request, self._parameters) if name else "STOP ALL"
            case m.SetLimit(_, _, kind, value, default):
                return name, f"LIMIT {name} {kind} {'DEFAULT' if default else limit_text(value)}"
            case access.Tag(_, _, reason):
                return name, f"TAG {name}: {reason}" if reason else f"UNTAG {name}"
            case access.Claim(_, _, run, text):
                return run, text
            case access.Steer(_, _, text):
                return text.partition(" ")[2], text
        return name, f"{codec.encode(request)[0].split()[0]} {name}".strip()

    def _check_role(self, view: View, actor: Actor, *roles: str) -> None:
        self._authorization.check(actor, max(("operator", *roles), key=ROLES.index), test=view.copy != LIVE)

    def _roles_for(self, *names: str) -> list[str]:
        """A closed loop needs the roles of its outputs."""
        outputs = (member.output for name in names for member in self._plant.groups.get(name, ()))
        return [parameter.role for parameter in (*map(self._parameters.__getitem__, names), *outputs)]

    def _finish(self, view: View, request: m.Request) -> None:
        """Answers once the audit trail holds the request."""
        self._views.publish(view.world)
        view.world.audit_log.after(lambda: view.send(Reply(request.id)))

    def _note(self, view: View, request: m.Request, actor: Actor, kind: str) -> None:
        name, text = self._describe(view, request)
        view.world.audit_log.note(actor.origin(text, kind), name)

    @handles(m.Arm)
    def arm(self, view: View, request: m.Arm, actor: Actor) -> None:
        self._check_permitted(view, release := self._validated(request.release), actor)
        origin = actor.origin(command_text(release, self._parameters), "RELEASE")
        view.world.control.releases.arm(view.session, release, self._views.clock(), origin)
        view.send(Reply(request.id))

    @handles(m.Acknowledge, m.Shelve, m.Service, m.SetLimit)
    def manage_alarm(self, view: View, request: m.AlarmCommand, actor: Actor) -> None:
        self._check_role(view, actor, "engineer" if isinstance(request, m.Service | m.SetLimit) else "operator")
        view.world.process_changes()
        monitor, finish = self._views.monitor_of(view), partial(self._finish, view, request)
        for kind, about, text, old, new in monitor.apply_alarm_command(request, actor.user, finish):
            view.world.audit_log.note(actor.origin(text, kind), about, old, new)

    @handles(access.Refusal)
    def note_refusal(self, view: View, request: access.Refusal, actor: Actor) -> None:
        """The console has refused a command by itself, and wants that in the audit trail."""
        view.session.client.refusals += 1
        view.world.audit_log.note(actor.origin(request.text, "REFUSED"), self._describe(view, request)[0])
        self._finish(view, request)

    def _validated(self, request: m.Change) -> m.Change:
        if isinstance(request, m.Stop) and not request.name:
            return request
        parameter = self._parameters[request.name]
        check_request(parameter, request)
        return replace(request, name=parameter.name)

    def _check_permitted(self, view: View, request: m.Change, actor: Actor) -> None:
        """Checks the actor's role and the tags. Any operator may stop anything."""
        if isinstance(request, m.Stop):
            self._check_role(view, actor)
            return
        self._check_role(view, actor, *self._roles_for(request.name))
        turns_off = request == m.Set(request.id, request.name, 0.0)
        members = () if turns_off else self._plant.groups.get(request.name, ())
        for name in (request.name, *(member.output.name for member in members)):
            if refusal := view.world.tags.refusal(name):
                raise InputError(refusal)

    @handles(m.Set, m.Adjust, m.Pulse, m.Stop)
    def change(self, view: View, request: m.Change, actor: Actor) -> None:
        text, request = self._describe(view, request)[1], self._validated(request)
        world, session, name = view.world, view.session, request.name
        origin, releases = actor.origin(text), view.world.control.releases

        def done(outcome: Outcome, reason: str) -> None:
            session.unanswered_changes -= 1
            log.info("%s: %s %s", codec.encode(request, view.copy)[0], outcome.value, reason)
            world.audit_log.failure(origin, name, outcome, reason)
            world.note(name or "ALL", _with_user(text, actor) + (f": {reason}" if reason else ""))
            world.process_changes(name)
            for other in self._views.of(world) if name else ():
                other.send(m.Data(other.subscriptions.force(name)))
            self._views.publish(world)
            has_value = outcome is Outcome.OK and name  # STOP ALL has no value to read back
            answer = (
                self._views.reading_for(view, request.id, name) if has_value else [Reply(request.id, outcome, reason)]
            )

            def send() -> None:
                for message in answer:
                    view.send(message)

            world.audit_log.after(send)

        if not releases.is_announced(session, request):  # a release goes ahead even if its user has signed out
            self._check_permitted(view, request, actor)
        session.unanswered_changes += 1
        if not releases.carry_out_if_announced(session, request, done):
            world.control.change(request, session, releases.watch_press(session, done), origin)

    @handles(access.Tag)
    def tag(self, view: View, request: access.Tag, actor: Actor) -> None:
        text = self._describe(view, request)[1]
        world, parameter, reason = view.world, self._parameters[request.name], request.reason.strip()
        name, before = parameter.name, world.tags.get(parameter.name)
        self._check_role(view, actor, "operator" if reason else parameter.role)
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
        world.note(name, _with_user(text, actor))
        if reason:
            world.control.halt(parameter, "it was tagged out")
        for other in self._views.of(world):
            if other.wants_alarms:
                other.send(tag)
        # A write that was already on its way is over before the answer.
        world.refresh(parameter, None, partial(self._finish, view, request))

    @handles(access.Claim)
    def claim(self, view: View, request: access.Claim, actor: Actor) -> None:
        names = frozenset(self._parameters[name].name for name in request.names)
        self._check_role(view, actor, *self._roles_for(*names))
        if len(view.claims) >= MOST_CLAIMS:
            raise InputError(f"there are already {MOST_CLAIMS} runs")
        for other in self._views.of(view.world):
            for claim in other.claims.values() if other is not view else ():  # a console checks its own runs
                where = f"at {claim.actor.place}" + (f", by {claim.actor.user}" if claim.actor.user else "")
                if claim.actor.run == request.run:
                    raise InputError(f"{request.run} is already under way on another console ({where})")
                if shared := sorted(names & claim.names):
                    theirs = f"which the unfinished run {claim.actor.run} writes ({where})"
                    raise InputError(f"{request.run} would write {', '.join(shared[:5])}, {theirs}")
        view.claims[request.key] = Claim(actor._replace(run=request.run), names)
        self._note(view, request, actor, "RUN")
        self._finish(view, request)

    @handles(access.Steer)
    def steer(self, view: View, request: access.Steer, actor: Actor) -> None:
        """Anybody may HOLD a run. After an ABORT, the run keeps its higher role, which its handlers may need."""
        claim, verb = view.claims.get(request.key), request.text.partition(" ")[0]
        if verb != "HOLD":
            self._check_role(view, actor, *self._roles_for(*claim.names) if claim and verb != "ABORT" else ())
            actor_rank, run_rank = [
                ("", *ROLES).index(self._authorization.role_of(who.user))
                for who in (actor, claim.actor if claim else actor)
            ]
            if claim and (verb != "ABORT" or actor_rank >= run_rank):
                claim.actor = actor._replace(run=claim.actor.run)
        self._note(view, request, actor, "RUN")
        self._finish(view, request)

    @handles(access.Unclaim)
    def unclaim(self, view: View, request: access.Unclaim, actor: Actor) -> None:
        view.end_claim(request.key, f"ended: {request.outcome}")
        self._finish(view, request)
