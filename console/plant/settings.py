"""Reads plant.toml."""

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, field_validator

from console.language.faults import InputError, Report, unknown
from console.language.quantities import parse_duration
from console.language.textfile import parse_toml, toml_line
from console.wire.serial_line import SerialLine

FILE = "plant.toml"
FORMAT = 1
BUILT_IN_LINKS = ("sim", "calc", "memory")
LINK_ENTRY_POINTS = "opconsole.links"
SHORTEST_PERIOD = 0.005
DEVICE_BAUD = 115200


def parse_period(text: str) -> float:
    seconds = parse_duration(text)
    if seconds < SHORTEST_PERIOD:
        raise InputError(f"{text} is shorter than the limit of 5ms")
    return seconds


def _duration(value: object) -> float:
    try:
        return parse_period(str(value))
    except InputError as error:
        raise ValueError(str(error)) from None


def _retention(value: object) -> float:
    return 200 * 366 * 86400.0 if _lower(value) == "forever" else _duration(value)


def _lower(value: object) -> object:
    return value.casefold() if isinstance(value, str) else value


Duration = Annotated[float, BeforeValidator(_duration)]
Name = Annotated[str, BeforeValidator(_lower)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class LinkSettings(Table):
    """One [links.NAME] table. `options` holds the keys that only its kind of link knows."""

    model_config = ConfigDict(extra="allow")
    url: str
    period: Duration = 0.2
    timeout: Duration = 1.0

    @property
    def scheme(self) -> str:
        return self.url.partition("://")[0].casefold()

    @property
    def options(self) -> Mapping[str, Any]:
        return self.model_extra or {}

    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: str) -> str:
        if "://" not in url:
            raise ValueError("must look like modbus://HOST:PORT")
        return url.strip()


class ModbusOptions(Table):
    gap: int = Field(default=8, ge=0, le=120)


class DeviceSettings(Table):
    """One entry of [devices]: a URL, or a table with one."""

    url: str
    baud: int | None = None
    parity: str | None = None
    data_bits: int | None = None
    stop_bits: float | int | None = None

    @property
    def line(self) -> SerialLine:
        return SerialLine.of(self.url, self.model_dump(exclude_none=True), DEVICE_BAUD)


def _device(value: object) -> object:
    if isinstance(value, dict) and "port" in value and "url" not in value:
        return {"url" if key == "port" else key: each for key, each in value.items()}
    return {"url": value} if isinstance(value, str) else value


class SimulatorSettings(Table):
    model: str = ""


class ConsoleSettings(Table):
    theme: Annotated[Literal["day", "night"], BeforeValidator(_lower)] = "day"
    tabs: list[Name] = Field(default=[], max_length=6)
    selection_timeout: Duration = 30.0
    knob_timeout: Duration = 120.0
    tone: bool = True
    touch: Annotated[Literal["point", "stream"], BeforeValidator(_lower)] = "point"
    side_monitor: Annotated[Literal["docked", "screen"], BeforeValidator(_lower)] = "docked"
    trackball: bool = False


class HistorySettings(Table):
    retention: Annotated[float, BeforeValidator(_retention)] = 30 * 86400.0


class LogSettings(Table):
    period: Annotated[Duration, Field(ge=1)] = 3600.0
    parameters: list[str] = []
    totals: list[str] = []


class Settings(Table):
    format: int = FORMAT
    name: str = ""
    start: Name = ""
    links: dict[str, LinkSettings] = {}
    devices: dict[str, Annotated[DeviceSettings, BeforeValidator(_device)]] = Field(default={}, max_length=16)
    simulator: SimulatorSettings = SimulatorSettings()
    console: ConsoleSettings = ConsoleSettings()
    history: HistorySettings = HistorySettings()
    log: LogSettings | None = None
    select: dict[str, Annotated[str, BeforeValidator(str)]] = {}


def parse_settings(text: str, report: Report) -> Settings | None:
    table = parse_toml(text)
    version = table.get("format", FORMAT)
    if isinstance(version, int) and version != FORMAT:
        raise InputError(f"this version of opconsole reads format {FORMAT}, not {version}", toml_line(text, "format"))
    settings: Settings | None = _validated(Settings, table, (), text, report)
    for name, link in settings.links.items() if settings else ():
        with report.at(FILE, toml_line(text, "links", name, "url")):
            if name in (*BUILT_IN_LINKS, "group"):
                raise InputError(f"{name} is a built-in link; choose another name", toml_line(text, "links", name))
            if link.scheme == "modbus":
                modbus_endpoint(link.url)
                _validated(ModbusOptions, link.options, ("links", name), text, report)
            elif link.scheme not in (installed := entry_points(group=LINK_ENTRY_POINTS).names):
                raise unknown("kind of link", link.scheme, ["modbus", *sorted(installed)])
    for name, device in settings.devices.items() if settings else ():
        with report.at(FILE, toml_line(text, "devices", name)):
            if name == "screen":
                raise InputError("screen stands for the system's own touch screen; choose another name")
            assert device.line
    return settings


def modbus_endpoint(url: str) -> tuple[str, int]:
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0 and not (parts.path.strip("/") or parts.query or parts.username):
            return parts.hostname, parts.port or 502
    except ValueError:
        pass
    raise InputError("a Modbus url is modbus://HOST or modbus://HOST:PORT; a unit goes in the address, as in 7/hr:0")


def _validated(model: type[Any], table: Mapping[str, Any], above: tuple[str, ...], text: str, report: Report) -> Any:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        for error in failure.errors():
            keys = (*above, *(key for key in error["loc"] if isinstance(key, str)))
            if error["type"] == "extra_forbidden":
                message = str(unknown("option", keys[-1], _keys_beside(keys)))
            elif error["type"] == "missing":
                message = f"[{'.'.join(keys[:-1])}] needs {keys[-1]}"
            elif error["type"] in ("model_type", "dict_type"):
                message = f"{keys[-1]} must be a table, headed [{'.'.join(keys)}]"
            else:
                message = f"{keys[-1]}: {error['msg'].removeprefix('Value error, ').replace('Input should', 'must')}"
            report.add(FILE, toml_line(text, *keys), message)
        return None


def _keys_beside(keys: tuple[str, ...]) -> list[str]:
    if keys[0] == "links":
        return [*LinkSettings.model_fields, *ModbusOptions.model_fields]
    if keys[0] == "devices" and keys[1:]:
        return list(DeviceSettings.model_fields)
    if keys[0] == "log" and keys[1:]:
        return list(LogSettings.model_fields)
    table: Any = Settings.model_fields[keys[0]].annotation if len(keys) > 1 else Settings
    return list(table.model_fields)
