"""The new kinds of value in calculations, alarms, history and copies; renaming; and limits that override the list."""

import subprocess
import sys

import pytest

from console.history.samples import SampleStore
from console.protocol import messages as m
from tests.support.bench import Bench, decoded
from tests.support.plants import only
from tests.support.quirks import COUNT


def history(bench, name):
    id = bench.send("HISTORY", f"{name} -100000 0 0")
    bench.reply(id)
    parts = (each for each in map(decoded, bench.lines) if isinstance(each, m.Samples) and each.id == id)
    return [sample[1:] for part in parts for sample in part.samples if sample[2] != "GAP"]


@pytest.fixture
def restart(plant, tmp_path):
    """Starts the process anew on the same data, with this list."""
    benches = []

    def start(parameters, **files):
        if benches:
            benches[-1].close()
        benches.append(
            Bench(plant(only(parameters, **files)), tmp_path / "data", benches[-1].now + 1 if benches else 0)
        )
        return benches[-1]

    yield start
    benches[-1].close()


@pytest.mark.parametrize(
    ("expression", "result"),
    [
        ("BIG + 1", COUNT + 1),
        ("BIG - 9007199254740000", 993),
        ("BIG % 1000", 993),
        ("abs(-BIG)", COUNT),
        ("max(BIG, 9007199254740992)", COUNT),
        ("bit(BIG, 0)", 1),
        ("BIG = 9007199254740992", 0),
        ("2097152 * 4294967296 + 1", COUNT),
        ("FAN = 0x10", 1),
        ("FAN = HIGH and PUMP", 0),
        ("not PUMP", 1),
        ("at(WAVE, 2) + count(WAVE)", 6),
        ("sum(WAVE) * mean(WAVE) + min(WAVE) - max(WAVE)", 10),
        ("at(WAVE, 3)", None),
        ("at(WAVE, -1) > 0", None),
    ],
)
def test_a_calculation_keeps_digits_and_knows_codes_and_arrays(restart, expression, result):
    bench = restart(
        f"name,link,type,states,initial,address\nBIG,sim,int,,{COUNT},\nFAN,sim,,1=OFF|16=HIGH,HIGH,\n"
        f'PUMP,sim,bool,1=STOPPED|2=RUNNING,,\nWAVE,sim,array,,1 2 3,\nX,calc,int,,,"{expression}"\n'
    )
    assert bench["X"] == result


def test_a_counter_is_exact_in_alarms_ramps_history_memory_and_a_copy(restart):
    listed = f"name,link,type,access,initial,hi\nBIG,memory,int,rw,{COUNT - 1},{COUNT}\n"
    bench = restart(listed)
    bench.run(1)
    assert not bench.alarms
    bench.send("SET", f"BIG {COUNT + 2} RATE 2")
    bench.run(3)
    assert [value for value, _ in history(bench, "BIG")] == list(range(COUNT - 1, COUNT + 3))
    bench.engine.live.monitor.archive.ask(bench.engine.live.monitor.archive.samples.compact, id)
    bench = restart(listed)
    assert (bench["BIG"], bench.alarms["BIG"].value, bench.alarms["BIG"].limit) == (COUNT + 2, COUNT, COUNT)
    bench.reply(asked := bench.send("HISTORY", "BIG -60 0 100"))
    (outline,) = (each for each in map(decoded, bench.lines) if isinstance(each, m.Outline) and each.id == asked)
    assert {COUNT, COUNT + 2} <= {value for _, value in outline.points}
    bench.flag = "TEST 1"
    bench.ask("COPY 0 1")
    assert bench.ask("ADJUST BIG -1").reading.value == COUNT + 1


def test_history_keeps_each_shown_digit_of_a_small_value(restart):
    bench = restart("name,link,format,decimals\nX,sim,sci,1\n")
    for value in (1e-3, 8e-8, 8.001e-8, 8.1e-8):
        bench.run(1)
        bench.engine.live.table.put("X", value, 0)
    bench.run(1)
    assert [value for value, _ in history(bench, "X")] == [0, 1e-3, 8e-8, 8.1e-8]


MODEL = """
from console.api import Model

class Counting(Model):
    def step(self, values, dt):
        values["STEPS"] += 1
        values["SHORT"], values["LONG"] = [values["STEPS"]] * 3, [values["STEPS"]] * 2000
"""


def test_history_keeps_a_long_array_less_often_and_a_replay_marks_one_that_was_overtaken(plant, process):
    files = only("name,link,type\nSTEPS,sim,int\nSHORT,sim,array\nLONG,sim,array\n", model_py=MODEL)
    bench = process(plant(files, settings='[simulator]\nmodel = "model.py"'))
    bench.run(25)
    kept = [
        [len(value) for value, quality in history(bench, name) if quality == "GOOD" and value]
        for name in ("SHORT", "LONG")
    ]
    assert (23 <= len(kept[0]) <= 25, kept[1]) == (True, [2000] * 3)
    bench.flag = "TEST 1"
    bench.ask(f"REPLAY {bench.epoch + 15.5}")
    assert (bench.quality("SHORT"), bench.quality("LONG")) == ("GOOD", "STALE")
    assert 145 <= bench["SHORT"][0] <= 155
    assert 105 <= bench["LONG"][1999] <= 115


