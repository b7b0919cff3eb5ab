"""The link for Modbus TCP, and all that Modbus RTU shares with it."""

from console.process.links.modbus.link import ModbusLink

__all__ = ["ModbusLink"]
