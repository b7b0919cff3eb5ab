"""Fuzzes one of the parsers with atheris: `python benchmarks/fuzz.py TARGET [--seconds 120]`.

It needs `pip install -c constraints.txt atheris`. Any exception but a clear refusal is a finding, and so is an input
that takes over 5 seconds. Each kind of finding is printed once, with its input, and the exit code is then 1.
"""

import argparse
import os
import random
import re
import shutil
import sys
import tempfile
import time
import traceback
from contextlib import suppress
from functools import partial
from pathlib import Path

import atheris

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT))
with atheris.instrument_imports(include=["console"]):
    from console.editing.preview import starting_readings
    from console.graphics.scene import Scene
    from console.language.expressions import Clock, clock_values
    from console.language.faults import InputError, Report
    from console.language.help import complete
    from console.plant.catalog import check_catalog, load_catalog
    from console.plant.plant import load_plant
    from console.plant.warnings import review
    from console.protocol import codec
    from console.station.terminal import Station
    from console.tcu import frames
    from console.tcu.sides import MasterSide
    from tests.support.bench import Bench
    from tests.support.plants import TANK, load, only, write_plant
    from tests.tcu.test_unit import Desk

NAMES = ["LEVEL", "FLOW.SP", "FLOW", "VALVE", "TEMP"]
ODD = [*'0 -1 1e308 -1e308 1e-320 nan inf 99999999999999999999 9**9**9 "" ( ) $(x) ² ٣ \0 .. %'.split(), "", "\n"]
WORD = re.compile(r'[\w.$°/-]+|"[^"\n]*"|\s|.')
FILES = {
    "display": "any.display",
    "background": "overview.background",
    "symbols": "any.symbols",
    "procedure": "any.procedure",
    "scenario": "any.scenario",
    "panel": "any.panel",
    "prompts": "any.prompts",
    "csv": "parameters.csv",
    "toml": "plant.toml",
}
REQUESTS = """SET 1 FLOW.SP 5 RATE 2; ADJUST 2 FLOW.SP 1 BOUNDED; PULSE 3 VALVE 1 1; ARM 4 SET VALVE 0; STOP 5
SUBSCRIBE 7 100 LEVEL; COPY 8 0 1; SPEED 9 2; AWAIT 10 5 LEVEL > 3 0; TRACK 11 LEVEL; RECALL 12; ALARMS 13; ACK 14 1
SHELVE 15 LEVEL 9; SERVICE 16 LEVEL OUT; LIMIT 17 LEVEL HI 3; HISTORY 18 LEVEL -60 0 9; EVENTS 19 -60 0 9 ALL; DROP 20
REPLAY 21 999999999; INJECT 22 "STICK%20LEVEL"; REVIEW 23 1; TAG 24 VALVE "a"; SEARCH 25 0 9 "a" WRITE; GET 6 LEVEL
FOLLOW 26 FLOW.SP
CLAIM 27 1 a "a" VALVE; STEER 28 1 "a"; UNCLAIM 29 1 a; DIAGNOSE 30 LEVEL; DATA 1 LEVEL=3?STALE; BEAT 1 2; OK 1 2 3"""


def quoted_in(page):
    return re.findall(r"`([^`\n]+)`", (ROOT / "docs" / page).read_text())


def shipped(suffix):
    """Stretches of the examples' files, with the tank's names for their own."""
    for path in [*ROOT.glob(f"displays/**/*.{suffix}"), *ROOT.glob(f"symbols/*.{suffix}")]:
        lines = re.sub(r"\b[A-Z]\w+\.[A-Z.]+\b", lambda _: random.choice(NAMES), path.read_text()).splitlines()
        yield from ("\n".join(lines[n : n + 12]) for n in range(0, min(len(lines), 96), 12))


def check_and_draw(folder):
    report = Report()
    plant = load_plant(folder, report)
    if plant.parameters or plant.sound:
        pages = check_catalog(catalog := load_catalog(plant, report), report)
        if not report.faults:
            review(catalog, pages, lambda text, size, _: len(text) * size / 2, report)
            for page in pages:
                scene = Scene(page, catalog.displays.artwork)
                scene.clock = clock_values(0.0, 1e9)
                scene.update(range(len(page.placements)), starting_readings(plant, {}, Clock(scene.clock)))


def file_target(folder, suffix):
    def read(data):
        (folder / FILES[suffix]).write_bytes(data)
        check_and_draw(folder)

    blocks = [
        b for page in ROOT.glob("docs/*/*.md") for b in re.findall(rf"(?s)```{suffix}\n(.*?)```", page.read_text())
    ]
    return read, [*blocks, *([TANK.format(link="sim")] if suffix == "csv" else shipped(suffix))]


