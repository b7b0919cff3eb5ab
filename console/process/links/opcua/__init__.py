"""The link for OPC UA."""

from console.process.links.opcua.link import OpcUaLink

__all__ = ["OpcUaLink"]
