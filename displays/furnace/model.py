"""A batch furnace that sinters ceramic pellets, and the gauge that measures them one by one.

The furnace heats and cools some fifty times faster than a real one, so that a batch takes a quarter of an hour.
Temperatures are in °C, pressures in kPa, densities in per cent of the theoretical, and time in seconds.
"""

import math
import random
from typing import Any

from console.api import Model, Refused, Values

LOADER, FURNACE, GAUGE, MOVING = range(4)
NO_GAS, ARGON, HYDROGEN = range(3)
GREEN, SINTERED, ACCEPTED, REJECTED = range(4)
PELLETS = [f"PELLET.{row}.{column}" for row in "ABCD" for column in range(1, 7)]
AMBIENT, ATMOSPHERE, AIR_OXYGEN = 25.0, 101.0, 209_000.0
GREEN_DENSITY, FULL_DENSITY, THEORETICAL = 55.0, 96.3, 10.96  # the last in g/cm³
GREEN_DIAMETER, GREEN_LENGTH = 6.0, 7.6
TRAVEL_TIME, MEASURING_TIME = 6.0, 1.5


def lag(present: float, target: float, seconds: float, dt: float) -> float:
    return present + (target - present) * dt / (seconds + dt)


def loss(temperature: float) -> float:
    """In kelvin a second, by conduction and radiation."""
    return 0.0012 * (temperature - AMBIENT) + 4 * (((temperature + 273) / 1973) ** 4 - 0.0005)


