"""Carries out the commands about alarms."""

from collections.abc import Callable

from console.alarms import statistics
from console.language.command_library import Command
from console.language.faults import InputError, unknown
from console.language.parameters import Parameters
from console.modules.alarm_cache import AlarmCache, listed
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.scheduler import Job, checked
from console.modules.messages import Post
from console.modules.window_messages import AlarmStatistics, Silence
from console.protocol import messages as m

GLANCE = 0.7  # an alarm that has been on the screen for less than this has not been read
TO_A_LINE = 2000


class AlarmCommands:
    def __init__(
        self, parameters: Parameters, file: AlarmCache, post: Post, watched: bool, clock: Callable[[], float]
    ) -> None:
        """`watched` says that a person reads the screen, and not a script the output."""
        self._parameters, self._file, self._post, self._clock = parameters, file, post, clock
        self._glance = GLANCE if watched else 0.0

    def carry_out(self, command: Command, world: Destination, born: float | None) -> Job[tuple[tuple[str, ...], str]]:
        request: m.Managing
        match command.name:
            case "silence":
                self._post.window(Silence())
                return (), ""
            case "alarms":
                yield from self._make_sure(world)
                return tuple(map(listed, self._file.alarms(world.copy))), ""
            case "limit_list":
                yield from self._make_sure(world)
                changed = self._file.changed_limits(world.copy, self._parameters)
                return tuple(f"{limit.parameter.name} {limit}" for limit in changed), ""
            case "statistics":
                events, now = yield from world.events(-statistics.SPAN, 0, 50_000, "TALLY")
                if not events:  # a process need not know how
                    events, now = yield from world.events(-statistics.SPAN, 0, 50_000, "RAISED")
                    events = statistics.tally(((event.time, event.name) for event in events), now)
                figures = statistics.measure(events, self._file.alarms(world.copy), now)
                self._post.window(AlarmStatistics(figures))
                return tuple(figures.lines), ""
            case "ack" | "ack_all" | "ack_shown":
                return (), (yield from self._acknowledge(command, world, born))
            case "shelve" | "unshelve":
                if command.get("duration") == 0:
                    raise InputError("a shelf needs a time above zero")
                request = m.Shelve(0, command["name"], command.get("duration", 0.0))
            case "service":
                request = m.Service(0, command["name"], command["way"] == "IN")
            case _:
                request = m.SetLimit(
                    0,
                    command["parameter"].name,
                    command["limit"],
                    command.get("value"),
                    command.name == "limit_default",
                )
        checked((yield world.ask(request, born)))
        return (), f"{command.text}: done"

    def _make_sure(self, world: Destination) -> Job[None]:
        yield from world.make_sure()
        if not self._file.knows(world.copy):
            raise InputError("this process does not decide alarms")

    def _acknowledge(self, command: Command, world: Destination, born: float | None) -> Job[str]:
        chosen = self._file.awaiting(world.copy)
        if command.name == "ack_shown":
            serials = {token.text for token in command["serials"]}
            chosen = [entry for entry in chosen if str(entry[0].serial) in serials]
        elif command.name == "ack":
            name, known = command["name"].casefold(), [alarm.name for alarm in self._file.alarms(world.copy)]
            if not self._parameters.get(name) and name not in map(str.casefold, known):
                raise unknown("alarm", command["name"], [*known, *self._parameters.by_name])
            chosen = [entry for entry in chosen if entry[0].name.casefold() == name]
        looked = self._clock() if born is None else born - self._glance
        seen = [alarm.serial for alarm, arrived in chosen if arrived <= looked]
        for start in range(0, len(seen), TO_A_LINE):
            checked((yield world.ask(m.Acknowledge(0, tuple(seen[start : start + TO_A_LINE])))))
        if chosen and not seen:
            raise InputError("that alarm came just as you pressed; read it, and press again")
        if not chosen and command.name != "ack_all":
            raise InputError("that alarm does not wait to be acknowledged")
        return f"Acknowledged {len(seen)}" + (
            f"; {len(chosen) - len(seen)} came just now" if len(chosen) > len(seen) else ""
        )
