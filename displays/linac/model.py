"""A linear accelerator of 30 sectors with eight klystrons each, and two beam lines that take alternate pulses.

Each klystron adds energy by the root of its power and the cosine of its phase. A beam swings about the axis from
sector to sector, kicked by misalignments and by the correctors, and what strays too far is lost.
Energies are in MeV, positions in mm, magnet currents in A and time in seconds.
"""

import math
import random
from typing import Any

import numpy as np

from console.api import Model, Refused, Values

SECTORS = [f"S{number:02d}" for number in range(1, 31)]
FULL_POWER, FULL_GAIN, GUN_CURRENT = 24.0, 90.0, 40.0
QUAD_DESIGN, QUAD_TOP, REMANENCE = 120.0, 200.0, 2.0
TURN, DAMPING, APERTURE, ACCEPTANCE = math.radians(60), 0.85, 6.0, 420.0
ON, STANDBY, REDUCED, FAULT = range(4)
SECTORS_A_SECOND, ORBIT_PERIOD = 30, 0.5
WIRE_STOPS, SPOT, HALO = np.linspace(-10, 10, 161), 1.2, 0.01


class Quadrupole:
    """Its iron remembers. Three full cycles wipe that out, for as long as the current then only rises."""

    def __init__(self, field: float, conditioned: bool) -> None:
        self.field, self.conditioned = field, conditioned
        self.cycles, self.topped = 0, False

    def follow(self, current: float) -> None:
        before, self.field = self.field, min(max(self.field, current - REMANENCE), current + REMANENCE)
        if current > QUAD_TOP - 15:
            self.topped = True
        elif current < 15 and self.topped:
            self.cycles, self.topped = self.cycles + 1, False
        elif self.field < before and not self.topped and current > 15:
            self.cycles = 0
        self.conditioned = (self.conditioned or self.cycles >= 3) and (self.field >= before or current < 15)


