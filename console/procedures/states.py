"""The states of a run, and what leads from one to the next."""

from enum import Enum


class State(Enum):
    RUNNING = "running"
    STEPPING = "waiting for NEXT"
    PROMPTING = "waiting at a prompt"
    HELD = "held"
    SECURING = "running its ON FAIL procedure"
    FAILED = "held after a failure"
    ABORTING = "aborting"
    DONE = "done"
    ABORTED = "aborted"


# Capitals are the operator's commands. The rest happen inside the run.
TRANSITIONS: dict[State, dict[str, State]] = {
    State.RUNNING: {
        "HOLD": State.HELD,
        "ABORT": State.ABORTING,
        "step": State.STEPPING,
        "prompt": State.PROMPTING,
        "fail": State.SECURING,
        "end": State.DONE,
    },
    State.STEPPING: {
        "NEXT": State.RUNNING,
        "SKIP": State.RUNNING,
        "HOLD": State.HELD,
        "ABORT": State.ABORTING,
        "unstep": State.RUNNING,
    },
    State.PROMPTING: {"RESUME": State.RUNNING, "ABORT": State.ABORTING},
    State.HELD: {"RESUME": State.RUNNING, "SKIP": State.RUNNING, "ABORT": State.ABORTING, "fail": State.SECURING},
    State.SECURING: {"ABORT": State.ABORTING, "secured": State.FAILED},
    State.FAILED: {"RETRY": State.RUNNING, "SKIP": State.RUNNING, "ABORT": State.ABORTING},
    State.ABORTING: {"ABORT": State.ABORTING, "end": State.ABORTED},
    State.DONE: {},
    State.ABORTED: {},
}
WAITING_FOR_OPERATOR = (State.STEPPING, State.PROMPTING, State.HELD, State.FAILED)  # in these, a run waits for a person
ENDED = (State.DONE, State.ABORTED)


def offered(state: State) -> list[str]:
    return [event for event in TRANSITIONS[state] if event.isupper()]
