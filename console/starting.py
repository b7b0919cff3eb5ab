"""Starting makes many objects and next to no garbage, so a quarter of its time would go into looking for some."""

import gc

_USUAL = gc.get_threshold()


def begin() -> None:
    gc.set_threshold(200_000, *_USUAL[1:])


def end() -> None:
    """What is loaded by now stays, and need not be searched again and again."""
    gc.freeze()
    gc.set_threshold(*_USUAL)
