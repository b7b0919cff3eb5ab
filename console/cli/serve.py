"""`opconsole serve` and `opconsole certificate`: the process on its own, for many consoles."""

from typing import Annotated
from urllib.parse import urlsplit

import typer

from console.cli.support.arguments import DataOption, PlantArgument, data_folder, open_plant
from console.language.faults import InputError, Report

PORT = 7000


def serve(
    plant: PlantArgument,
    listen: Annotated[
        str, typer.Option(metavar="HOST:PORT", help="Where to listen. Other machines need TLS and users.")
    ] = f"127.0.0.1:{PORT}",
    tls: Annotated[bool, typer.Option("--tls", help="Use TLS on 127.0.0.1 too.")] = False,
    data: DataOption = None,
) -> None:
    """Run the process as a server with no window. Consoles connect to it with --connect."""
    from console.process import standalone

    try:
        parts = urlsplit(listen if "://" in listen else f"tcp://{':' * listen.isdigit()}{listen}")
        host, port = parts.hostname or "127.0.0.1", PORT if parts.port is None else parts.port
        if parts.scheme not in ("tcp", "tls") or parts.path.strip("/"):
            raise ValueError
    except ValueError:
        raise typer.BadParameter(f"write HOST:PORT, such as 127.0.0.1:{PORT}", param_hint="--listen") from None
    loaded = open_plant(plant, Report())

    def ready(url: str) -> None:
        print(f"Serving {loaded.name} on {url}", flush=True)

    standalone.serve(loaded, data_folder(loaded.folder.root, data), host, port, tls or parts.scheme == "tls", ready)


def certificate(
    plant: PlantArgument,
    replace: Annotated[bool, typer.Option("--replace", help="Make a new one. Every console needs it.")] = False,
    data: DataOption = None,
) -> None:
    """Make the TLS certificate and key that the server needs for consoles on other machines."""
    import hashlib

    from console.language.atomic_files import write_atomically
    from console.plant.folder import is_example
    from console.protocol.transports import tls

    loaded = open_plant(plant, Report())
    root, folder = loaded.folder.root, data_folder(loaded.folder.root, data)
    existing = [path for path in (folder / tls.KEY, root / tls.CERTIFICATE) if path.exists()]
    if existing and not replace:
        raise InputError(f"{existing[0]} is there already; --replace makes a new pair, which every console then needs")
    key, public = _make(loaded.name)
    write_atomically(folder / tls.KEY, key, private=True)
    for place in [folder] if is_example(root) else [folder, root]:
        write_atomically(place / tls.CERTIFICATE, public)
    print(f"The key is {folder / tls.KEY}. It stays on this machine.")
    print(f"The certificate is {place / tls.CERTIFICATE}. Each console needs it in its plant or data folder.")
    print(f"SHA-256 {hashlib.sha256(tls.read_certificate(folder / tls.CERTIFICATE)).hexdigest()}")


def _make(plant: str) -> tuple[bytes, bytes]:
    """Returns a new key and certificate. Consoles compare its bytes; the host names in it are for other clients."""
    import ipaddress
    import socket
    from datetime import UTC, datetime, timedelta

    from cryptography import x509
    from cryptography.hazmat.primitives import hashes
    from cryptography.hazmat.primitives.asymmetric import ec
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, f"opconsole {plant[:13]}")])
    hosts = [x509.DNSName(host) for host in {socket.gethostname(), "localhost"} if host.isascii()]
    made = (
        x509.CertificateBuilder(name, name, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=20 * 365))
        .add_extension(x509.SubjectAlternativeName([*hosts, x509.IPAddress(ipaddress.ip_address("127.0.0.1"))]), False)
        .sign(key, hashes.SHA256())
    )
    return key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()), made.public_bytes(Encoding.PEM)
