"""The shipped plants, as their users run them."""

import pytest

from console import data_files
from tests.support.plants import load, only, opconsole


def test_the_furnace_makes_a_batch(tmp_path):
    script = "SPEED MAX\nRUN batch\nWAIT FOR batch\nEXPECT BATCHES = 1\nEXPECT ACCEPTED >= 20\nALARMS\nSET HEATER ON\n"
    printed = opconsole("shell", "furnace", "--test", "--data", tmp_path, input=script).stdout
    answers = [line for line in printed.splitlines() if not line.startswith("*")]
    assert answers == [*["OK"] * 6, "ERROR HEATER was not changed: the chamber has not been purged"]
    assert printed.count("SET VACUUM.PUMP RUNNING") == 3


def test_the_linac_is_tuned_up_in_the_selected_sector_and_line(tmp_path):
    script = "SPEED MAX\nSELECT line B\nSECTOR 17\nRUN tune_up\nWAIT FOR tune_up\n"
    script += "EXPECT S30.B.X < 0.2\nEXPECT ENERGY > 20.86\n"
    done = opconsole("shell", "linac", "--test", "--data", tmp_path, input=script)
    assert (done.returncode, done.stdout.count("RAMP S17.B.QUAD.SP 200")) == (0, 3), done.stdout
    assert len(load(data_files.EXAMPLES / "linac")[0].plant.parameters) > 2000


def test_the_air_handler_goes_automatic_through_its_emulated_unit(tmp_path):
    script = "GET COLD.SP.MODE\nRUN automatic\nWAIT FOR automatic\nAUTOREPORT\nAUTORESET OFF\nCHANNEL 15\nGET CHW.SP\n"
    done = opconsole("shell", "hvac", "--data", tmp_path, input=script)
    assert (done.returncode, "COLD.SP.MODE = MANUAL" in done.stdout, "RESET = ON" in done.stdout) == (0, True, True)
    assert (tmp_path / "tcu.json").exists()


@pytest.mark.parametrize(
    ("clock", "start", "wanted"),
    [
        ("Monday 14:00", "OUTSIDE.TEMP 90", "FAN and CHW.PUMP and DAMPER.SP = 20 and HOT.SP < 100"),
        ("Monday 09:00", "OUTSIDE.TEMP 55", "FAN and DAMPER.SP > 30"),
        ("Monday 18:45", "OUTSIDE.TEMP 90", "FAN and not CHW.PUMP and not HW.PUMP"),
        ("Sunday 14:00", "OUTSIDE.TEMP 90", "not FAN and not CHW.PUMP and DAMPER.SP = 0"),
        ("Sunday 02:00", "OUTSIDE.TEMP 60", "FAN and not CHW.PUMP and DAMPER.SP = 100"),
    ],
)
def test_the_air_handler_follows_its_schedule_its_enthalpy_damper_and_its_night_purge(
    process, plant, clock, start, wanted
):
    files = {path.name: path.read_bytes() for path in (data_files.EXAMPLES / "hvac").glob("*.*") if path.is_file()}
    lines = [f"CLOCK {clock}", "START ROOM.3.TEMP 76", f"AT 0s -> JAM {start}", f'OBJECTIVE "x" END {wanted}']
    lines += [*(f"START {group} ON" for group in ("SCHEDULE", "ECONOMISER", "RESET")), "DURATION 15s"]
    bench = process(plant({**only(""), **files, "a.scenario": "\n".join(lines)}))
    bench.flag = "TEST 1"
    for line in ('TRAIN "a" 0 0 0', "SPEED MAX", "AWAIT 15.5", "REVIEW 0"):
        assert not bench.ask(line).reason
    assert any('"MET"' in line for line in bench.lines[-10:])


def test_a_row_with_for_stands_for_many(plant):
    rows = "name,for,link,address\nK$(S).$(k),s=08..10 k=A|B,calc,$(s) + 1\n"
    parameters = load(plant(only(rows)))[0].plant.parameters
    assert [(p.name, p.address) for p in parameters][::5] == [("K08.A", "08 + 1"), ("K10.B", "10 + 1")]
    for cell, fault in (("n=1..999999999", "past the limit"), ("m=1..2", "no key n"), ("n=5..1", "backwards")):
        assert fault in load(plant(only(f"name,for,link\nP$(n),{cell},sim")))[1][0]


def test_another_example_is_chosen_by_touch(console, plant):
    operator = console(plant(), examples=True)
    operator.tap(operator.window.header.example)
    operator.until(
        lambda: [key.label for key in operator.window.keypad.choices] == ["boiler", "furnace", "hvac", "linac"]
    )
    operator.tap(operator.window.keypad.choices[3])
    with operator.qtbot.waitSignal(operator.window.left):
        operator.do("ENTER")
    assert operator.window.next_example == "linac"
