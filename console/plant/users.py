"""The users of a plant, in the data folder's users.json."""

import hashlib
import hmac
import json
import secrets
import unicodedata
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from console.language.atomic_files import read_stored, write_atomically
from console.language.faults import InputError, cause_of
from console.language.parameters import ROLES

FILE = "users.json"
FORMAT = 1
COST = (2**15, 8, 3)  # scrypt's n, r and p: 32 MB, and one of the settings that OWASP advises
SHORTEST_PASSWORD, LONGEST_PASSWORD = 6, 200
MOST_NAME_LENGTH = 40


@dataclass(frozen=True)
class Account:
    role: str
    hash: str  # scrypt$n$r$p$salt$key, the last two in hex


def _derive(password: str, salt: bytes, n: int, r: int, p: int) -> str:
    secret = unicodedata.normalize("NFKC", password).encode(errors="replace")
    return hashlib.scrypt(secret, salt=salt, n=n, r=r, p=p, maxmem=2**28, dklen=32).hex()


def hash_of(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD or not password.isprintable():
        raise InputError(f"a password has {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} printable characters")
    salt = secrets.token_bytes(16)
    return "$".join(["scrypt", *map(str, COST), salt.hex(), _derive(password, salt, *COST)])


def matches(account: Account | None, password: str) -> bool:
    """Checks a password. The check takes just as long for a name with no account, so its time reveals no names."""
    try:
        _, n, r, p, salt, key = (account.hash if account else "${}${}${}$00$".format(*COST)).split("$")
        return hmac.compare_digest(_derive(password, bytes.fromhex(salt), int(n), int(r), int(p)), key)
    except (ValueError, TypeError, OverflowError):
        return False


def read_users(data: Path) -> dict[str, Account]:
    path = data / FILE
    try:
        content = read_stored(path, FORMAT)
        users = {name: Account(user["role"], str(user["hash"])) for name, user in content["users"].items()}
        if wrong := [name for name, account in users.items() if account.role not in ROLES]:
            raise ValueError(f"the role of {wrong[0]} is none of {', '.join(ROLES)}")
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} cannot be read: {cause_of(error)}") from None
    return users


def write_users(data: Path, users: Mapping[str, Account]) -> None:
    content = {"format": FORMAT, "users": {name: asdict(users[name]) for name in sorted(users)}}
    write_atomically(data / FILE, json.dumps(content, indent=1).encode(), private=True)
