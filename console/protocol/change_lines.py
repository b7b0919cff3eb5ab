"""Spells and reads the lines that change a parameter, and those about ramps, pulses and what is held."""

from urllib.parse import unquote

from console.protocol import messages as m
from console.protocol.words import read_number, read_value, spell_name, spell_prose, spell_value

VERBS = ("SET", "ADJUST", "PULSE", "STOP", "ARM", "FOLLOW", "AIM", "MOTION")
Message = m.Change | m.Arm | m.Follow | m.Aim | m.Motion


def encode(message: Message) -> list[str]:
    match message:
        case m.Set(id, name, value, rate):
            return ["SET", str(id), spell_name(name), spell_value(value), *_rate(rate)]
        case m.Adjust(id, name, delta, bounded, rate):
            return ["ADJUST", str(id), spell_name(name), spell_value(delta), "BOUNDED" * bounded, *_rate(rate)]
        case m.Pulse(id, name, seconds, value):
            return ["PULSE", str(id), spell_name(name), spell_value(seconds), spell_value(value)]
        case m.Stop(id, name):
            return ["STOP", str(id), spell_name(name)]
        case m.Arm(id, release):
            verb, _, *rest = encode(release)
            return ["ARM", str(id), verb, *rest]
        case m.Follow(id, name):
            return ["FOLLOW", str(id), spell_name(name)]
        case m.Aim(id, target):
            return ["AIM", str(id), spell_value(target)]
        case m.Motion(name, kind, target, rate, reason):
            return ["MOTION", spell_name(name), kind, spell_value(target), spell_value(rate), spell_prose(reason)]


def _rate(rate: float) -> list[str]:
    return ["RATE", spell_value(rate)] if rate else []


def decode(verb: str, words: list[str], id: int) -> Message:
    """Raises ValueError."""
    match verb, words:
        case "MOTION", [name, "RAMP" | "PULSE" | "NONE" as kind, target, rate, *reason]:
            return m.Motion(unquote(name), kind, read_number(target), read_number(rate), unquote(" ".join(reason)))
        case _ if not id:
            raise ValueError(verb)
        case "ARM", [_, inner, *rest]:
            return m.Arm(id, _change(inner, rest, 0))
        case "FOLLOW", [_, name]:
            return m.Follow(id, unquote(name))
        case "AIM", [_, target]:
            return m.Aim(id, read_number(target))
    return _change(verb, words[1:], id)


def _change(verb: str, words: list[str], id: int) -> m.Change:
    rate = 0.0
    if verb in ("SET", "ADJUST") and len(words) > 3 and words[-2] == "RATE":
        words, rate = words[:-2], read_number(words[-1])
        if rate <= 0:
            raise ValueError(verb)
    match verb, words:
        case "SET", [name, value]:
            return m.Set(id, unquote(name), read_value(value), rate)
        case "ADJUST", [name, delta, *bounded] if bounded in ([], ["BOUNDED"]):
            return m.Adjust(id, unquote(name), read_number(delta), bool(bounded), rate)
        case "PULSE", [name, seconds, value]:
            return m.Pulse(id, unquote(name), read_number(seconds), read_number(value))
        case "STOP", [] | [_]:
            return m.Stop(id, unquote("".join(words)))
    raise ValueError(verb)
