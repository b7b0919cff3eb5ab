"""`opconsole user`: who may sign in. A process that is running follows within a second."""

import getpass
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from console.cli.support.arguments import DataOption, PlantArgument, data_folder
from console.language.faults import InputError, unknown
from console.language.parameters import ROLES
from console.language.tokens import NAME

if TYPE_CHECKING:
    from console.plant.users import Account

user = typer.Typer(help="Manage who may sign in. Passwords are asked for, or read from standard input.")
Name = Annotated[str, typer.Argument(metavar="NAME")]
Role = Annotated[str, typer.Option("--role", metavar="ROLE", help=", ".join(ROLES))]


def _folder(plant: str, data: Path | None) -> Path:
    from console.plant.folder import locate

    return data_folder(locate(plant), data)


@contextmanager
def _editing(folder: Path) -> Iterator["dict[str, Account]"]:
    from filelock import FileLock

    from console.plant.users import read_users, write_users

    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "users.lock"):
        yield (users := read_users(folder))
        write_users(folder, users)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def _known(name: str, users: "dict[str, Account]") -> str:
    if _folded(name) not in users:
        raise unknown("user", name, users)
    return _folded(name)


def _role(text: str) -> str:
    if text.casefold() not in ROLES:
        raise typer.BadParameter(f"a role is one of {', '.join(ROLES)}")
    return text.casefold()


def _new_hash(name: str) -> str:
    from console.plant.users import hash_of

    if not sys.stdin.isatty():
        return hash_of(sys.stdin.buffer.readline(4096).decode("utf-8-sig", "replace").rstrip("\r\n"))
    hashed = hash_of(password := getpass.getpass(f"New password for {name}: "))
    if password != getpass.getpass("Once more: "):
        raise InputError("the two differ, so nothing was changed")
    return hashed


@user.command()
def add(plant: PlantArgument, name: Name, role: Role = "operator", data: DataOption = None) -> None:
    """Add a user. Once a plant has a user, every change needs a sign-in."""
    from console.plant.users import MOST_NAME_LENGTH, Account

    role, name = _role(role), _folded(name)
    if not NAME.fullmatch(name) or len(name) > MOST_NAME_LENGTH:
        raise typer.BadParameter(f"use up to {MOST_NAME_LENGTH} letters, digits and _ . : -", param_hint="NAME")
    with _editing(_folder(plant, data)) as users:
        if name in users:
            raise InputError(f"{name} is a user already; `user passwd` and `user role` change one")
        users[name] = Account(role, _new_hash(name))
    print(f"Added {name} as {role}.")


@user.command()
def remove(plant: PlantArgument, name: Name, data: DataOption = None) -> None:
    """Remove a user. That user is signed out at once."""
    with _editing(_folder(plant, data)) as users:
        del users[name := _known(name, users)]
    print(f"Removed {name}." + " No user is left, so a console on this machine needs no sign-in." * (not users))


@user.command("list")
def list_users(plant: PlantArgument, data: DataOption = None) -> None:
    """List the users and their roles."""
    from console.plant.users import read_users

    lines = [f"{name} {account.role}" for name, account in read_users(_folder(plant, data)).items()]
    print(*lines or ["There are no users, so nobody needs to sign in."], sep="\n")


@user.command()
def passwd(plant: PlantArgument, name: Name, data: DataOption = None) -> None:
    """Change a user's password."""
    with _editing(_folder(plant, data)) as users:
        name = _known(name, users)
        users[name] = replace(users[name], hash=_new_hash(name))
    print(f"Changed the password of {name}.")


@user.command("role")
def change_role(
    plant: PlantArgument, name: Name, role: Annotated[str, typer.Argument(metavar="ROLE")], data: DataOption = None
) -> None:
    """Change a user's role."""
    with _editing(_folder(plant, data)) as users:
        name = _known(name, users)
        users[name] = replace(users[name], role=_role(role))
    print(f"{name} is now {users[name].role}.")