def test_what_is_stored_follows_a_parameter_through_two_renamings(restart):
    bench = restart("name,link,access,hi\nA,memory,rw,5\n")
    for line in ("SET A 9", "LIMIT A HI 7", "SHELVE A 3600", 'TAG A "leak"'):
        bench.run(1)
        assert bench.ask(line).outcome is m.Outcome.OK
    restart("name,link,access,hi,was\nB,memory,rw,5,A\n").run(1)
    bench = restart("name,link,access,hi,was\nC,memory,rw,5,b|a\n")
    assert (bench["C"], {name: alarm.state.name for name, alarm in bench.alarms.items()}) == (9, {"C": "SHELVED"})
    assert [value for value, _ in history(bench, "C")][:3] == [0, 9, 9]
    assert bench.engine.live.monitor.alarms.parameter("C").hi == 7
    assert bench.refused("SET C 1") == "not sent: C is tagged out: leak"
    assert bench.refused("GET A") == "no parameter A; it is now called C"
    for line in ('TAG C ""', "SET C 1"):
        bench.ask(line)
    assert restart("name,link,access,hi,was\nC,memory,rw,5,b|a\n").set("C", 2) == 2


def test_a_limit_says_when_the_list_has_changed_under_it_and_can_be_given_back(restart):
    listed = "name,link,access,initial,hi\nA,memory,rw,60,{}\n"
    restart(listed.format(90)).ask("LIMIT A HI 70")
    assert not restart(listed.format(90)).alarms
    bench = restart(listed.format(50))
    bench.run(1)
    (alarm,) = bench.alarms.values()
    assert alarm.text == "The listed HI limit of A has changed from 90 to 50, but LIMIT holds it at 70"
    bench.ask("LIMIT A HI DEFAULT")
    assert {name: alarm.state.name for name, alarm in bench.alarms.items()} == {"LIMIT.A.HI": "RETURNED", "A": "UNACK"}
    alarms = restart(listed.format(65)).engine.live.monitor.alarms
    assert (alarms.parameter("A").hi, alarms.limits) == (65, {})


def test_one_sample_that_cannot_be_stored_costs_no_other_and_raises_an_alarm(restart, monkeypatch, logged_errors):
    def append(store, rows, texts, real=SampleStore.append):
        real(store, rows, texts)
        assert all(row[2] != 13 for row in rows)

    monkeypatch.setattr(SampleStore, "append", append)
    bench = restart("name,link,address,type,access\nA,memory,,real,rw\nB,calc,A + 1,real,r\nT,sim,,text,r\n")
    for value in (13, 5):
        bench.run(1)
        bench.set("A", value)
    bench.engine.live.table.put("T", "cut \ud83d", 0)
    bench.run(1)
    assert history(bench, "A") == [(0, "GOOD"), (None, "BAD"), (5, "GOOD")]
    assert [value for value, _ in history(bench, "B") + history(bench, "T")] == [1, 14, 6, "", "cut �"]
    bench.run(1)
    assert bench.alarms["DISK"].text.startswith("A value of A could not be stored")
    assert logged_errors.pop()


def test_a_thread_that_fails_raises_an_alarm_and_is_logged(plant, tmp_path):
    model = "import threading\nfrom console.api import Model\nclass M(Model):\n    def __init__(self, values): pass\n"
    model += "    def write(self, *_): threading.Thread(target=lambda: 1 / 0, name='odd job').start()\n"
    folder = plant(only("name,link,access\nA,sim,rw\n", model_py=model), settings='[simulator]\nmodel = "model.py"')
    command = [sys.executable, "-m", "console.process", folder, tmp_path / "data"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        print("HELLO opconsole 1\nALARMS 1\nSET 2 A 1", file=child.stdin, flush=True)
        alarm = decoded(next(line for line in child.stdout if line.startswith("ALARM ")))
        child.communicate()
    assert (alarm.name, alarm.priority) == ("FAULT.ODD_JOB", 1)
    assert "ZeroDivisionError" in (tmp_path / "data" / "process.log").read_text()


def test_a_tripped_parameter_goes_to_its_resting_state(restart):
    bench = restart("name,link,states,initial\nFAN,sim,1=LOW|2=HIGH|4=OFF,HIGH\n")
    bench.flag = "TEST 1"
    bench.ask("COPY 0 1")
    bench.ask('INJECT "TRIP%20FAN"')
    assert bench["FAN"] == 4
