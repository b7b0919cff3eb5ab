"""Carries out the commands about alarms."""

from console.alarms import statistics
from console.handlers import handles
from console.language.faults import InputError, unknown
from console.modules.alarm_cache import format_alarm
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import Job, checked
from console.modules.window_messages import AlarmStatistics, Silence
from console.protocol import messages as m

ALARM_READING_TIME = 0.7  # an alarm that has been on the screen for less than this has not been read
ACKS_PER_REQUEST = 2000


class AlarmCommands:
    def __init__(self, context: Context) -> None:
        self._parameters, self._cache, self._post = context.catalog.plant.parameters, context.alarms, context.post
        self._clock, self._glance = context.scheduler.clock, ALARM_READING_TIME if context.attended else 0.0

    @handles("silence")
    def silence(self, call: Call) -> None:
        self._post.window(Silence())

    @handles("alarms")
    def list_alarms(self, call: Call) -> Job[Output]:
        yield from self._bring_up_to_date(call.destination)
        return Output(lines=tuple(map(format_alarm, self._cache.alarms(call.destination.copy))))

    @handles("limit_list")
    def list_limits(self, call: Call) -> Job[Output]:
        yield from self._bring_up_to_date(call.destination)
        changed = self._cache.changed_limits(call.destination.copy, self._parameters)
        return Output(lines=tuple(f"{limit.parameter.name} {limit}" for limit in changed))

    def _bring_up_to_date(self, destination: Destination) -> Job[None]:
        yield from destination.check_connected()
        if not self._cache.knows(destination.copy):
            raise InputError("this process does not report alarms")

    @handles("statistics")
    def show_statistics(self, call: Call) -> Job[Output]:
        events, now = yield from call.destination.events(-statistics.SPAN, 0, 50_000, "TALLY")
        if not events:  # another implementation of the process need not offer TALLY
            events, now = yield from call.destination.events(-statistics.SPAN, 0, 50_000, "RAISED")
            events = statistics.tally(((event.time, event.name) for event in events), now)
        figures = statistics.measure(events, self._cache.alarms(call.destination.copy), now)
        self._post.window(AlarmStatistics(figures))
        return Output(lines=tuple(figures.lines))

    @handles("shelve", "unshelve")
    def shelve(self, call: Call) -> Job[Output]:
        if call.command.get("duration") == 0:
            raise InputError("an alarm must be shelved for a time above zero")
        return _send(call, m.Shelve(0, call.command["name"], call.command.get("duration", 0.0)))

    @handles("service")
    def service(self, call: Call) -> Job[Output]:
        return _send(call, m.Service(0, call.command["name"], call.command["way"] == "IN"))

    @handles("limit", "limit_off", "limit_default")
    def limit(self, call: Call) -> Job[Output]:
        command, default = call.command, call.command.name == "limit_default"
        return _send(call, m.SetLimit(0, command["parameter"].name, command["limit"], command.get("value"), default))

    @handles("ack", "ack_all", "ack_shown")
    def acknowledge(self, call: Call) -> Job[Output]:
        command, destination, born = call.command, call.destination, call.born
        chosen = self._cache.awaiting_ack(destination.copy)
        if command.name == "ack_shown":
            serials = {token.text for token in command["serials"]}
            chosen = [entry for entry in chosen if str(entry[0].serial) in serials]
        elif command.name == "ack":
            name, known = command["name"].casefold(), [alarm.name for alarm in self._cache.alarms(destination.copy)]
            if not self._parameters.get(name) and name not in map(str.casefold, known):
                raise unknown("alarm", command["name"], [*known, *self._parameters.by_name])
            chosen = [entry for entry in chosen if entry[0].name.casefold() == name]
        cutoff = self._clock() if born is None else born - self._glance
        seen = [alarm.serial for alarm, arrived in chosen if arrived <= cutoff]
        for start in range(0, len(seen), ACKS_PER_REQUEST):
            checked((yield destination.ask(m.Acknowledge(0, tuple(seen[start : start + ACKS_PER_REQUEST])))))
        if chosen and not seen:
            raise InputError("that alarm came just as you pressed; read it, and press again")
        if not chosen and command.name != "ack_all":
            raise InputError("that alarm does not wait to be acknowledged")
        too_new = len(chosen) - len(seen)
        return Output(f"Acknowledged {len(seen)}" + f"; {too_new} came just now" * bool(too_new))


def _send(call: Call, request: m.AlarmCommand) -> Job[Output]:
    checked((yield call.destination.ask(request, call.born)))
    return Output(f"{call.command.text}: done")
