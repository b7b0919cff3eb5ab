"""The example behaves like a boiler."""

import pytest

from console import data_files


@pytest.fixture
def boiler(process):
    return process(data_files.EXAMPLES / "boiler")


def test_it_starts_in_balance(boiler):
    boiler.run(120)
    assert boiler["DRUM.PRESSURE"] == pytest.approx(42, abs=0.1)
    assert boiler["DRUM.LEVEL"] == pytest.approx(0, abs=2)
    assert boiler["FEED.FLOW"] == pytest.approx(boiler["STEAM.FLOW"], abs=0.5)
    assert 84 < boiler["EFFICIENCY"] < 90


@pytest.mark.parametrize(("demand", "sign"), [(46, 1), (30, -1)])
def test_the_level_first_swells_or_shrinks_against_the_mass_balance(boiler, demand, sign):
    boiler.set("LEVEL.MODE", 0)
    boiler.set("STEAM.DEMAND", demand)
    boiler.run(25)
    assert sign * boiler["DRUM.LEVEL"] > 8
    boiler.run(180)
    assert sign * boiler["DRUM.LEVEL"] < -10


def test_the_loops_hold_their_set_points_after_a_change_of_load(boiler):
    boiler.set("STEAM.DEMAND", 28)
    boiler.set("OXYGEN.SP", 4)
    boiler.run(600)
    assert boiler["DRUM.PRESSURE"] == pytest.approx(42, abs=0.2)
    assert boiler["DRUM.LEVEL"] == pytest.approx(0, abs=10)
    assert boiler["FLUE.OXYGEN"] == pytest.approx(4, abs=0.1)


def test_an_output_belongs_to_its_loop_until_manual(boiler):
    assert "AUTO" in boiler.refused("SET FUEL.OUT 50")
    boiler.set("PRESSURE.MODE", 0)
    boiler.set("FUEL.OUT", 50)
    boiler.run(90)
    assert boiler["DRUM.PRESSURE"] < 39


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"PUMP.A": 0}, 2),
        ({"LEVEL.MODE": 0, "FEED.OUT": 100, "PUMP.B": 1}, 3),
        ({"PRESSURE.MODE": 0, "FUEL.OUT": 100, "STEAM.DEMAND": 15}, 4),
        ({"FAN": 0}, 5),
        ({"OXYGEN.MODE": 0, "AIR.OUT": 40}, 6),
    ],
)
def test_each_danger_trips_the_burner(boiler, changes, cause):
    for name, value in changes.items():
        boiler.set(name, value)
    boiler.run(240)
    assert (boiler["TRIP"], boiler["TRIP.CAUSE"], boiler["FUEL.FLOW"]) == (1, cause, 0)


def test_either_pump_can_feed_it(boiler):
    boiler.set("PUMP.B", 1)
    boiler.run(10)
    boiler.set("PUMP.A", 0)
    boiler.run(60)
    assert (boiler["PUMP.A.FLOW"], boiler["PUMP.B.FLOW"]) == pytest.approx((0, 38), abs=1)


def test_it_shuts_down_and_starts_up_again_through_its_interlocks(boiler):
    boiler.set("BOILER.MODE", 0)
    boiler.run(60)
    assert (boiler["BURNER"], boiler["TRIP"]) == (0, 0)
    assert "burner lit" in boiler.refused("SET BOILER.MODE 2")
    assert "SHUTDOWN" in boiler.refused("SET BURNER 1")
    boiler.set("BOILER.MODE", 1)
    assert "purge" in boiler.refused("SET BURNER 1")
    boiler.run(45)
    boiler.set("BURNER", 1)
    boiler.run(200)
    boiler.set("BOILER.MODE", 2)
    boiler.run(300)
    assert (boiler["TRIP"], boiler["STEAM.FLOW"]) == pytest.approx((0, 38), abs=0.5)
