"""Asks the process how its links fare, and why values are not good."""

import time
from collections.abc import Sequence

from console.language.faults import InputError
from console.language.parameters import Parameter, Reading
from console.language.quantities import format_span
from console.modules.jobs import Job, checked
from console.modules.messages import Ask
from console.modules.views import Diagnosis
from console.wire.messages import LIVE, Cause, Diagnose, LinkHealth


def diagnose(names: Sequence[str], copy: int) -> Job[Diagnosis]:
    """The links are always the real ones. In a test or a replay, the values have nothing to do with them."""
    try:
        extras = checked((yield Ask(0, LIVE, Diagnose(0, tuple(names if copy == LIVE else ()))))).extras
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


def facts_of(parameter: Parameter, reading: Reading, cause: str, tag: str) -> tuple[str, ...]:
    facts = {
        "Name": parameter.name,
        "Description": parameter.description,
        "Value": parameter.describe(reading),
        "Link": parameter.link,
        "Address": parameter.address or "none",
        "Quality": reading.quality.name,
        "Cause": cause,
        "Age": format_span(time.time() - reading.time) if reading.time else "never read",
        "Access": f"takes {parameter.range_text or 'any value'}" if parameter.writable else "read-only",
        "Role": parameter.role * (parameter.writable and parameter.role != "operator"),
        "Tagged out": tag,
    }
    return tuple(f"{label}: {text}" for label, text in facts.items() if text)
