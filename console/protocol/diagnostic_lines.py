"""Spells and reads the lines about the links' health, and about what a device says of its parameters."""

from urllib.parse import unquote

from console.protocol import messages as m
from console.protocol.words import read_number, read_value, spell_name, spell_prose, spell_value

VERBS = ("DIAGNOSE", "HEALTH", "CAUSE", "TRAITS")
Message = m.Diagnose | m.LinkHealth | m.Cause | m.Traits


def encode(message: Message) -> list[str]:
    match message:
        case m.Diagnose(id, names):
            return ["DIAGNOSE", str(id), *map(spell_name, names)]
        case m.LinkHealth(id, name, state, latency, changes, writes, errors, last_error):
            figures = [f"{latency:.6f}", *map(str, (changes, writes, errors))]
            return ["HEALTH", str(id), spell_name(name), state.value, *figures, spell_prose(last_error)]
        case m.Cause(id, name, text):
            return ["CAUSE", str(id), spell_name(name), spell_prose(text)]
        case m.Traits(name, traits):
            return ["TRAITS", spell_name(name), *(f"{key}={spell_value(value)}" for key, value in traits.items())]


def decode(verb: str, words: list[str], id: int) -> Message:
    """Raises ValueError."""
    match verb, words:
        case "TRAITS", [name, *pairs]:
            parted = (pair.partition("=") for pair in pairs)
            return m.Traits(unquote(name), {key: read_value(text) for key, _, text in parted})
        case "DIAGNOSE", [_, *names] if id:
            return m.Diagnose(id, tuple(map(unquote, names)))
        case "HEALTH", [_, name, state, latency, changes, writes, errors, *text] if id:
            head = (id, unquote(name), m.LinkState(state), read_number(latency))
            return m.LinkHealth(*head, int(changes), int(writes), int(errors), unquote(" ".join(text)))
        case "CAUSE", [_, name, *text] if id:
            return m.Cause(id, unquote(name), unquote(" ".join(text)))
    raise ValueError(verb)
