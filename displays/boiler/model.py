"""A gas-fired drum boiler that makes 38 t/h of saturated steam at 42 bar, with its controls and its protection.

The drum, its water and its metal share one temperature, which sets the pressure. Steam bubbles under the surface
take up room, so the level swells when more steam is drawn and shrinks when cold feed water collapses them.
Flows are in t/h, pressures in bar gauge, heat in MW and time in seconds.
"""

import math
import random
from typing import Any

from console.api import Model, Refused, Values

SHUTDOWN, STARTUP, CONTROL = range(3)
OPERATOR, LOW_LEVEL, HIGH_LEVEL, HIGH_PRESSURE, FAN_STOPPED, LOW_OXYGEN = range(1, 7)
CAUSES = ("", "", "the drum level is low", "the drum level is high", "the pressure is high", "the fan is stopped", "")

AMBIENT, FEED_TEMP = 20.0, 105.0  # °C
WATER_HEAT = 4.4  # MJ/(t K)
STEAM_ENTHALPY = 2800.0  # MJ/t, nearly the same at any pressure here
METAL_HEAT = 20.0  # MJ/K
HEATING_VALUE = 38_000.0  # MJ/t
FULL_FUEL, FULL_AIR, AIR_PER_FUEL = 4.0, 70.0, 13.5
LOW_FIRE, LOW_AIR, PURGE_AIR = 10.0, 15.0, 45.0  # % of valve or damper
PURGE_TIME = 30.0
NORMAL_VOLUME, SURFACE = 15.0, 8.0  # m³ under the zero mark, m²
RATED_STEAM, RATED_HEAT = 38.0, 25.0
WARMING_RATE = 8.0  # K/min, during start-up
LOOP_OF = {"FEED.OUT": "LEVEL.MODE", "FUEL.OUT": "PRESSURE.MODE", "AIR.OUT": "OXYGEN.MODE"}


def clamp(x: float, low: float, high: float) -> float:
    return low if x < low else high if x > high else x


def lag(present: float, target: float, seconds: float, dt: float) -> float:
    return present + (target - present) * dt / (seconds + dt)


def stroke(position: float, demand: float, seconds: float, dt: float) -> float:
    """An actuator that takes this long from shut to open."""
    step = 100 * dt / seconds
    return position + clamp((demand - position) * min(dt, 1), -step, step) if abs(demand - position) > 0.01 else demand


def saturation_pressure(temperature: float) -> float:
    return max((temperature / 100) ** 4 - 1, 0.0)


def density(temperature: float) -> float:
    return 1.0 - 3.2e-6 * temperature**2


class Loop:
    """A PI controller in the velocity form. It works from the present output, so MANUAL to AUTO is bumpless."""

    def __init__(self, gain: float, reset: float) -> None:
        self.gain, self.reset = gain, reset
        self.before: tuple[float, float] | None = None

    def change(self, error: float, feedforward: float, dt: float) -> float:
        last_error, last_feedforward = self.before or (error, feedforward)
        self.before = error, feedforward
        return self.gain * (error - last_error + error * dt / self.reset) + feedforward - last_feedforward


