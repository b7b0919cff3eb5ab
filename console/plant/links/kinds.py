"""The links that come with opconsole: their options, and what `check` can tell without connecting."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import EntryPoint, PackageNotFoundError, entry_points, requires
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import BeforeValidator

from console.language.faults import InputError, shorten
from console.language.parameters import Parameter
from console.plant.links import instrument_patterns, modbus_address, mqtt_topics
from console.plant.links.modbus_options import ModbusOptions, RtuOptions
from console.plant.option_types import Credentials, Delay, Duration, LinkOptions, SerialOptions, lower
from console.protocol.transports.serial_line import SerialLine
from console.tcu import addresses

ENTRY_POINTS = "opconsole.links"
LINK_BAUD = 9600
POLICIES = ("Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss")
NODE_ID = re.compile(r"(?:ns=(\d{1,5});|nsu=([^;]+);)?(i=\d{1,10}|s=.+|g=[0-9a-fA-F-]{36}|b=[\w+/=]+)")
_LINE_ENDS = {"cr": "\r", "lf": "\n", "crlf": "\r\n", "cr lf": "\r\n"}


class OpcUaOptions(Credentials, LinkOptions):
    security: Literal["", "Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"] = ""
    server_certificate: str = ""
    certificate: str = ""
    private_key: str = ""


class BrokerOptions(Credentials):
    client_id: str = ""
    ca_file: str = ""
    certificate: str = ""
    private_key: str = ""


class MqttOptions(BrokerOptions, LinkOptions):
    max_age: Duration | None = None
    status: str = ""
    online: Annotated[str, BeforeValidator(str)] = ""
    expect_status: bool = True
    command_qos: Literal[0, 1] = 0


def _line_end(value: object) -> str:
    end = _LINE_ENDS.get(str(lower(value)), str(value))
    if len(end) > 4 or not end.isascii() or any(map(str.isalnum, end)):
        raise ValueError("must be LF, CR, CRLF, or up to 4 signs such as ;")
    return end


LineEnd = Annotated[str, BeforeValidator(_line_end)]


class InstrumentOptions(SerialOptions, LinkOptions):
    line_end: LineEnd = "\n"
    reply_end: LineEnd = ""
    delay: Delay = 0.0
    write_reply: bool | None = None
    write_ok: str = ""
    max_age: Duration = 5.0


class TcuOptions(SerialOptions, LinkOptions):
    emulate: bool = False


def endpoint(url: str, port: int, *, path: bool = False) -> tuple[str, int]:
    scheme = url.partition("://")[0]
    try:
        parts = urlsplit(url)
        if parts.hostname and parts.port != 0 and not ((parts.path.strip("/") and not path) or parts.query):
            return parts.hostname, parts.port or port
    except ValueError:
        pass
    unit = "; a unit goes in the address, as in 7/hr:0" * (scheme == "modbus")
    raise InputError(f"the url is {scheme}://HOST or {scheme}://HOST:PORT{unit}")


def _check_opc_ua(url: str, options: Mapping[str, Any]) -> None:
    endpoint(url, 4840, path=True)
    if (options.get("security") or options.get("certificate")) and not options.get("server_certificate"):
        raise InputError("encryption needs server_certificate; `opconsole browse URL --save-certificate FILE` gets it")
    if bool(options.get("certificate")) != bool(options.get("private_key")):
        raise InputError("certificate and private_key go together; give both, or neither")


def _check_mqtt(url: str, options: Mapping[str, Any]) -> None:
    endpoint(url, 1883)
    if options.get("status"):
        mqtt_topics.parse(options["status"])
    elif options.get("online"):
        raise InputError("online gives the words of a status topic, so it needs status")
    if options.get("private_key") and not options.get("certificate"):
        raise InputError("private_key needs its certificate")


def _check_node_ids(parameter: Parameter) -> None:
    for address in parameter.addresses:
        if not NODE_ID.fullmatch(address):
            raise InputError(f"cannot read the node id '{shorten(address)}'; write such as ns=2;s=Tank.Level")


def _check_pv_names(parameter: Parameter) -> None:
    if not all(re.fullmatch(r"[!-~]{1,255}", address) for address in parameter.addresses):
        raise InputError(f"{parameter.name} needs the name of a PV as its address")


@dataclass(frozen=True)
class Kind:
    """One kind of link. `target` names its class in console.process.links, and `modules` come with its `extra`."""

    target: str
    options: type[LinkOptions]
    check: Callable[[str, Mapping[str, Any]], object]
    check_parameter: Callable[[Parameter], float | None]  # returns the parameter's smallest step, if it has one
    columns: Sequence[str] = ()  # those of LINK_COLUMNS that it reads
    extra: str = ""
    modules: Sequence[str] = ()
    describes: bool = False  # the device gives units, limits, states and alarms


def _serial_line(url: str, options: Mapping[str, Any]) -> SerialLine:
    return SerialLine.of(url, options, LINK_BAUD)


def _check_instrument(url: str, options: Mapping[str, Any]) -> None:
    _serial_line(url, options)
    if options.get("write_ok") and options.get("write_reply") is False:
        raise InputError("write_ok gives the answer to a write, and write_reply = false says that there is none")


def _check_tcu(url: str, options: Mapping[str, Any]) -> None:
    if (url.casefold() == "tcu://") != bool(options.get("emulate")):
        raise InputError('the url is tcu://HOST:PORT or tcu:///dev/ttyUSB0; or "tcu://" alone, with emulate = true')
    if not options.get("emulate"):
        _serial_line(url, options)


LINK_COLUMNS = ("pattern", "max_age")
_MQTT = Kind("mqtt:MqttLink", MqttOptions, _check_mqtt, mqtt_topics.check, ("max_age",), "mqtt", ("paho",))
KINDS = {
    "modbus": Kind("modbus:ModbusLink", ModbusOptions, lambda url, _: endpoint(url, 502), modbus_address.check),
    "modbus+rtu": Kind("modbus_rtu:RtuLink", RtuOptions, _serial_line, modbus_address.check_on_serial_line),
    "opc.tcp": Kind("opcua:OpcUaLink", OpcUaOptions, _check_opc_ua, _check_node_ids, (), "opcua", ("asyncua",)),
    "mqtt": _MQTT,
    "mqtts": _MQTT,
    "ca": Kind(
        "channel_access:ChannelAccessLink",
        LinkOptions,
        lambda url, _: url.partition("://")[2] and endpoint(url, 5064),
        _check_pv_names,
        extra="epics",
        modules=("epics", "epicscorelibs"),
        describes=True,
    ),
    "serial": Kind(
        "instrument:InstrumentLink", InstrumentOptions, _check_instrument, instrument_patterns.check, LINK_COLUMNS
    ),
    "tcu": Kind("tcu:TcuLink", TcuOptions, _check_tcu, addresses.check),
}


def entry_point(scheme: str) -> EntryPoint | None:
    """Finds the class of a link. Only a plug-in's link needs the slow search of every installed package."""
    if scheme in KINDS:
        return EntryPoint(scheme, f"console.process.links.{KINDS[scheme].target}", ENTRY_POINTS)
    return next(iter(entry_points(group=ENTRY_POINTS, name=scheme)), None)


def schemes() -> list[str]:
    return sorted({*KINDS, *entry_points(group=ENTRY_POINTS).names})


def _install_command(extra: str) -> str:
    """Names the extra's own requirements, since pip cannot find opconsole itself on any index."""
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    with suppress(PackageNotFoundError):
        lines = (line.partition(";") for line in requires("opconsole") or ())
        if wanted := [f'"{name.strip()}"' for name, _, marker in lines if re.search(f"extra == .{extra}\\b", marker)]:
            return f"{python} -m pip install {' '.join(wanted)}"
    return f'{python} -m pip install "{Path(__file__).resolve().parents[3]}[{extra}]"'  # a clone that is not installed


def missing_library(what: str, extra: str, modules: Sequence[str]) -> str:
    """Says how to install the extra if any of these modules is missing, and otherwise returns an empty text."""
    if all(map(find_spec, modules)):
        return ""
    return f"{what} needs a library that is not installed; run: {_install_command(extra)}"


def missing_extra(scheme: str) -> str:
    kind = KINDS.get(scheme)
    return missing_library(f"{scheme}://", kind.extra, kind.modules) if kind else ""
