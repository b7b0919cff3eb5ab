"""What a touch on a target means, which depends on what has been selected so far."""

from dataclasses import replace

from console.graphics.compiled_display import Action, CompiledDisplay, Send, Target
from console.language.faults import InputError
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type
from console.language.tokens import Token, name_token, token_for, tokenize
from console.modules.compose_command.selection import Selection


def guard_of(parameters: Parameters, page: CompiledDisplay, parameter: Parameter) -> Action | None:
    """Returns an action whose condition the knob must obey, if the display changes the parameter only under one."""
    actions = [t.action for t in page.targets if t.action and _changed_by(parameters, t.action) is parameter]
    return actions[0] if actions and all(action.enabled for action in actions) else None


def _changed_by(parameters: Parameters, action: Action) -> Parameter | None:
    changes = action.tokens[0].keyword in ("SET", "ADJUST", "RAMP", "KNOB") and action.tokens[1:]
    return parameters.get(action.tokens[1].text) if changes else None


def _for_the_knob(parameters: Parameters, target: Target) -> Action:
    """Returns the KNOB action for a target. An increase/decrease button gives it its step or its transform."""
    action = target.action
    parameter = (_changed_by(parameters, action) if action else None) or target.parameter
    if parameter is None:
        raise InputError("the knob needs a value that can be changed; touch one, or choose from the list")
    words = str(action.transform) if action and action.transform else ""
    if action and not words and action.tokens[0].keyword == "ADJUST" and action.tokens[2:]:
        words = f"SCALE {action.tokens[2].text.lstrip('+-')}"
    tokens = (Token("KNOB"), name_token(parameter.name), *tokenize(words))
    changes = action and _changed_by(parameters, action) is parameter
    return replace(action, tokens=tokens, send=Send.ENTER, release=()) if action and changes else Action(tokens)


def action_of(target: Target, selection: Selection, *, learning: bool) -> Action | None:
    """Returns the touch's action. A plain value is trended; in learn mode, it is marked as one to wait for."""
    action, parameters = target.action, selection.library.vocabulary.parameters
    if selection.wants_knob:
        return _for_the_knob(parameters, target)
    if selection.wants_tag and (parameter := (action and _changed_by(parameters, action)) or target.parameter):
        return Action((Token("TAG"), name_token(parameter.name)))
    if learning and target.parameter and (action is None or action.tokens[0].keyword == "TREND"):
        return Action((Token("MARK"), token_for(target.parameter.name)))
    if action is None and target.parameter and target.parameter.type is not Type.TEXT and not selection:
        return Action((Token("PEN"), token_for(target.parameter.name)))
    return action
