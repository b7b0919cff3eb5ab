"""Reads OPC UA certificates, and makes the console's own."""

import os
import socket
from pathlib import Path

from asyncua.crypto import cert_gen
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509.oid import ExtendedKeyUsageOID

from console.language.atomic_files import write_atomically

CERTIFICATE_DAYS = 3650


def read_certificate(path: Path) -> x509.Certificate:
    data = path.read_bytes()
    try:
        return x509.load_pem_x509_certificate(data) if b"-----BEGIN" in data else x509.load_der_x509_certificate(data)
    except ValueError:
        raise OSError(f"{path.name} is not a certificate") from None


def own_certificate(data: Path) -> tuple[Path, Path]:
    """Returns the paths of our certificate and key. They are made once, so the server has to trust them only once."""
    certificate, key = data / "opcua" / "client.der", data / "opcua" / "client-key.pem"
    if not (certificate.exists() and key.exists()):
        key.parent.mkdir(parents=True, exist_ok=True)
        os.chmod(key.parent, 0o700)
        private, host = cert_gen.generate_private_key(), socket.gethostname()
        names = [x509.UniformResourceIdentifier(f"urn:{host}:opconsole"), x509.DNSName(host)]
        uses = [ExtendedKeyUsageOID.CLIENT_AUTH, ExtendedKeyUsageOID.SERVER_AUTH]
        made = cert_gen.generate_self_signed_app_certificate(private, "opconsole", {}, names, uses, CERTIFICATE_DAYS)
        write_atomically(key, cert_gen.dump_private_key_as_pem(private))
        write_atomically(certificate, made.public_bytes(Encoding.DER))
    return certificate, key
