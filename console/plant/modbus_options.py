"""The options of a Modbus link."""

from pydantic import Field

from console.plant.options import LinkOptions, SerialOptions


class ModbusOptions(LinkOptions):
    gap: int = Field(default=8, ge=0, le=120)


class RtuOptions(ModbusOptions, SerialOptions):
    pass
