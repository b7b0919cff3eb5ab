"""The run's state machine, driven one effect at a time with no process."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from console.language.faults import InputError
from console.language.readings import Quality, Reading
from console.procedures.compiler import Source, compile_program
from console.procedures.position import Position
from console.procedures.runner import AwaitOperator, Perform, Read, Run, Wait, Waited
from console.procedures.states import ENDED, TRANSITIONS, State
from tests.support.plants import load, write_plant

PARAMETERS = "name,link,access,readback,tolerance,timeout\nA,sim,rw\nB,sim,rw\nSP,sim,rw,PV,0.5,10s\nPV,sim"


class Rig:
    def __init__(self, catalog, main, step=False, **others):
        texts = {"main": main, "safe": "SET B 0", "mend": "SET B 1", **others}
        library = catalog.library.with_names("procedure", texts)
        self.program = compile_program(
            "main", {}, library, lambda name: Source(name, texts[name].replace("; ", "\n")), {}
        )
        self.parameters = catalog.plant.parameters
        self.values, self.quality, self.refusing = dict.fromkeys(("A", "B", "SP", "PV"), 0.0), Quality.GOOD, set()
        self.writes, self.entries, self.time, self.stepped = [], [], 0.0, set()
        self.begin(Position(self.program.main, step=step))

    def begin(self, cursor, state=State.RUNNING):
        self.run = Run("main", cursor, self.parameters, self, self.stepped)
        self.run.state, self.stored = state, cursor.saved()
        self.life = self.run.life()
        self.effect = next(self.life, None)

    def entry(self, place, command, value, outcome):
        self.entries.append((command, outcome))

    def checkpoint(self, before_write):
        self.stored = json.loads(json.dumps(self.run.cursor.saved()))

    def crash(self):
        self.begin(Position.restored(self.program.main, self.stored), State.HELD)

    def reading(self, parameter):
        return Reading(self.values[parameter.name], self.quality, 0)

    def deliver(self, command):
        name = command["parameter"].name
        if name in self.refusing:
            raise InputError("refused")
        self.writes.append(f"{name}={command.get('value', command.get('delta')):g}")
        self.values[name] = command.get("value", self.values[name] + command.get("delta", 0))
        return self.reading(command["parameter"])

    def turn(self, most=math.inf):
        """Carries out one effect. A wait is interrupted after `most` seconds."""
        try:
            try:
                match self.effect:
                    case Perform(command):
                        result = self.deliver(command)
                    case Read(parameter):
                        result = self.reading(parameter)
                    case Wait(seconds, parameter, test):
                        over = parameter and (self.quality or test.holds(self.values[parameter.name]))
                        result = Waited(0 if over else min(seconds, most), parameter and self.reading(parameter))
                        self.time += result.seconds
                    case _:
                        result = None
            except InputError as error:
                self.effect = self.life.throw(error)
            else:
                self.effect = self.life.send(result)
        except StopIteration:
            self.effect = None

    def go(self, *verbs, turns=10_000):
        for verb in verbs or [None]:
            if verb:
                self.run.command(verb)
            for _ in range(turns):
                self.turn()
                if self.effect is None or isinstance(self.effect, AwaitOperator):
                    break
        return self.run.state


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    files = {"parameters.csv": PARAMETERS, "overview.display": None, "other.display": None}
    catalog = load(write_plant(tmp_path_factory.mktemp("rig"), files))[0]
    return lambda main, **options: Rig(catalog, main, **options)


@pytest.mark.parametrize(
    ("operator", "true_for"),
    [("<", "3"), (">", "1"), ("=", "2"), ("<>", "13"), ("<=", "23"), (">=", "12"), ("=>", "12")],
)
def test_each_operator_decides_a_jump(rig, operator, true_for):
    for operand in "123":
        job = rig(f"SET A 2; IF A {operator} {operand} JUMP +2; # not counted; ; SET B 1; SET B 2")
        assert (job.go(), "B=1" not in job.writes) == (State.DONE, operand in true_for)


def test_jumps_labels_passes_and_arguments(rig):
    job = rig(
        "ADJUST A 1; IF A < 3 JUMP -1; GOTO out; SET A 99; out:; RUN sub 2 TIMES v=7; RUN sub v=8", sub="SET B $(v)"
    )
    job.go()
    assert job.writes == ["A=1", "A=1", "A=1", "B=7", "B=7", "B=8"]


def test_a_change_is_complete_only_when_its_read_back_is_within_tolerance(rig):
    job = rig("SET SP 5; SET A 1")
    job.values["PV"] = 4.4
    assert (job.go(), job.writes, job.time) == (State.FAILED, ["SP=5"], 10)
    assert job.run.reason == "main:1: timed out after 10 s waiting for PV = 5 ± 0.5; it is 4.40"
    with pytest.raises(InputError, match="it takes RETRY or SKIP or ABORT"):
        job.run.command("RESUME")
    job.values["PV"] = 4.5
    assert (job.go("RETRY"), job.writes) == (State.DONE, ["SP=5", "SP=5", "A=1"])


@pytest.mark.parametrize("line", ["IF A = 0 JUMP +1", "EXPECT A = 0", "WAIT UNTIL A = 0"])
@pytest.mark.parametrize("quality", [Quality.STALE, Quality.BAD])
def test_rule_5_a_procedure_never_decides_on_a_value_that_is_not_good(rig, line, quality):
    job = rig(f"{line}; SET B 1")
    job.quality = quality
    assert (job.go(), job.writes) == (State.FAILED, [])
    assert (job.go("SKIP"), job.writes) == (State.DONE, ["B=1"])


def test_a_run_held_during_its_first_command_resumes_there_and_repeats_no_write(rig):
    job = rig("SET SP 5; SET A 1")
    assert (job.go("HOLD"), job.writes) == (State.HELD, ["SP=5"])
    job.values["PV"] = 5
    assert (job.go("RESUME"), job.writes) == (State.DONE, ["SP=5", "A=1"])


def test_time_on_hold_does_not_count_and_a_condition_is_asked_again_after_it(rig):
    job = rig("WAIT 10s; IF A = 0 JUMP +2; SET B 1")
    job.run.command("HOLD")
    job.turn(most=4)
    job.run.command("RESUME")
    job.turn()
    assert job.effect == Wait(6)
    job.turn()
    job.go("HOLD")
    job.values["A"] = 1.0
    assert (job.go("RESUME"), job.writes) == (State.DONE, ["B=1"])


def test_in_single_step_every_command_waits_and_it_can_be_switched_during_a_run(rig):
    job = rig("SET A 1; RUN sub; SET A 4; WAIT 1s; SET A 5", step=True, sub="SET A 2; SET A 3")
    assert (job.go(), job.writes) == (State.STEPPING, [])
    job.go("NEXT", "NEXT", "NEXT")
    assert (job.writes, job.run.cursor.place) == (["A=1", "A=2"], "sub:2")
    job.run.stop_stepping("main")
    job.go(turns=3)
    job.stepped.add("main")
    assert (job.go(), job.writes[-1]) == (State.STEPPING, "A=4")


def test_a_failure_runs_on_fail_else_on_abort_and_then_holds(rig):
    for handlers, written in (("ON ABORT RUN safe", "B=0"), ("ON ABORT RUN safe; ON FAIL RUN mend", "B=1")):
        job = rig(f"{handlers}; EXPECT A = 9; SET A 1")
        assert (job.go(), job.writes) == (State.FAILED, [written])
        assert (job.go("ABORT"), job.writes) == (State.ABORTED, [written, "B=0"])


def test_abort_runs_each_handler_from_the_inside_out_and_a_failed_write_does_not_stop_it(rig):
    job = rig(
        "ON ABORT RUN safe; RUN sub",
        sub="ON ABORT RUN inner; PROMPT go",
        inner="SET A 1; SET B 5; EXPECT A = 1; SET B 6",
    )
    job.refusing.add("A")
    assert (job.go(), job.run.reason) == (State.PROMPTING, "go")
    assert (job.go("ABORT"), job.writes, job.run.failed) == (State.ABORTED, ["B=5", "B=0"], True)


def test_a_second_abort_cuts_the_handler_short(rig):
    job = rig("ON ABORT RUN slow; WAIT 1h", slow="WAIT 1h; SET B 0")
    job.run.command("ABORT")
    job.turn(most=1)
    assert (job.go("ABORT"), job.writes) == (State.ABORTED, [])


@pytest.mark.parametrize("main", ["top:; SET A 1; GOTO top", "RUN sub 999999 TIMES", "top:; GOTO top"])
def test_a_loop_that_never_waits_is_paced(rig, main):
    job = rig(main, sub="SET A 1")
    job.go(turns=2000)
    assert job.time > 50
    assert len(job.writes) <= 12 + 10 * job.time


def test_a_write_that_a_crash_left_in_doubt_is_checked_and_never_sent_again(rig):
    arrived, lost = rig("SET A 1; SET B 1"), rig("SET A 1; SET B 1")
    arrived.deliver(arrived.effect.command)
    for job in (arrived, lost):
        job.crash()
        assert job.go() is State.HELD
    assert (arrived.go("RESUME"), arrived.writes) == (State.DONE, ["A=1", "B=1"])
    assert (lost.go("RESUME"), lost.writes) == (State.FAILED, [])


EVENTS = ["turn"] * 6 + ["crash", "crash after the write", "step", "HOLD", "RESUME", "RESUME", "NEXT", "SKIP", "ABORT"]


@given(st.lists(st.sampled_from(EVENTS), max_size=40))
def test_whatever_happens_short_of_retry_no_write_is_repeated_or_made_while_at_rest(rig, events):
    job = rig(
        "ON ABORT RUN safe; SET A 1; WAIT 2s; RUN sub; PROMPT go; ADJUST A 4; SET A 6",
        sub="SET A 2; IF A = 2 JUMP +2; SET A 3",
    )
    for event in events:
        if job.run.state in ENDED:
            break
        before = job.effect
        if event == "turn":
            job.turn(most=1)
            if isinstance(job.effect, Perform):
                assert job.run.state in (State.RUNNING, State.SECURING, State.ABORTING)
        elif event.startswith("crash"):
            if "write" in event and isinstance(before, Perform):
                job.deliver(before.command)
            job.crash()
        elif event == "step":
            job.stepped ^= {"main"}
        elif event in TRANSITIONS[job.run.state]:
            job.run.command(event)
    own = [write for write in job.writes if write != "B=0"]
    assert own == sorted(set(own))