class Linac(Model):
    def __init__(self, values: Values) -> None:
        self.noise = random.Random(1966)
        places = [f"{sector}.{line}" for line in "AB" for sector in SECTORS]
        self.errors = {f"{place}.{plane}": self.noise.gauss(0, 0.4) for place in places for plane in "XY"}
        self.quads = {place: Quadrupole(values[f"{place}.QUAD"], bool(values[f"{place}.IRON"])) for place in places}
        self.strengths = {f"{sector}.K{n}": self.noise.gauss(1, 0.015) for sector in SECTORS for n in range(1, 9)}
        self.gains = {sector: values[f"{sector}.GAIN"] for sector in SECTORS}
        self.time = self.scanned = 0.0
        self.traced = -ORBIT_PERIOD
        values["PROFILE.X"] = WIRE_STOPS
        for tube in self.strengths:  # so that a rehearsal knows them as modelled
            values[f"{tube}.FAULT"] = values[f"{tube}.FAULT"]

    def write(self, values: Values, name: str, value: Any) -> None:
        sector, _, item = name.partition(".")
        if item == "BEAM":
            self.traced = -ORBIT_PERIOD
        if item == "RESET" and value:
            if values[f"{sector}.WATER.FLOW"] < 200:
                raise Refused("the sector has no cooling water")
            values.update({f"{sector}.K{n}.FAULT": 0 for n in range(1, 9)})

    def step(self, values: Values, dt: float) -> None:
        self.time += dt
        while self.scanned + 1 <= self.time * SECTORS_A_SECOND + 1e-6:  # each sector has its turn once a second
            self.scan(values, SECTORS[int(self.scanned) % len(SECTORS)])
            self.scanned += 1
        energy = sum(self.gains.values()) + values["VERNIER"] + 25 * math.sin(self.time / 40)
        values["ENERGY"] = energy / 1000
        if self.time - self.traced >= ORBIT_PERIOD - 1e-6:
            self.traced = self.time
            for line in "AB":
                self.trace(values, line, energy - 1000 * values["ENERGY.SP"])

    def scan(self, values: Values, sector: str) -> None:
        pumps, flow = values[f"{sector}.PUMP.A"] + values[f"{sector}.PUMP.B"], values[f"{sector}.WATER.FLOW"]
        dry = flow < 120
        values[f"{sector}.WATER.FLOW"] = flow + ((0, 300, 380)[int(pumps)] - flow) * 0.35
        gain, running, faults = 0.0, 0, 0
        for n in range(1, 9):
            tube = f"{sector}.K{n}"
            on = values[f"{tube}.STATE"]
            if dry and on:
                values[f"{tube}.FAULT"] = 1
            fault = values[f"{tube}.FAULT"]
            volts = values[f"{tube}.VOLTS"] = 265.0 * self.strengths[tube] ** 0.4 if on and not fault else 0.0
            values[f"{tube}.POWER"] = FULL_POWER * (volts / 265) ** 2.5
            power = values[f"{tube}.POWER"]
            gain += FULL_GAIN * math.sqrt(power / FULL_POWER) * math.cos(math.radians(values[f"{tube}.PHASE"]))
            running, faults = running | bool(power) << n - 1, faults + fault
        values[f"{sector}.GAIN"] = self.gains[sector] = gain
        values[f"{sector}.STATUS"] = running
        values[f"{sector}.HEALTH"] = FAULT if faults else ON if running == 255 else REDUCED if running else STANDBY
        warm, load = values[f"{sector}.WATER.TEMP"], running.bit_count() / 8
        values[f"{sector}.WATER.TEMP"] = warm + 0.5 * load - (0.004 + flow / 3100) * (warm - 40)
        lost = values[f"{sector}.A.LOSS"] + values[f"{sector}.B.LOSS"]
        values[f"{sector}.VACUUM"] += (6 + 6 * load + 3 * lost - values[f"{sector}.VACUUM"]) * 0.1

    def trace(self, values: Values, line: str, off_energy: float) -> None:
        current, squares = GUN_CURRENT * values[f"{line}.BEAM"], 0.0
        phases = {"X": complex(0.3 * math.sin(self.time / 25), 0), "Y": complex(0.2 * math.sin(self.time / 33), 0)}
        swing = DAMPING * complex(math.cos(TURN), -math.sin(TURN))
        for sector in SECTORS:
            place, stray = f"{sector}.{line}", 0.0
            quad = self.quads[place]
            quad.follow(values[f"{place}.QUAD.SP"])
            values[f"{place}.QUAD"], values[f"{place}.IRON"] = quad.field, quad.conditioned
            for plane, phase in phases.items():
                phases[plane] = phase = (
                    phase + 1j * (self.errors[f"{place}.{plane}"] + values[f"{place}.{plane}COR"])
                ) * swing
                values[f"{place}.{plane}"] = phase.real if current > 0.5 else 0.0
                stray += phase.real**2
            kept = math.exp(-((stray / APERTURE**2) ** 2) - ((quad.field + REMANENCE - QUAD_DESIGN) / 70) ** 2)
            values[f"{place}.LOSS"], current = current * (1 - kept), current * kept
            values[f"{place}.CURRENT"], squares = current, squares + stray
        values[f"{line}.ORBIT"] = math.sqrt(squares / len(SECTORS)) * values[f"{line}.BEAM"]
        values[f"{line}.DELIVERED"] = current * math.exp(-((off_energy / ACCEPTANCE) ** 4))
        self.scan_wire(values, line, phases["X"].real + phases["X"].imag / 2)

    def scan_wire(self, values: Values, line: str, centre: float) -> None:
        """A core that the last quadrupole focuses, and a faint halo three times as wide."""
        width = SPOT * math.hypot(1, (self.quads[f"{SECTORS[-1]}.{line}"].field + REMANENCE - QUAD_DESIGN) / 20)
        core, halo = (np.exp(-(((WIRE_STOPS - centre) / w) ** 2) / 2) / w for w in (width, 3 * width))
        density = values[f"{line}.DELIVERED"] * ((1 - HALO) * core + HALO * halo) / math.sqrt(2 * math.pi)
        values[f"{line}.PROFILE"] = density.astype(np.float32)  # as a digitiser gives it, and half the size to store
