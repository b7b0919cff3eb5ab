"""A target that acts for as long as it is held: its press, its repeats and its release."""

import math
from dataclasses import dataclass, replace

from console.graphics.compiled_display import Action, Send
from console.language.command_library import Command, Library
from console.language.knob_transforms import Transform
from console.language.quantities import spell_signed
from console.language.tokens import Token, name_token, token_for
from console.modules.messages import Order

FIRST_REPEAT = 0.45
REPEAT = 0.15
RECHECK = 0.03  # how often a held button's `enabled` condition is checked


def as_one_click(command: Command, transform: Transform | None) -> Command:
    """Returns the ADJUST as one click of the transform, if there is one. An increase/decrease button sends that."""
    if transform is None:
        return command
    delta = math.copysign(transform.scale, command["delta"])
    clicked = command.with_argument(
        "delta", delta, f"ADJUST {token_for(command['parameter'].name)} {spell_signed(delta)} BOUNDED"
    )
    return clicked.with_argument("bounded", True, clicked.text)


@dataclass
class HeldButton:
    """The next repeat waits for the answer to the last, so a slow link never runs on after the finger lifts."""

    library: Library
    action: Action
    repeat_at: float | None = None
    awaited: int = 0  # the ticket of the press that has not been answered yet
    release: Command | None = None  # once the press has been sent, this must follow
    presses: int = 0

    def __post_init__(self) -> None:
        tokens = list(self.action.tokens)
        if self.action.send is Send.HELD and tokens[0].keyword == "ADJUST" and tokens[-1].keyword != "BOUNDED":
            tokens.append(Token("BOUNDED"))
        self.command = self.library.parse(tokens)

    def order(self, now: float, transform: Transform | None, template: Order) -> Order:
        """Returns the press or the next repeat. The first one that needs a release carries it, to be armed."""
        step, repeats = self.library.steps(self.command)[0], self.action.send is Send.HELD
        parameter = step.get("parameter") if step.declaration.writes else None
        ramps = parameter is not None and (step.name == "ramp" or (step.name == "set" and parameter.slew))
        # A tap moves by one whole step, or gives one whole pulse. Only what was kept going is stopped.
        kept_going = self.presses and parameter is not None and (parameter.slew or step.name == "pulse")
        armed = self.release
        if self.action.release:
            self.release = self.library.parse(self.action.release)
        elif parameter and (ramps or kept_going):
            self.release = self.library.parse([Token("STOP"), name_token(parameter.name)])
        pause = min(REPEAT, step["duration"] / 3) if step.name == "pulse" else REPEAT if self.presses else FIRST_REPEAT
        self.repeat_at = now + pause if repeats and not ramps else None
        self.presses += 1
        self.awaited = min(template.ticket, 0)
        command = as_one_click(self.command, transform)
        return replace(template, command=command, transform=transform, release=None if armed else self.release)

    @property
    def due(self) -> float | None:
        return None if self.awaited else self.repeat_at
