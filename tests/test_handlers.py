from itertools import chain
from typing import get_args

import pytest

from console.handlers import handlers_of, handles
from console.modules.pipeline import Pipeline, Setup
from console.protocol.messages import Request
from tests.support.plants import load


def test_every_command_of_the_library_has_a_handler_and_every_handler_a_command(qapp, plant, tmp_path):
    catalog = load(plant())[0]
    composer, distributor, _, formatter, _ = (
        module.core for module in Pipeline(Setup(catalog, tmp_path), "dark").modules
    )
    forms = chain.from_iterable(catalog.library.forms.values())
    declared = [form.name for form in forms if not form.steps]
    handled = [*composer.handlers, *distributor.context.handlers, *formatter.handlers]
    assert set(handled) == set(declared)


def test_every_request_of_the_protocol_has_exactly_one_handler(plant, process):
    engine = process(plant()).engine
    handled = [*engine.copies.handlers, *engine.writes.handlers, *engine.reads.handlers]
    assert sorted(map(repr, handled)) == sorted(map(repr, get_args(Request)))


def test_two_handlers_cannot_take_one_command():
    class Commands:
        @handles("stop")
        def stop(self):
            return "stopped"

    assert handlers_of(Commands())["stop"]() == "stopped"
    with pytest.raises(AssertionError, match="stop has two handlers"):
        handlers_of(Commands(), Commands())
