"""Asks the process how its links fare, and why values are not good."""

from collections.abc import Sequence

from console.language.faults import InputError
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
