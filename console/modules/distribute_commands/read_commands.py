"""The commands that read values, wait for them, and report the state of the links."""

import time
from collections.abc import Sequence

from console.graphics.curves import extent_of
from console.handlers import handles
from console.language.arrays import Array
from console.language.faults import InputError
from console.language.notation import Notation
from console.language.parameter_index import Parameters
from console.language.parameters import LIMITS, Parameter
from console.language.quantities import format_duration, format_span, spell_number
from console.language.readings import Reading, Value
from console.modules.alarm_cache import ChangedLimit
from console.modules.distribute_commands.destination import Destination
from console.modules.distribute_commands.routing import Call, Context, Output
from console.modules.distribute_commands.scheduler import Job, ask_process
from console.modules.distribute_commands.user_commands import describe_tag
from console.modules.window_messages import Diagnosis
from console.protocol.messages import LIVE, Cause, Diagnose, LinkHealth


class ReadCommands:
    def __init__(self, context: Context) -> None:
        self._context, self._modes = context, context.modes

    @handles("get")
    def get(self, call: Call) -> Job[Output]:
        parameter = call.command["parameter"]
        reading = yield from call.destination.read(parameter)
        return Output(lines=(f"{parameter.name} = {parameter.describe(reading)}",))

    @handles("info")
    def info(self, call: Call) -> Job[Output]:
        parameter, copy, alarms = call.command["parameter"], call.destination.copy, self._context.alarms
        reading = yield from call.destination.read(parameter)
        cause = (yield from diagnose([parameter.name], copy)).causes.get(parameter.name, "") if reading.quality else ""
        tag, changed = alarms.tags(copy).get(parameter.name), alarms.changed_limits(copy, Parameters([parameter]))
        return Output(lines=_info_lines(parameter, reading, cause, describe_tag(tag) if tag else "", changed))

    @handles("links")
    def links(self, call: Call) -> Job[Output]:
        diagnosis = yield from diagnose((), call.destination.copy)
        if diagnosis.trouble:
            raise InputError(diagnosis.trouble)
        return Output(lines=tuple(map(_describe_link, diagnosis.links)))

    @handles("wait")
    def wait(self, call: Call) -> Job[None]:
        yield from self._with_running_clock(call.destination).wait(call.command["duration"])

    @handles("wait_until")
    def wait_until(self, call: Call) -> Job[None]:
        command, parameter = call.command, call.command["parameter"]
        destination = self._with_running_clock(call.destination)
        if last := (yield from destination.until(parameter, command.test, command.get("duration"))):
            after = format_duration(command["duration"])
            raise InputError(f"timed out after {after}: {parameter.name} = {parameter.describe(last)}")

    def _with_running_clock(self, destination: Destination) -> Destination:
        if self._modes.mode.moment:  # a replay stands still until it is played, so a wait goes by the real clock
            return Destination(destination.copy, self._context.scheduler.clock)
        if self._modes.speeds.get(destination.copy) == 0:
            raise InputError("the simulator's clock is paused; SPEED 1 starts it")
        return destination

    @handles("expect")
    def expect(self, call: Call) -> Job[None]:
        parameter = call.command["parameter"]
        reading = yield from call.destination.read(parameter)
        if reading.quality or reading.value is None or not call.command.test.holds(reading.value):
            raise InputError(f"{parameter.name} = {parameter.describe(reading)}")


def diagnose(names: Sequence[str], copy: int) -> Job[Diagnosis]:
    """Asks for the real links' health, and why these values are bad. A copy's values have no such cause."""
    try:
        extras = (yield from ask_process(LIVE, Diagnose(0, tuple(names if copy == LIVE else ())))).extras
    except InputError as error:
        return Diagnosis(trouble=str(error).removeprefix("not sent: "))
    links = tuple(extra for extra in extras if isinstance(extra, LinkHealth))
    return Diagnosis(links, {extra.name: extra.text for extra in extras if isinstance(extra, Cause)})


def _describe_link(link: LinkHealth) -> str:
    counts = f"{link.changes} changes, {link.writes} writes, {link.errors} errors"
    last = f"; last: {link.last_error}" if link.last_error else ""
    return f"{link.name} {link.state.value} latency {link.latency * 1000:.1f} ms, {counts}{last}"


def _in_full(parameter: Parameter, value: Value | None) -> dict[str, str]:
    """Returns the facts that the value's usual form leaves out."""
    if isinstance(value, Array):
        low, high, _ = extent_of(value)
        return {"From lowest to highest": f"{spell_number(low)} to {spell_number(high)}"} if low == low else {}
    if not isinstance(value, float) or (parameter.states and not parameter.codes):
        return {}
    if parameter.codes:
        return {"Code": spell_number(value)}
    if parameter.notation is Notation.FIXED and parameter.shows_all_of(value):
        return {}
    hidden = parameter.notation is Notation.FIXED and 0 < abs(value) < parameter.last_digit_step / 100
    return {"In full": parameter.with_units(spell_number(value)) + "; format = sci would show it" * hidden}


def _info_lines(
    parameter: Parameter, reading: Reading, cause: str, tag: str, changed: Sequence[ChangedLimit]
) -> tuple[str, ...]:
    overrides = {limit.kind: str(limit) for limit in changed}
    given = {kind: getattr(parameter, kind.lower()) for kind in LIMITS}
    limits = [f"{k} {parameter.spell(limit)}" for k, limit in given.items() if limit is not None and k not in overrides]
    takes = f"takes {parameter.range_text or 'any value'}" + "; write-only" * (not parameter.readable)
    never = "never read" if parameter.readable else "never sent"
    facts = {
        "Name": parameter.name,
        "Description": parameter.description,
        "Value": parameter.describe(reading),
        **_in_full(parameter, reading.value),
        "Link": parameter.link,
        "Address": parameter.address or "none",
        "Writes to": parameter.write,
        "Quality": parameter.mark(reading.quality) or reading.quality.name,
        "Cause": cause,
        "Age": format_span(time.time() - reading.time) if reading.time else never,
        "Access": takes if parameter.writable else "read-only",
        "Limits": ", ".join(limits),
        **{f"Limit {kind}": text.removeprefix(f"{kind} ") for kind, text in overrides.items()},
        "Role": parameter.role if parameter.writable and parameter.role != "operator" else "",
        "Tagged out": tag,
        "Formerly": ", ".join(parameter.was),
    }
    return tuple(f"{label}: {text}" for label, text in facts.items() if text)