class Line(Model):
    def __init__(self, values: Values) -> None:
        self.noise = random.Random(1981)
        self.zones = [values[f"ZONE.{n}.TEMP"] for n in (1, 2, 3)]
        self.cores = [values["PELLET.TEMP"]] * 3
        self.densities = [values["PELLET.DENSITY"]] * 3
        self.resets = [0.0] * 3
        self.travel = self.measuring = 0.0
        gauged = ("DIAMETER", "LENGTH", "MASS", "DENSITY", "MEASURED", "ACCEPTED", "REJECTED", "GAUGE.BUSY")
        for name in ("BOAT", "TRIP", "BATCHES", *gauged, *PELLETS):  # so that a rehearsal knows them as modelled
            values[name] = values[name]

    def write(self, values: Values, name: str, value: Any) -> None:
        hot, sealed, pure = max(self.zones) > 150, not values["DOOR"], values["OXYGEN"] < 100
        through_door = FURNACE in (value, values["BOAT"]) or values["BOAT"] == MOVING
        interlocks = {
            "DOOR": (
                (value and (hot or values["HEATER"]), "the furnace is above 150 °C, or is being heated"),
                (value and values["GAS"] == HYDROGEN, "hydrogen is flowing"),
                (value and (values["PRESSURE"] < 95 or values["VACUUM.PUMP"]), "the chamber is under vacuum"),
                (not value and values["BOAT"] == MOVING, "the boat is moving"),
            ),
            "BOAT.TO": ((through_door and sealed, "the door is closed"), (self.measuring, "the gauge is busy")),
            "VACUUM.PUMP": ((value and not sealed, "the door is open"),),
            "GAS": ((value == HYDROGEN and not (sealed and pure), "the chamber has not been purged"),),
            "HEATER": (
                (value and values["TRIP"], "the furnace is tripped"),
                (value and not (sealed and pure), "the chamber has not been purged"),
                (value and values["WATER.FLOW"] < 20, "there is no cooling water"),
            ),
            "TRIP": ((not value and values["JACKET.TEMP"] > 60, "the jacket is still hot"),),
            "GAUGE.CYCLE": (
                (value and values["BOAT"] != GAUGE, "the boat is not at the gauge"),
                (value and self.measuring, "the gauge is busy"),
                (value and values["MEASURED"] >= len(PELLETS), "every pellet has been measured"),
            ),
        }
        for barred, reason in interlocks.get(name, ()) if value != values[name] else ():
            if barred:
                raise Refused(reason)
        if name == "GAUGE.CYCLE" and value:
            self.measuring, values["GAUGE.BUSY"] = MEASURING_TIME, 1

    def step(self, values: Values, dt: float) -> None:
        self.carry(values, dt)
        self.flush(values, dt)
        self.heat(values, dt)
        if self.measuring:
            self.measuring = max(self.measuring - dt, 0.0)
            if not self.measuring:
                self.measure(values)

    def carry(self, values: Values, dt: float) -> None:
        if values["BOAT"] == values["BOAT.TO"]:
            return
        values["BOAT"], self.travel = MOVING, self.travel + dt
        if self.travel >= TRAVEL_TIME:
            values["BOAT"], self.travel = values["BOAT.TO"], 0.0
            if values["BOAT"] == LOADER and self.densities[1] > GREEN_DENSITY + 1:  # it is emptied, and filled anew
                self.densities, values["MEASURED"] = [GREEN_DENSITY] * 3, 0
                values["BATCHES"] += 1
                values.update(dict.fromkeys(PELLETS, GREEN))

    def flush(self, values: Values, dt: float) -> None:
        pressure, oxygen, gas = values["PRESSURE"], values["OXYGEN"], values["GAS"]
        if values["DOOR"]:
            pressure, oxygen = ATMOSPHERE, lag(oxygen, AIR_OXYGEN, 3, dt)
        else:
            pressure = lag(pressure, 0.3, 3, dt) if values["VACUUM.PUMP"] else pressure
            added = min(9 * dt, ATMOSPHERE + 2 - pressure) if gas else 0.0
            swept = 0.02 * dt * (gas != NO_GAS)
            oxygen = 4 + (oxygen - 4) * pressure / (pressure + added + swept * pressure) + 0.02 * dt
            pressure += added
        values["PRESSURE"], values["OXYGEN"] = pressure, min(oxygen, AIR_OXYGEN)
        values["GAS.FLOW"] = lag(values["GAS.FLOW"], (60 if pressure < ATMOSPHERE else 12) * (gas != NO_GAS), 1, dt)

    def heat(self, values: Values, dt: float) -> None:
        if values["HEATER"] and (values["JACKET.TEMP"] > 80 or max(self.zones) > 1780):
            values["TRIP"] = 1
        values["HEATER"] = on = values["HEATER"] and not values["TRIP"]
        inside, mean, total = values["BOAT"] == FURNACE, sum(self.zones) / 3, 0.0
        for n, zone in enumerate(self.zones):
            name, leak = f"ZONE.{n + 1}.TEMP", (1.12, 1.0, 1.06)[n]  # the ends lose more
            error = values["TEMP.SP"] - zone - values.bias(name)
            self.resets[n] = min(max(self.resets[n] + 0.08 * error * dt, -10), 45) if on else 0.0
            values[f"ZONE.{n + 1}.POWER"] = min(max(loss(zone) / 0.13 + 2.5 * error + self.resets[n], 0), 100) * on
            power = values[f"ZONE.{n + 1}.POWER"]
            blown = 0.009 * (zone - AMBIENT) * values["COOLER"]
            zone = self.zones[n] = zone + (0.13 * power - leak * loss(zone) - blown + 0.02 * (mean - zone)) * dt
            core = self.cores[n] = lag(self.cores[n], zone if inside else AMBIENT, 14, dt)
            rate = math.exp(35_000 * (1 / 1973 - 1 / (core + 273))) / 52
            self.densities[n] += (FULL_DENSITY - self.densities[n]) * rate * dt
            values[name], total = zone + self.noise.gauss(0, 0.15), total + power
        values["PELLET.TEMP"], values["PELLET.DENSITY"] = self.cores[1], sum(self.densities) / 3
        values["POWER"] = 0.2 * total
        if values[PELLETS[-1]] == GREEN and self.densities[1] > 90:
            values.update({name: SINTERED for name in PELLETS if values[name] == GREEN})
        flow = values["WATER.FLOW"] = lag(
            values["WATER.FLOW"], (0, 40, 52)[int(values["PUMP.A"] + values["PUMP.B"])], 2, dt
        )
        jacket = values["JACKET.TEMP"]
        values["JACKET.TEMP"] = jacket + (0.13 * loss(mean) - (0.002 + 0.00095 * flow) * (jacket - 20)) * dt

    def measure(self, values: Values) -> None:
        index = int(values["MEASURED"])
        density = self.densities[index % 6 // 2] + self.noise.gauss(0, 0.35)
        density -= 3 * (self.noise.random() < 0.06)  # now and then one was badly pressed
        shrink = (GREEN_DENSITY / density) ** (1 / 3)
        diameter, length = GREEN_DIAMETER * shrink, GREEN_LENGTH * shrink + self.noise.gauss(0, 0.03)
        values["DIAMETER"], values["LENGTH"], values["DENSITY"] = diameter, length, density
        values["MASS"] = math.pi / 4 * diameter**2 * length / 1000 * THEORETICAL * density / 100
        good = values["DENSITY.LEAST"] <= density <= values["DENSITY.MOST"]
        values["ACCEPTED" if good else "REJECTED"] += 1
        values[PELLETS[index]], values["MEASURED"], values["GAUGE.BUSY"] = ACCEPTED if good else REJECTED, index + 1, 0
