"""Saves a file so that a crash leaves the old one or the new one, never a part."""

import json
import os
import shutil
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from console.language.faults import InputError


def write_atomically(path: Path, data: bytes, *, replace: bool = True, private: bool = False) -> None:
    """Without `replace`, an existing file stays and FileExistsError is raised. Only the owner reads a `private` one."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with open(temporary, "wb", opener=partial(os.open, mode=0o600 if private else 0o666)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if not private:
            with suppress(OSError):  # there may be no file yet
                shutil.copymode(path, temporary)
        if not replace:
            try:
                os.link(temporary, path)
            except FileExistsError:
                raise
            except OSError:  # a file system without hard links
                path.touch(exist_ok=False)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
    if os.name == "posix":
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def read_stored(path: Path, format: int) -> Any:
    """Reads a JSON file that names its format. Raises ValueError for another format, and passes other errors on."""
    content = json.loads(path.read_bytes())
    if content["format"] != format:
        raise ValueError(f"it has format {content['format']}, and this version reads {format}")
    return content


def save_file(path: Path, content: bytes) -> None:
    """Saves a file that a user asked for. Raises InputError with the reason if it cannot be written."""
    try:
        write_atomically(path, content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None
