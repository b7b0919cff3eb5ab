"""The exception with which a model or a link refuses a write."""


class Refused(Exception):
    """Raised by a model or a link that will not take a value. The operator sees the message."""