def expression_target(folder):
    def read(data):
        text = data.decode(errors="replace").replace('"', '""')
        (folder / "parameters.csv").write_text(TANK.format(link="sim") + f'X,sim,,,,,,,,,,,,,"{text}",\n')
        check_and_draw(folder)

    return read, quoted_in("engineer/expressions.md") + quoted_in("engineer/symbols.md")


def command_target(folder):
    library = load(folder)[0].library

    def read(data):
        complete(library, line := data.decode(errors="replace"))
        command = library.parse_line(line)
        assert library.parse_line(command.text).text == command.text

    return read, [*quoted_in("reference/commands.md"), *"\n".join(shipped("procedure")).splitlines()]


def protocol_target(folder):
    bench = Bench(folder, folder / "data")

    def read(data):
        for line in ["HELLO opconsole 1", f"{flag} COPY 1 0 1", *data.decode("latin-1").split("\n")]:
            bench.tell(line)
        bench.run(0.1)
        while not bench._events.empty():
            bench.engine.handle(bench._events.get())
        bench.lines.clear()

    flag = codec.encode(codec.decode("BEAT"), 1)[0].split()[0]
    return read, [each + line for line in re.split("; |\n", REQUESTS) for each in ("", f"{flag} ")]


def station_target(_):
    def read(data):
        station = Station()
        station.feed(data.replace(b"\n", b"\r"), 0)
        for now, place in enumerate([(1, 1), (75, 46), (40, 20)]):
            station.touch(*place, now)
            station.lift()
        station.feed(b"\rST\r", 4)

    return read, [
        "\x1b[3;5H\x1b[31;5mA\x1b[2b",
        *(f"\x04AB,1,1\n{line}\n" for line in quoted_in("engineer/station.md")),
    ]


def tcu_target(_):
    def read(data):
        desk = Desk()
        desk.side.feed(data.replace(b"\n", b"\r"), 0)
        MasterSide(desk.unit).feed(data + frames.encode(data[:22].decode("ascii", "ignore")), 0)
        frames.Deframer(with_status=True).feed(data, 0)
        desk.wait(2)

    return read, [f"{line}\n" for line in quoted_in("engineer/tcu.md")] + ["TS 23 59 30 365\nLL 1 5 9\nSA 1\nHS 1 5\n"]


TARGETS = {
    "command": command_target,
    "expression": expression_target,
    "protocol": protocol_target,
    "station": station_target,
    "tcu": tcu_target,
    **{suffix: partial(file_target, suffix=suffix) for suffix in FILES},
}


def fuzz(scratch, target, seconds):
    read, seeds = TARGETS[target](write_plant(scratch / "plant", only(TANK.format(link="sim"), overview_display="")))
    words, found, runs = sorted({word for seed in seeds for word in WORD.findall(seed)}), set(), 0
    (scratch / "corpus").mkdir()
    for number, seed in enumerate(seeds):
        (scratch / "corpus" / str(number)).write_text(seed)

    def mutate(data, most, seed):
        """Mostly by whole words, which get further than changed bytes do."""
        dice, parts = random.Random(seed), WORD.findall(data.decode(errors="replace")) or [""]
        if dice.random() < 0.2:
            return atheris.Mutate(data, most)
        for _ in range(dice.randint(1, 3)):
            at, new = dice.randrange(len(parts)), dice.choice(dice.choice((words, words, ODD, ODD, NAMES, seeds)))
            parts[at] = dice.choice((new, new, f"{parts[at]} {new}"))
        return "".join(parts).encode()[:most]

    def attempt(data):
        nonlocal runs
        runs, began = runs + 1, time.monotonic()
        try:
            with suppress(InputError):
                read(data)
            assert time.monotonic() < began + 5, "slow"
        except Exception as error:
            if (place := traceback.extract_tb(error.__traceback__)[-1][:2]) not in found:
                found.add(place)
                print(repr(data), traceback.format_exc(-3), sep="\n")
        if time.monotonic() > end:
            print(f"{target}: {runs} inputs, {len(found)} findings", flush=True)
            shutil.rmtree(scratch, ignore_errors=True)
            os._exit(bool(found))  # libFuzzer never returns

    end = time.monotonic() + seconds
    flags = ["-max_len=2000", "-verbosity=0", "-timeout=60", f"-artifact_prefix={scratch}/"]
    atheris.Setup([sys.argv[0], *flags, str(scratch / "corpus")], attempt, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("target", choices=TARGETS)
    parser.add_argument("--seconds", type=float, default=120)
    options = parser.parse_args()
    fuzz(Path(tempfile.mkdtemp(prefix="opconsole-fuzz-")), options.target, options.seconds)
