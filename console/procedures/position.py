"""Where a run stands: its call stack, its passes, and how far the present command has got."""

from dataclasses import dataclass, field
from enum import Enum
from typing import Any

from console.language.readings import Value
from console.language.whole_numbers import exact, for_json
from console.procedures.compiler import Instruction, Routine


class Phase(Enum):
    READY = "ready"
    SENDING = "sending"  # the command's write may have been sent
    MOVING = "moving"  # its ramp has begun, and has not reached the target
    SENT = "sent"  # the equipment has taken its write


@dataclass
class Frame:
    routine: Routine
    passes: int = 1
    step: bool = False
    index: int = 0
    turn: int = 1  # the number of the present pass, from 1
    on_abort: int = -1  # the index of the ON ABORT that is in force
    on_fail: int = -1
    passed: set[int] = field(default_factory=set)  # the commands carried out in this pass, for showing


class Position:
    def __init__(self, routine: Routine, passes: int = 1, step: bool = False) -> None:
        self.stack = [Frame(routine, passes, step)] if routine.instructions else []
        self.phase = Phase.READY
        self.target: Value | None = None  # what the present command wrote
        self.pace = "MEDIUM"  # the run's own RATE
        self.loops = 0.0  # counts loops and calls, so that a loop with no wait can be slowed down

    @property
    def frame(self) -> Frame:
        return self.stack[-1]

    @property
    def instruction(self) -> Instruction:
        return self.frame.routine.instructions[self.frame.index]

    @property
    def place(self) -> str:
        return f"{self.frame.routine.file}:{self.instruction.line}"

    def advance(self) -> None:
        self.go_to(self.frame.index + 1)

    def go_to(self, index: int) -> None:
        self.phase, self.target = Phase.READY, None
        if index <= self.frame.index:
            self.loops += 1
            self.frame.passed.difference_update(range(index, self.frame.index + 1))
        self.frame.index = index
        while self.stack and self.frame.index >= len(self.frame.routine.instructions):
            if self.frame.turn < self.frame.passes:
                self.frame.turn, self.frame.index = self.frame.turn + 1, 0
                self.frame.passed.clear()
                self.loops += 1
            else:
                self.stack.pop()
                if self.stack:
                    self.frame.passed.add(self.frame.index)
                    self.frame.index += 1

    def call(self, routine: Routine, passes: int, step: bool) -> None:
        self.loops += 0.1
        if routine.instructions:
            self.stack.append(Frame(routine, passes, step))
        else:
            self.advance()

    def handlers(self, *, failing: bool) -> list[Routine]:
        """The ON ABORT or ON FAIL procedures in force, from the innermost procedure outward, each once."""
        chosen = ((frame, frame.on_fail if failing and frame.on_fail >= 0 else frame.on_abort) for frame in self.stack)
        routines = [frame.routine.instructions[index].callee for frame, index in chosen if index >= 0]
        return list(dict.fromkeys(routine for routine in reversed(routines) if routine))

    def saved(self) -> dict[str, Any]:
        frames = [[f.passes, f.step, f.index, f.turn, f.on_abort, f.on_fail] for f in self.stack]
        return {"frames": frames, "phase": self.phase.value, "target": for_json(self.target), "pace": self.pace}

    @classmethod
    def restored(cls, main: Routine, saved: dict[str, Any]) -> "Position":
        position = cls(main)
        position.stack = []
        for frame in saved["frames"]:
            routine = position.instruction.callee if position.stack else main
            assert routine
            position.stack.append(Frame(routine, *frame))
        position.phase, position.target = Phase(saved["phase"]), saved["target"]
        position.target = exact(position.target) if isinstance(position.target, int) else position.target
        position.pace = saved.get("pace", position.pace)
        return position
