import math
import statistics

import pytest

from tests.support.plants import only


@pytest.fixture
def simulate(plant, process):
    def start(expression, initial=0, limits=","):
        rows = f'name,link,access,initial,min,max,simulate\nX,sim,rw,0,,,\nY,sim,rw,{initial},{limits},"{expression}"'
        return process(plant(only(rows)))

    return start


def test_lag_covers_most_of_a_step_in_one_time_constant(simulate):
    bench = simulate("lag(X, 2)", initial=10)
    bench.set("X", 20)
    bench.run(2)
    assert bench["Y"] == pytest.approx(20 - 10 / math.e)


def test_integrate_starts_from_initial_and_does_not_wind_up(simulate):
    bench = simulate("integrate(X)", initial=40, limits="0,50")
    bench.set("X", 2)
    bench.run(3)
    assert bench["Y"] == pytest.approx(46)
    bench.run(60)
    bench.set("X", -1)
    bench.run(1)
    assert bench["Y"] == pytest.approx(49)
    bench.set("Y", 5)
    bench.run(1)
    assert bench["Y"] == pytest.approx(4)


def test_delay_repeats_its_input_later(simulate):
    bench = simulate("delay(X, 3)")
    bench.run(1)
    bench.set("X", 7)
    bench.run(2.9)
    assert bench["Y"] == 0
    bench.run(0.3)
    assert bench["Y"] == 7


def test_average_covers_its_window(simulate):
    bench = simulate("average(X, 4)")
    bench.run(10)
    bench.set("X", 8)
    bench.run(1)
    assert bench["Y"] == pytest.approx(2)


def test_noise_has_the_asked_spread(simulate):
    bench = simulate("noise(2)")
    bench.ask("SUBSCRIBE 0.1 Y")
    bench.run(200)
    assert statistics.stdev(reading.value for reading in bench.reported("Y")) == pytest.approx(2, rel=0.1)


def test_pid_reaches_its_set_point_and_takes_over_without_a_bump(plant, process):
    rows = """name,link,access,initial,min,max,simulate
    AUTO,sim,rw,0,,,
    PV,sim,r,60,,,"lag(2 * OUT, 5)"
    OUT,sim,rw,30,0,100,"pid(PV, 100, 0.5, 5) if AUTO else OUT"
    """
    bench = process(plant(only(rows)))
    bench.run(5)
    bench.set("AUTO", 1)
    bench.run(0.1)
    assert bench["OUT"] == pytest.approx(30, abs=1)
    bench.run(120)
    assert (bench["PV"], bench["OUT"]) == pytest.approx((100, 50), abs=0.01)


def test_rule_6_a_simulated_device_that_keeps_its_value_says_so(simulate):
    bench = simulate("max(Y, 5)", initial=5)
    assert bench.refused("SET Y -20") == "the change did not take: Y reads 5, not -20"


def test_a_bad_value_in_a_loop_does_not_latch(plant, process):
    bench = process(plant(only("name,link,access,initial,simulate\nX,sim,rw,1,\nA,sim,r,0,B * 0 + 1 / X\nB,sim,r,0,A")))
    bench.set("X", 0)
    bench.run(1)
    assert bench.quality("A") == "BAD"
    bench.set("X", 2)
    bench.run(1)
    assert (bench["A"], bench["B"]) == (0.5, 0.5)


MODEL = """\
from console.api import Model, Refused

class Rig(Model):
    def write(self, values, name, value):
        if name == "GEAR" and not values["VALVE"]:
            raise Refused("the valve is closed")

    def step(self, values, dt):
        values["level"] += dt * 10 / values["FLOW.SP"]
"""


def test_a_model_steps_and_interlocks_and_its_failure_makes_values_stale(plant, process, logged_errors):
    bench = process(plant({"model.py": MODEL}, settings='[simulator]\nmodel = "model.py"'))
    bench.run(1)
    assert bench["LEVEL"] == pytest.approx(42)
    assert bench.refused("SET GEAR 1") == "GEAR was not changed: the valve is closed"
    bench.set("FLOW.SP", 0)
    bench.run(1)
    assert bench.quality("LEVEL") == "STALE"
    assert any(line.startswith("LINK sim DOWN model.py:9: ZeroDivisionError") for line in bench.lines)
    assert "the model failed" in logged_errors.pop()
