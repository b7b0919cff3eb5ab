"""The types and groups of options that the tables of plant.toml share."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict

from console.language.faults import InputError
from console.language.quantities import parse_duration

SHORTEST_PERIOD = 0.005


def parse_period(text: str) -> float:
    seconds = parse_duration(text)
    if seconds < SHORTEST_PERIOD:
        raise InputError(f"{text} is shorter than the limit of 5ms")
    return seconds


def duration(value: object) -> float:
    try:
        return parse_period(str(value))
    except InputError as error:
        raise ValueError(str(error)) from None


def lower(value: object) -> object:
    return value.casefold() if isinstance(value, str) else value


Duration = Annotated[float, BeforeValidator(duration)]
Delay = Annotated[float, BeforeValidator(lambda value: 0.0 if value in (0, "0", "0s", "0ms") else duration(value))]
Name = Annotated[str, BeforeValidator(lower)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class LinkOptions(Table):
    """The options that every kind of link takes."""

    alive: str = ""
    alive_timeout: Duration = 10.0


class SerialOptions(Table):
    baud: int | None = None
    parity: str | None = None
    data_bits: int | None = None
    stop_bits: int | float | None = None


class Credentials(Table):
    username: str = ""
    password_env: str = ""
    password_file: str = ""