class Boiler(Model):
    def __init__(self, values: Values) -> None:
        pressure = values["DRUM.PRESSURE"]
        self.temperature = 100 * (pressure + 1) ** 0.25 if pressure > 0.05 else min(values["DRUM.TEMP"], 100)
        self.warming = values["DRUM.HEATING"]
        self.steam, self.feed = values["STEAM.FLOW"], values["FEED.FLOW"]
        self.oxygen, self.furnace, self.flue = values["FLUE.OXYGEN"], values["FURNACE.TEMP"], values["FLUE.TEMP"]
        self.heat = self.heat_released(values["FUEL.FLOW"], values["AIR.FLOW"])
        self.pumps = [float(values["PUMP.A"]), float(values["PUMP.B"])]
        self.fan = float(values["FAN"])
        self.bubbles = self.settled_bubbles(self.steam)
        self.level = values["DRUM.LEVEL"]
        self.mass = (NORMAL_VOLUME + self.level / 1000 * SURFACE - self.bubbles) * density(self.temperature)
        self.feed_trim = 0.0
        self.feed_loop, self.pressure_loop, self.oxygen_loop = Loop(0.5, 2), Loop(9, 150), Loop(0.5, 8)
        self.noise = random.Random(1)

    @property
    def pressure(self) -> float:
        return saturation_pressure(self.temperature)

    def heat_released(self, fuel: float, air: float) -> float:
        """What reaches the water: fuel that has air to burn in, less what leaves by the stack."""
        burnt = min(fuel, air / AIR_PER_FUEL)
        return (burnt * HEATING_VALUE * 0.94 - (air + fuel) * 1.1 * (self.flue - AMBIENT)) / 3600

    def settled_bubbles(self, steam: float) -> float:
        boiling = 0.9 * steam / RATED_STEAM + 0.25 * max(self.heat, 0) / RATED_HEAT - 0.15 * self.feed / RATED_STEAM
        return 0.9 * max(boiling, 0) * clamp((self.temperature - 95) / 60, 0, 1)

    def write(self, values: Values, name: str, value: Any) -> None:
        if name in LOOP_OF and values[LOOP_OF[name]]:
            raise Refused("its loop is in AUTO")
        if name == "BURNER" and value and not values["BURNER"]:
            self.permit_lighting(values)
        elif name == "BOILER.MODE" and value == CONTROL != values[name]:
            if not values["BURNER"] or self.pressure < 30:
                raise Refused("CONTROL needs the burner lit and at least 30 bar")
            values["BLOWDOWN"] = 0
        elif name == "TRIP" and value:
            self.trip(values, OPERATOR)
        elif name == "TRIP" and (cause := self.unsafe(values, fired=False)):
            raise Refused(CAUSES[cause])

    def permit_lighting(self, values: Values) -> None:
        checks = (
            (values["TRIP"], "the boiler is tripped"),
            (values["BOILER.MODE"] == SHUTDOWN, "the boiler's mode is SHUTDOWN"),
            (self.unsafe(values, fired=True), CAUSES[self.unsafe(values, fired=True)]),
            (values["PURGE.LEFT"] > 0, f"the purge has {math.ceil(values['PURGE.LEFT'])} s to go"),
            (values["FUEL.OUT"] > 2 * LOW_FIRE, "the fuel valve is not at low fire"),
        )
        for failed, reason in checks:
            if failed:
                raise Refused(reason)

    def unsafe(self, values: Values, *, fired: bool) -> int:
        if abs(self.level) > 200:
            return LOW_LEVEL if self.level < 0 else HIGH_LEVEL
        if self.pressure > 50:
            return HIGH_PRESSURE
        if fired and not values["FAN"]:
            return FAN_STOPPED
        return LOW_OXYGEN if fired and values["BURNER"] and self.oxygen < 0.5 else 0

    def trip(self, values: Values, cause: int) -> None:
        if not values["TRIP"]:
            values["TRIP.CAUSE"] = cause
        values["TRIP"], values["BURNER"], values["BOILER.MODE"] = 1, 0, SHUTDOWN

    def step(self, values: Values, dt: float) -> None:
        if values["BURNER"] and (cause := self.unsafe(values, fired=True)):
            self.trip(values, cause)
        if not values["TRIP"]:
            values["TRIP.CAUSE"] = 0
        if values["BOILER.MODE"] == CONTROL and not values["BURNER"]:
            values["BOILER.MODE"] = SHUTDOWN
        self.control(values, dt)
        self.fire(values, dt)
        self.pump(values, dt)
        self.balance(values, self.draw_steam(values, dt), dt)

    def control(self, values: Values, dt: float) -> None:
        mode, lit = values["BOILER.MODE"], values["BURNER"]
        # Three-element level control: the feed follows the steam, and the level trims the difference.
        error = values["LEVEL.SP"] - self.level - values.bias("DRUM.LEVEL")
        if abs(error) < 25:
            self.feed_trim = clamp(self.feed_trim + 0.0008 * error * dt, -2, 14)
        wanted = self.steam + clamp(0.14 * error, -20, 15) + self.feed_trim
        change = self.feed_loop.change(wanted - self.feed, 0, dt)
        if values["LEVEL.MODE"]:
            values["FEED.OUT"] = clamp(values["FEED.OUT"] + change, 0, 100)
            if mode == STARTUP:  # warming water expands, so the loop drains what it cannot boil off
                values["BLOWDOWN"] = error < (-15 if values["BLOWDOWN"] else -45)

        change = self.pressure_loop.change(values["PRESSURE.SP"] - self.pressure, 1.75 * self.steam, dt)
        if mode == STARTUP:
            wanted = clamp(1.5 * (values["PRESSURE.SP"] - self.pressure), -2, WARMING_RATE)
            change = 0.08 * (wanted - self.warming) * dt
        if mode == SHUTDOWN and lit:  # the fire is run down before it is put out, in AUTO or MANUAL
            values["FUEL.OUT"] = max(values["FUEL.OUT"] - 1.2 * dt, LOW_FIRE)
            values["BURNER"] = values["FUEL.VALVE"] > LOW_FIRE + 1
        elif values["PRESSURE.MODE"]:
            values["FUEL.OUT"] = clamp(values["FUEL.OUT"] + change, LOW_FIRE, 100) if lit else LOW_FIRE

        # Air leads the fuel up and follows it down, so the fire is never starved.
        firing = max(values["FUEL.OUT"], values["FUEL.VALVE"])
        needed = firing * FULL_FUEL * AIR_PER_FUEL / FULL_AIR * 20.9 / (20.9 - values["OXYGEN.SP"])
        change = self.oxygen_loop.change(values["OXYGEN.SP"] - self.oxygen, needed, dt)
        if values["OXYGEN.MODE"]:
            trimmed = clamp(values["AIR.OUT"] + change, 0.97 * needed, 1.1 * needed)
            values["AIR.OUT"] = clamp(trimmed, LOW_AIR, 100) if lit else PURGE_AIR

    def fire(self, values: Values, dt: float) -> None:
        lit = values["BURNER"]
        self.fan = lag(self.fan, values["FAN"], 3, dt)
        damper = values["AIR.DAMPER"] = stroke(values["AIR.DAMPER"], values["AIR.OUT"], 12, dt)
        air = FULL_AIR * damper / 100 * self.fan
        allowed = values["FUEL.OUT"]
        if values["OXYGEN.MODE"]:
            allowed = min(allowed, 100 * air / (1.08 * AIR_PER_FUEL * FULL_FUEL))
        valve = values["FUEL.VALVE"] = stroke(values["FUEL.VALVE"], allowed, 30, dt) if lit else 0.0
        fuel = FULL_FUEL * valve / 100
        if lit or air < 0.3 * FULL_AIR:
            values["PURGE.LEFT"] = PURGE_TIME
        else:
            values["PURGE.LEFT"] = max(values["PURGE.LEFT"] - dt, 0.0)
        load = fuel / 2.72
        self.oxygen = lag(self.oxygen, 20.9 * clamp(1 - fuel * AIR_PER_FUEL / max(air, 0.1), 0, 1), 6, dt)
        self.furnace = lag(self.furnace, self.temperature + 656 * math.sqrt(load), 20, dt)
        self.flue = lag(self.flue, AMBIENT + 0.42 * (self.temperature - AMBIENT) + 49 * load, 40, dt)
        self.heat = lag(self.heat, self.heat_released(fuel, air), 8, dt)
        values["FUEL.FLOW"], values["AIR.FLOW"] = self.measured(fuel, 0.003), self.measured(air, 0.05)
        values["FLUE.OXYGEN"], values["FLUE.TEMP"] = self.measured(self.oxygen, 0.012), self.flue
        values["FURNACE.TEMP"] = self.furnace

    def pump(self, values: Values, dt: float) -> None:
        self.pumps = [
            lag(speed, values[name], 2, dt) for speed, name in zip(self.pumps, ("PUMP.A", "PUMP.B"), strict=True)
        ]
        self.pumps = [speed if speed > 0.001 else 0.0 for speed in self.pumps]
        valve = values["FEED.VALVE"] = stroke(values["FEED.VALVE"], values["FEED.OUT"], 15, dt)
        # The pumps' curve, head = shut-off - droop × flow², meets the valve's, flow = k × √(head - drum).
        shares = [speed**4 for speed in self.pumps]
        total, k = sum(shares), 14.8 * valve / 100
        shut_off, droop = 66 * max(self.pumps) ** 2, 0.0055 / max(total, 1) ** 2
        self.feed = k * math.sqrt(max(shut_off - self.pressure, 0) / (1 + droop * k * k))
        values["FEED.PRESSURE"] = shut_off - droop * self.feed**2
        flow = values["FEED.FLOW"] = self.measured(self.feed, 0.06)
        for name, share in zip(("PUMP.A.FLOW", "PUMP.B.FLOW"), shares, strict=True):
            values[name] = flow * share / total if total else 0.0

    def draw_steam(self, values: Values, dt: float) -> float:
        """Returns all the steam that leaves the drum."""
        mode, pressure, valve = values["BOILER.MODE"], self.pressure, values["STEAM.VALVE"]
        capacity = 1.53 * pressure
        demand = values["STEAM.DEMAND"] * clamp((pressure - 22) / 8, 0, 1) if mode == CONTROL else 0.0
        seconds = 150 if mode == CONTROL else 70 if values["BURNER"] else 12
        valve = values["STEAM.VALVE"] = stroke(valve, min(100 * demand / max(capacity, 1), 100), seconds, dt)
        vent = values["VENT.VALVE"] = stroke(values["VENT.VALVE"], 100 * (mode == STARTUP and values["BURNER"]), 15, dt)
        lifted = values["SAFETY.VALVE"] = pressure > (48.5 if values["SAFETY.VALVE"] else 51)
        values["STEAM.FLOW"] = self.measured(capacity * valve / 100, 0.06)
        self.steam = capacity * valve / 100 + 0.16 * pressure * vent / 100 + 45 * lifted
        return float(self.steam)

    def balance(self, values: Values, steam: float, dt: float) -> None:
        drained = (6 + 0.15 * self.pressure) * values["BLOWDOWN"]
        self.mass = clamp(self.mass + (self.feed - steam - drained) / 3600 * dt, 2, 20)
        water = WATER_HEAT * self.temperature
        taken = (steam * (STEAM_ENTHALPY - water) + self.feed * (water - WATER_HEAT * FEED_TEMP)) / 3600
        rate = (self.heat - taken - 0.001 * (self.temperature - AMBIENT)) / (self.mass * WATER_HEAT + METAL_HEAT)
        self.temperature += rate * dt
        self.warming = lag(self.warming, 60 * rate, 4, dt)
        self.bubbles = lag(self.bubbles, self.settled_bubbles(steam), 6, dt)
        self.level = 1000 * (self.mass / density(self.temperature) + self.bubbles - NORMAL_VOLUME) / SURFACE
        values["DRUM.LEVEL"] = clamp(self.level + self.noise.gauss(0, 0.2), -250, 250)
        values["DRUM.PRESSURE"], values["DRUM.TEMP"] = self.pressure, self.temperature
        values["DRUM.HEATING"] = self.warming

    def measured(self, true: float, sigma: float) -> float:
        return max(true + self.noise.gauss(0, sigma), 0.0) if true > 10 * sigma else true
