"""What the unit keeps through a loss of power, in tcu.json."""

import json
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

from console.language.atomic_files import read_stored, write_atomically
from console.language.faults import InputError
from console.tcu.addresses import CHANNELS

FILE, FORMAT = "tcu.json", 1
MOST_TOTAL = 10**8
Channel = Annotated[int, Field(ge=1, le=CHANNELS)]


class Memory(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)
    epoch: float  # the system's time at which the unit's clock read 00:00:00 of day 1
    cooling: float = Field(default=0.0, ge=0)
    heating: float = Field(default=0.0, ge=0)
    log: list[Channel] | None = None  # the channels that are logged; an empty list stands for all
    log_minutes: int = Field(default=12, ge=1)
    limits: dict[Channel, tuple[float, float]] = Field(default_factory=dict)
    checked: set[Channel] = Field(default_factory=set)

    @classmethod
    def load(cls, folder: Path, now: float) -> "Memory":
        try:
            return cls.model_validate(read_stored(folder / FILE, FORMAT))
        except FileNotFoundError:
            return cls(epoch=now)
        except (OSError, ValueError, KeyError, TypeError) as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{folder / FILE} cannot be read ({cause}); repair it, or remove it") from None

    def save(self, folder: Path) -> None:
        write_atomically(folder / FILE, json.dumps({"format": FORMAT, **self.model_dump(mode="json")}).encode())
