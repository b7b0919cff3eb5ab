"""The checksum that can end each line between a host and a station."""

from console.station.grid import CODE_PAGE, to_bytes

COMMAND_MODE = b"\x04"
CLEAR, DAMAGED = "CL", "NK"


def with_checksum(line: str) -> bytes:
    data = to_bytes(line)
    return b"%s*%02X" % (data, sum(data) % 256)


def without_checksum(data: bytes) -> str | None:
    """Returns the line without its checksum, or None if the checksum is missing or wrong."""
    body, star, given = data.rpartition(b"*")
    valid = star and given.upper() == b"%02X" % (sum(body) % 256) and min(body, default=0) >= 32
    return body.decode(CODE_PAGE) if valid else None
