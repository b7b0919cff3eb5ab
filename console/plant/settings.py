"""Reads plant.toml."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, ValidationError, field_validator

from console.language.code_pages import codec_named
from console.language.faults import InputError, Report, unknown
from console.language.textfile import parse_toml, toml_line
from console.plant.links import mqtt_topics
from console.plant.links.kinds import (
    KINDS,
    BrokerOptions,
    endpoint,
    entry_point,
    missing_extra,
    missing_library,
    schemes,
)
from console.plant.option_types import Duration, LinkOptions, Name, SerialOptions, Table, duration, lower
from console.protocol.transports.serial_line import SerialLine

FILE = "plant.toml"
FORMAT = 1
BUILT_IN_LINKS = ("sim", "calc", "memory")
DEVICE_BAUD = 115200
MOST_SECRET_BYTES = 4096


def _retention(value: object) -> float:
    return 200 * 366 * 86400.0 if lower(value) == "forever" else duration(value)


def _codec(value: object) -> str:
    try:
        return codec_named(str(value))
    except InputError as error:
        raise ValueError(str(error)) from None


class LinkSettings(Table):
    """One [links.NAME] table. `options` holds the keys that only its kind of link knows."""

    model_config = ConfigDict(extra="allow")
    url: str
    period: Duration = 0.2
    timeout: Duration = 1.0
    _folder: Path = PrivateAttr(default_factory=Path)
    _data: Path = PrivateAttr(default_factory=Path)
    _stores: bool = PrivateAttr(default=True)
    _secrets: set[str] = PrivateAttr(default_factory=set)

    def placed(self, folder: Path, data: Path, *, stores: bool = True) -> Self:
        """Returns a copy that knows the plant's folder and its data folder."""
        placed = self.model_copy()
        placed._folder, placed._data, placed._stores = folder, data, stores
        return placed

    @property
    def folder(self) -> Path:
        return self._folder

    @property
    def stores(self) -> bool:
        """False in a process that leaves the data folder alone."""
        return self._stores

    @property
    def data(self) -> Path:
        """The plant's data folder."""
        return self._data

    def path(self, key: str) -> Path | None:
        """The file that this option names, from the plant's folder. Raises OSError if it is not there."""
        if not self.options.get(key):
            return None
        path = self._folder / os.path.expanduser(str(self.options[key]))
        if not path.is_file():
            raise OSError(f"{key}: there is no file {path}")
        return path

    def secret(self, key: str) -> str | None:
        """Reads a secret from the variable in KEY_env or the file in KEY_file. `redact` hides it from then on."""
        found = None
        if variable := self.options.get(f"{key}_env"):
            if (found := os.environ.get(str(variable))) is None:
                raise OSError(f"the environment variable that {key}_env names is not set")
        elif path := self.path(f"{key}_file"):
            with path.open("rb") as file:
                data = file.read(MOST_SECRET_BYTES)
            found = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
            found = found.rstrip("\r\n")
        self._secrets.update(filter(None, [found]))
        return found

    def redact(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return text

    @property
    def scheme(self) -> str:
        return self.url.partition("://")[0].casefold()

    @property
    def options(self) -> Mapping[str, Any]:
        return self.model_extra or {}

    @property
    def heartbeat(self) -> LinkOptions:
        """The `alive` options. A plug-in's link may use these names for something else, and then has no heartbeat."""
        try:
            return LinkOptions(**{key: self.options[key] for key in LinkOptions.model_fields if key in self.options})
        except ValidationError:
            return LinkOptions()

    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: str) -> str:
        if "://" not in url:
            raise ValueError("must look like modbus://HOST:PORT")
        if re.match(r"[^/]*//[^/]*@", url):
            raise ValueError("must hold no name or password; give username, and password_env or password_file")
        return url.strip()


class StorageSettings(LinkSettings):
    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: str) -> str:
        if not re.match("postgres(ql)?://", url):
            raise ValueError("must look like postgresql://USER@HOST/DATABASE")
        if re.match(r"[^/]*//[^/]*:[^/]*@|.*[?&]password=", url):
            raise ValueError("must hold no password; give password_env or password_file")
        return url.strip()


class _StorageOptions(Table):
    password_env: str = ""
    password_file: str = ""


class PublishSettings(LinkSettings):
    period: Duration = 1.0
    timeout: Duration = 3.0
    refresh: Duration = 30.0
    topic: str
    parameters: list[str] = Field(default=[])


class AccessSettings(Table):
    idle: Annotated[float, BeforeValidator(_retention), Field(ge=1)] = 900.0


class DeviceSettings(SerialOptions):
    """One entry of [devices]: a URL, or a table with one."""

    url: str

    @property
    def line(self) -> SerialLine:
        return SerialLine.of(self.url, self.model_dump(exclude_none=True), DEVICE_BAUD)


def _device(value: object) -> object:
    if isinstance(value, dict) and "port" in value and "url" not in value:
        return {"url" if key == "port" else key: item for key, item in value.items()}
    return {"url": value} if isinstance(value, str) else value


class SimulatorSettings(Table):
    model: str = ""


