"""The link for serial instruments that speak in lines of text."""

from console.process.links.instrument.link import InstrumentLink

__all__ = ["InstrumentLink"]
