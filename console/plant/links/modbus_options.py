"""The options of a Modbus link."""

from typing import Annotated, Literal

from pydantic import Field

from console.plant.option_types import Delay, LinkOptions, SerialOptions


class ModbusOptions(LinkOptions):
    gap: int = Field(default=8, ge=0, le=120)
    unit: int = Field(default=1, ge=0, le=255)
    write_function: Literal[5, 6, 15, 16] = 6
    max_read: int | None = Field(default=None, ge=1, le=125)
    pause: Annotated[Delay, Field(le=10)] = 0.0


class RtuOptions(ModbusOptions, SerialOptions):
    unit: int = Field(default=1, ge=1, le=247)
