"""Reads plant.toml."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict, Field, PrivateAttr, ValidationError, field_validator

from console.language.faults import InputError, Report, unknown
from console.language.textfile import parse_toml, toml_line
from console.plant.link_kinds import KINDS, entry_point, missing_extra, schemes
from console.plant.options import Duration, Name, SerialOptions, Table, duration, lower
from console.wire.serial_line import SerialLine

FILE = "plant.toml"
FORMAT = 1
BUILT_IN_LINKS = ("sim", "calc", "memory")
DEVICE_BAUD = 115200
MOST_SECRET_BYTES = 4096


def _retention(value: object) -> float:
    return 200 * 366 * 86400.0 if lower(value) == "forever" else duration(value)


class LinkSettings(Table):
    """One [links.NAME] table. `options` holds the keys that only its kind of link knows."""

    model_config = ConfigDict(extra="allow")
    url: str
    period: Duration = 0.2
    timeout: Duration = 1.0
    _folder: Path = PrivateAttr(default_factory=Path)
    _data: Path = PrivateAttr(default_factory=Path)
    _secrets: set[str] = PrivateAttr(default_factory=set)

    def placed(self, folder: Path, data: Path) -> "LinkSettings":
        placed = self.model_copy()
        placed._folder, placed._data = folder, data
        return placed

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
        """From the variable that KEY_env names, or the file that KEY_file does. It is kept out of logs from then on."""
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

    @field_validator("url")
    @classmethod
    def _has_scheme(cls, url: str) -> str:
        if "://" not in url:
            raise ValueError("must look like modbus://HOST:PORT")
        if re.match(r"[^/]*//[^/]*@", url):
            raise ValueError("must hold no name or password; give username, and password_env or password_file")
        return url.strip()


class DeviceSettings(SerialOptions):
    """One entry of [devices]: a URL, or a table with one."""

    url: str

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
    links: dict[str, LinkSettings] = Field(default={})
    devices: dict[str, Annotated[DeviceSettings, BeforeValidator(_device)]] = Field(default={}, max_length=16)
    simulator: SimulatorSettings = SimulatorSettings()
    console: ConsoleSettings = ConsoleSettings()
    history: HistorySettings = HistorySettings()
    log: LogSettings | None = None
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
    return settings


def _check_link(link: LinkSettings, keys: tuple[str, ...], text: str, report: Report) -> None:
    if (kind := KINDS.get(link.scheme)) is None:
        if entry_point(link.scheme) is None:
            raise unknown("kind of link", link.scheme, schemes())
        return
    if "password" in link.options:
        way_out = "name an environment variable with password_env, or a file with password_file"
        raise InputError(f"a password does not belong in this file; {way_out}", toml_line(text, *keys, "password"))
    if _validated(kind.options, link.options, keys, text, report):
        kind.check(link.url, link.options)
    if (link.options.get("password_env") or link.options.get("password_file")) and not link.options.get("username"):
        raise InputError("a password needs its username")
    if lack := missing_extra(link.scheme):
        report.add(FILE, toml_line(text, *keys, "url"), lack, note=True)


def _validated(model: type[Any], table: Mapping[str, Any], above: tuple[str, ...], text: str, report: Report) -> Any:
    try:
        return model.model_validate(table)
    except ValidationError as failure:
        for error in failure.errors():
            keys = (*above, *(key for key in error["loc"] if isinstance(key, str)))
            if error["type"] == "extra_forbidden":
                message = str(
                    unknown(
                        "option",
                        keys[-1],
                        [*LinkSettings.model_fields, *model.model_fields] if above else _keys_beside(keys),
                    )
                )
            elif error["type"] == "missing":
                message = f"[{'.'.join(keys[:-1])}] needs {keys[-1]}"
            elif error["type"] in ("model_type", "dict_type"):
                message = f"{keys[-1]} must be a table, headed [{'.'.join(keys)}]"
            else:
                message = f"{keys[-1]}: {error['msg'].removeprefix('Value error, ').replace('Input should', 'must')}"
            report.add(FILE, toml_line(text, *keys), message)
        return None


def _keys_beside(keys: tuple[str, ...]) -> list[str]:
    if keys[0] == "devices" and keys[1:]:
        return list(DeviceSettings.model_fields)
    if keys[0] == "log" and keys[1:]:
        return list(LogSettings.model_fields)
    table: Any = Settings.model_fields[keys[0]].annotation if len(keys) > 1 else Settings
    return list(table.model_fields)
