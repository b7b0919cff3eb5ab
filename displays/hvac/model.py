"""A double-duct air handler and four of the rooms that it serves.

One fan blows through a hot deck and a cold deck, and each room's thermostat mixes the two. The building answers some
ten times faster than a real one. Temperatures are in °F, air in cubic feet a minute, water in gallons a minute.
"""

from typing import Any

from console.api import Model, Values

FULL_AIR, AIR_HEAT = 40_000.0, 1.08  # the second in BTU/h for each cfm and °F
LATENT, STEAM_HEAT, POUNDS_PER_GALLON = 1.25, 970.0, 8.34
THERMOSTAT, THROTTLING, STRUCTURE = 72.0, 4.0, 76.0
# For each room: what it loses to the weather, and in °F of supply air, what its machines and its people add.
ROOMS = ((0.40, 0.2, 1.5), (0.20, 0.6, 5.0), (0.08, 0.3, 11.0), (0.08, 1.6, 6.0))
# What the local controllers do while a set point of the unit is in manual.
LOCAL = {
    "HOT.SP": 100,
    "COLD.SP": 52,
    "HW.SP": 160,
    "CHW.SP": 42,
    "DAMPER.SP": 20,
    "FAN.CMD": 0,
    "CHW.CMD": 0,
    "HW.CMD": 0,
}


def clamp(x: float, low: float, high: float) -> float:
    return low if x < low else high if x > high else x


class AirHandler(Model):
    def write(self, values: Values, name: str, value: Any) -> None:
        """In test mode there is no unit, so this plays its part."""
        if name in LOCAL:
            values[f"{name}.MODE"] = 1
        elif (point := name.removesuffix(".MODE")) in LOCAL and not value:
            values[point] = LOCAL[point]

    def step(self, values: Values, dt: float) -> None:
        def approach(name: str, target: float, seconds: float) -> float:
            values[name] += (target - values[name]) * dt / (seconds + dt)
            return float(values[name])

        for motor, command in (("FAN", "FAN.CMD"), ("CHW.PUMP", "CHW.CMD"), ("HW.PUMP", "HW.CMD")):
            values[motor] = not values[command]
        fan, chilling, heating = values["FAN"], values["CHW.PUMP"], values["HW.PUMP"]
        air, outside = 1000 * approach("AIR.FLOW", FULL_AIR / 1000 * fan, 4), values["OUTSIDE.TEMP"]
        rooms = [values[f"ROOM.{n}.TEMP"] for n in range(1, 5)]
        fresh = approach("DAMPER", values["DAMPER.SP"], 8) / 100
        back = approach("RETURN.TEMP", sum(rooms) / 4 + 1, 20)
        mixed = approach("MIXED.TEMP", back + (outside - back) * fresh * fan + fan, 6)
        approach("RETURN.RH", clamp(48 + 0.25 * fresh * (values["OUTSIDE.RH"] - 48) - 4 * chilling, 25, 75), 120)

        chilled = approach("CHW.SUPPLY", values["CHW.SP"] if chilling else 62, 25 if chilling else 300)
        hot_water = approach("HW.SUPPLY", values["HW.SP"] if heating else 90, 25 if heating else 300)
        coldest, hottest = min(chilled + 6, mixed), max(hot_water - 30, mixed)
        cold = approach("COLD.DECK", clamp(values["COLD.SP"], coldest, mixed) if chilling else mixed, 15)
        hot = approach("HOT.DECK", clamp(values["HOT.SP"], mixed, hottest) if heating else mixed, 15)

        hot_share, people = 0.0, values["PEOPLE"] / 100
        for n, (room, (leak, machines, crowd)) in enumerate(zip(rooms, ROOMS, strict=True), 1):
            mix = approach(f"ROOM.{n}.MIX", 100 * clamp(0.5 - (room - THERMOSTAT) / THROTTLING, 0, 1), 10) / 100
            blown = air / FULL_AIR * (cold + (hot - cold) * mix - room)
            gain = blown + leak * (outside - room) + 0.25 * (STRUCTURE - room) + machines + crowd * people
            values[f"ROOM.{n}.TEMP"], hot_share = room + gain * dt / 500, hot_share + mix / 4

        tons = LATENT * AIR_HEAT * air * (1 - hot_share) * max(mixed - cold, 0) / 12_000 * chilling
        steam = AIR_HEAT * air * hot_share * max(hot - mixed, 0) / STEAM_HEAT * heating
        flow = approach("CHW.FLOW", (20 + 2 * tons) * chilling, 3)
        approach("CHW.RETURN", chilled + 24 * tons / max(flow, 20), 5)
        approach("CONDENSATE.FLOW", steam / POUNDS_PER_GALLON / 60, 10)
        approach("COLD.VALVE", clamp(100 * tons / 90, 0, 100), 5)
        approach("HOT.VALVE", clamp(100 * steam / 1200, 0, 100), 5)
        approach("POWER", 2 + 34 * air / FULL_AIR + 7 * chilling + 4 * heating + 0.7 * tons, 3)
