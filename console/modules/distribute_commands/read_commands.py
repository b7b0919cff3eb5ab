"""Asks the process how its links fare, and why values are not good."""

import time
from collections.abc import Sequence

from console.graphics.curves import extent_of
from console.language.arrays import Array
from console.language.faults import InputError
from console.language.notation import Notation
from console.language.parameters import LIMITS, Parameter, Reading, Value
from console.language.quantities import format_span, spell_number
from console.modules.alarm_cache import ChangedLimit
from console.modules.distribute_commands.scheduler import Job, checked
from console.modules.messages import ProcessRequest
from console.modules.window_messages import Diagnosis
from console.protocol.messages import LIVE, Cause, Diagnose, LinkHealth


def diagnose(names: Sequence[str], copy: int) -> Job[Diagnosis]:
    """The links are always the real ones. In a test or a replay, the values have nothing to do with them."""
    try:
        extras = checked((yield ProcessRequest(0, LIVE, Diagnose(0, tuple(names if copy == LIVE else ()))))).extras
    except InputError as error:
        return Diagnosis(trouble=str(error).removeprefix("not sent: "))
    links = tuple(extra for extra in extras if isinstance(extra, LinkHealth))
    return Diagnosis(links, {extra.name: extra.text for extra in extras if isinstance(extra, Cause)})


def listed(diagnosis: Diagnosis) -> tuple[str, ...]:
    if diagnosis.trouble:
        raise InputError(diagnosis.trouble)
    return tuple(
        f"{link.name} {link.state.value} latency {link.latency * 1000:.1f} ms, {link.changes} changes, "
        f"{link.writes} writes, {link.errors} errors" + f"; last: {link.last_error}" * bool(link.last_error)
        for link in diagnosis.links
    )


def _in_full(parameter: Parameter, value: Value | None) -> dict[str, str]:
    """What the value's usual form leaves out."""
    if isinstance(value, Array):
        low, high, _ = extent_of(value)
        return {"From lowest to highest": f"{spell_number(low)} to {spell_number(high)}"} if low == low else {}
    if not isinstance(value, float) or (parameter.states and not parameter.codes):
        return {}
    if parameter.codes:
        return {"Code": spell_number(value)}
    if parameter.notation is Notation.FIXED and parameter.shows_all_of(value):
        return {}
    hidden = parameter.notation is Notation.FIXED and 0 < abs(value) < parameter.least_shown / 100
    return {"In full": parameter.with_units(spell_number(value)) + "; format = sci would show it" * hidden}


def facts_of(
    parameter: Parameter, reading: Reading, cause: str, tag: str, changed: Sequence[ChangedLimit]
) -> tuple[str, ...]:
    overrides = {limit.kind: str(limit) for limit in changed}
    given = {kind: getattr(parameter, kind.lower()) for kind in LIMITS}
    limits = [f"{k} {parameter.spell(limit)}" for k, limit in given.items() if limit is not None and k not in overrides]
    takes = f"takes {parameter.range_text or 'any value'}" + "; write-only" * (not parameter.readable)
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
        "Age": format_span(time.time() - reading.time)
        if reading.time
        else f"never {'read' if parameter.readable else 'sent'}",
        "Access": takes if parameter.writable else "read-only",
        "Limits": ", ".join(limits),
        **{f"Limit {kind}": text.removeprefix(f"{kind} ") for kind, text in overrides.items()},
        "Role": parameter.role * (parameter.writable and parameter.role != "operator"),
        "Tagged out": tag,
        "Formerly": ", ".join(parameter.was),
    }
    return tuple(f"{label}: {text}" for label, text in facts.items() if text)