class ConsoleSettings(Table):
    theme: Annotated[Literal["day", "night"], BeforeValidator(lower)] = "day"
    tabs: list[Name] = Field(default=[], max_length=6)
    selection_timeout: Duration = 30.0
    knob_timeout: Duration = 120.0
    tone: bool = True
    touch: Annotated[Literal["point", "stream"], BeforeValidator(lower)] = "point"
    side_monitor: Annotated[Literal["docked", "screen"], BeforeValidator(lower)] = "docked"
    trackball: bool = False


class HistorySettings(Table):
    retention: Annotated[float, BeforeValidator(_retention)] = 30 * 86400.0


class LogSettings(Table):
    period: Annotated[Duration, Field(ge=1)] = 3600.0
    parameters: list[str] = Field(default=[])
    totals: list[str] = Field(default=[])


class Settings(Table):
    format: int = FORMAT
    name: str = ""
    start: Name = ""
    encoding: Annotated[str, BeforeValidator(_codec)] = ""
    links: dict[str, LinkSettings] = Field(default={})
    devices: dict[str, Annotated[DeviceSettings, BeforeValidator(_device)]] = Field(default={}, max_length=16)
    simulator: SimulatorSettings = SimulatorSettings()
    console: ConsoleSettings = ConsoleSettings()
    history: HistorySettings = HistorySettings()
    log: LogSettings | None = None
    access: AccessSettings = AccessSettings()
    storage: StorageSettings | None = None
    publish: PublishSettings | None = None
    select: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default={})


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
            _check_link(link, ("links", name), text, report)
    for name, device in settings.devices.items() if settings else ():
        with report.at(FILE, toml_line(text, "devices", name)):
            if name == "screen":
                raise InputError("screen stands for the system's own touch screen; choose another name")
            assert device.line
    if settings and (storage := settings.storage):
        with report.at(FILE, toml_line(text, "storage", "url")):
            _check_options(storage, _StorageOptions, ("storage",), text, report)
            if advice := missing_library("PostgreSQL", "postgres", ["psycopg"]):
                report.add(FILE, toml_line(text, "storage", "url"), advice, note=True)
    if settings and (publish := settings.publish):
        with report.at(FILE, toml_line(text, "publish", "url")):
            _check_publishing(publish, text, report)
    return settings


def _check_publishing(publish: PublishSettings, text: str, report: Report) -> None:
    if publish.scheme not in ("mqtt", "mqtts"):
        raise InputError("the url is mqtt://HOST or mqtts://HOST")
    endpoint(publish.url, 1883)
    _check_options(publish, BrokerOptions, ("publish",), text, report)
    with report.at(FILE, toml_line(text, "publish", "topic")):
        if mqtt_topics.parse(publish.topic).path:
            raise InputError("the topic is such as site/boiler, with no #")
    if advice := missing_extra(publish.scheme):
        report.add(FILE, toml_line(text, "publish", "url"), advice, note=True)


def _check_options(table: LinkSettings, model: type[Table], keys: tuple[str, ...], text: str, report: Report) -> bool:
    if "password" in table.options:
        way_out = "name an environment variable with password_env, or a file with password_file"
        raise InputError(f"a password does not belong here; {way_out}", toml_line(text, *keys, "password"))
    return _validated(model, table.options, keys, text, report) is not None


def _check_link(link: LinkSettings, keys: tuple[str, ...], text: str, report: Report) -> None:
    if (kind := KINDS.get(link.scheme)) is None:
        if entry_point(link.scheme) is None:
            raise unknown("kind of link", link.scheme, schemes())
        return
    if _check_options(link, kind.options, keys, text, report):
        kind.check(link.url, link.options)
    if (link.options.get("password_env") or link.options.get("password_file")) and not link.options.get("username"):
        raise InputError("a password needs its username")
    if advice := missing_extra(link.scheme):
        report.add(FILE, toml_line(text, *keys, "url"), advice, note=True)


def _validated(model: type[Any], table: Mapping[str, Any], above: tuple[str, ...], text: str, report: Report) -> Any:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        for error in failure.errors():
            keys = (*above, *(key for key in error["loc"] if isinstance(key, str)))
            if error["type"] == "extra_forbidden" and keys[-1] == "encoding":
                message = "encoding belongs at the top of the file, above the first [table]"
            elif error["type"] == "extra_forbidden":
                known = [*_TABLES[above[0]].model_fields, *model.model_fields] if above else _keys_beside(keys)
                message = str(unknown("option", keys[-1], known))
            elif error["type"] == "missing":
                message = f"[{'.'.join(keys[:-1])}] needs {keys[-1]}"
            elif error["type"] in ("model_type", "dict_type"):
                message = f"{keys[-1]} must be a table, headed [{'.'.join(keys)}]"
            else:
                message = f"{keys[-1]}: {error['msg'].removeprefix('Value error, ').replace('Input should', 'must')}"
            report.add(FILE, toml_line(text, *keys), message)
        return None


_TABLES: dict[str, type[Table]] = {
    "links": LinkSettings,
    "devices": DeviceSettings,
    "log": LogSettings,
    "storage": StorageSettings,
    "publish": PublishSettings,
}


def _keys_beside(keys: tuple[str, ...]) -> list[str]:
    table: Any = _TABLES.get(keys[0]) or Settings.model_fields[keys[0]].annotation if keys[1:] else Settings
    return list(table.model_fields)
