"""Opens a link that has no parameters, to see what its device offers. Nothing here can write."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from console.language.device_text import printable_text
from console.language.faults import InputError, cause_of
from console.plant.settings import LinkSettings
from console.process.links.link import Offer
from console.process.links.registry import link_class
from console.process.refused import Refused

__all__ = ["Offer", "browse", "server_certificate"]


def browse(settings: LinkSettings, wanted: Sequence[str], seconds: float) -> list[Offer]:
    link = None
    try:
        link = link_class(settings.scheme)(settings, ())
        link.connect()
        return [_mended(offer) for offer in link.browse(wanted, seconds)]
    except (OSError, Refused) as error:
        raise _failure(settings, error) from None
    finally:
        if link:
            with suppress(Exception):
                link.close()


def _mended(offer: Offer) -> Offer:
    """Replaces unprintable characters in the texts. The address is kept, since another would name another thing."""
    shown = {heading: printable_text(text) for heading, text in offer.shown.items()}
    columns = None if offer.columns is None else {key: printable_text(text) for key, text in offer.columns.items()}
    return replace(offer, shown=shown, name=printable_text(offer.name), columns=columns)


def server_certificate(settings: LinkSettings) -> bytes:
    if settings.scheme != "opc.tcp":
        raise InputError("only an OPC UA server has a certificate to save")
    try:
        link_class(settings.scheme)
        from console.process.links.opcua.session import Session

        session = Session(settings, lambda: None)
        try:
            return session.server_certificate()
        finally:
            session.close()
    except OSError as error:
        raise _failure(settings, error) from None


def _failure(settings: LinkSettings, error: Exception) -> InputError:
    return InputError(printable_text(settings.redact(f"{settings.url}: {cause_of(error)}")))
