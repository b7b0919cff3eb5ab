"""The link for EPICS Channel Access."""

from console.process.links.channel_access.link import ChannelAccessLink

__all__ = ["ChannelAccessLink"]
