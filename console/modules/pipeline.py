"""Joins the five modules with their buffers, starts them and ends them."""

import logging
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path

from console.language.faults import Fault
from console.modules.alarm_cache import AlarmCache
from console.modules.buffer import BufferFull, CircularBuffer
from console.modules.command_processor.login import Credentials
from console.modules.command_processor.processor import Processor, Timeouts
from console.modules.compose_command.composer import Composer
from console.modules.distribute_commands.distributor import Distributor
from console.modules.format_display.formatter import Formatter
from console.modules.graphics_driver.driver import Driver
from console.modules.messages import Core, Line, Mode, Post, Tone
from console.modules.thread import ModuleThread
from console.modules.variable_table import VariableTable
from console.painting.tone import Speaker
from console.plant.catalog import Catalog
from console.plant.file_digests import loaded_digests, other_digests
from console.protocol.access import SignIn
from console.protocol.transports.channels import ChildChannel, Opener
from console.protocol.transports.connection import Connection
from console.protocol.transports.urls import opener_for

NAMES = ("COMPOSE COMMAND", "DISTRIBUTE COMMANDS", "COMMAND PROCESSOR", "FORMAT DISPLAY", "GRAPHICS DRIVER")
STOP_TIMEOUT = 8.0
WRITE_TIMEOUT = 3.0
log = logging.getLogger(__name__)
_abandoned: list[ModuleThread] = []  # Qt aborts the program if a running thread's object is freed


@dataclass(frozen=True)
class Setup:
    """Everything that a console is started with."""

    catalog: Catalog
    data: Path
    connect: str | None = None  # the URL of a process; without one the console starts its own
    sound: bool = True
    faults: tuple[Fault, ...] = ()  # those that disable only a part of the plant
    mode: Mode = field(default_factory=Mode)  # the mode to start in
    attended: bool = True  # a person is at the screen, so a learned procedure is shown before it is saved
    still: bool = False  # the simulated plant's clock stands still until a command waits on it
    devices: bool = True  # the plant's input devices are read
    kiosk: bool = False
    sign_in: SignIn | None = None
    offline: bool = False  # the console's own process simulates all equipment
    examples: bool = False  # the EXAMPLE command may switch to another example plant


class Pipeline:
    def __init__(self, setup: Setup, theme: str) -> None:
        plant, library, clock = setup.catalog.plant, setup.catalog.library, time.monotonic
        self.buffers = [CircularBuffer(name) for name in (*NAMES, "the window")]
        self.compose, self.distribute, process, self.format, self.driver, self.window = self.buffers
        post = Post(*(buffer.put for buffer in self.buffers))
        self.table, self.alarms = VariableTable(), AlarmCache()
        setup.catalog.procedures.use_data_folder(setup.data)
        self._speaker = Speaker()

        def sound(tone: Tone) -> None:
            if setup.sound and (plant.settings.console.tone or tone.pitch != Tone(0).pitch):  # alarms sound regardless
                self._speaker.play(tone.milliseconds, tone.pitch, tone.times)

        self.connection = Connection(_opener(setup), lambda event: process.put(event, timeout=3600))
        loaded = loaded_digests(plant)
        credentials = Credentials(setup.sign_in, plant.settings.access.idle, lambda: {**other_digests(plant), **loaded})
        timeouts, mode = _timeouts(setup), setup.mode
        self._processor = Processor(
            plant.parameters, self.table, self.alarms, post, self.connection, timeouts, mode, clock, credentials
        )
        distributor = Distributor(
            setup.catalog,
            setup.data,
            self.table,
            self.alarms,
            post,
            setup.mode,
            clock,
            attended=setup.attended,
            switches_examples=setup.examples,
        )
        cores: list[Core] = [
            Composer(library, self.table, post, plant.settings.console, clock),
            distributor,
            self._processor,
            Formatter(setup.catalog, self.table, self.alarms, post, setup.data, setup.mode, clock),
            Driver(post, theme, sound, clock),
        ]
        self.modules = [
            ModuleThread(inbox, core, onward.put, self.window.put)
            for core, inbox, onward in zip(cores, self.buffers, self.buffers[1:], strict=False)
        ]

    def start(self) -> None:
        for module in self.modules:
            module.start()

    def stop(self) -> None:
        """Ends the modules from first to last, so that the release of whatever is held still reaches the equipment."""
        self.window.close()
        try:
            self.compose.put(Line("CANCEL"), timeout=0)
        except BufferFull:
            log.error("the console is stuck, and could not release a button that may be held")
        for module in self.modules:
            deadline = time.monotonic() + WRITE_TIMEOUT
            while module.core is self._processor and self._writing(module) and time.monotonic() < deadline:
                time.sleep(0.01)
            module.quit()
            if not module.wait(int(STOP_TIMEOUT * 1000)):
                log.error("%s did not end", module.objectName())
                module.inbox.close()
                _abandoned.append(module)
        self.connection.stop()
        self._speaker.close()

    def _writing(self, module: ModuleThread) -> bool:
        return module.isRunning() and (module.busy or self._processor.writes_outstanding)


def _opener(setup: Setup) -> Opener:
    if setup.connect:
        return opener_for(setup.connect, (setup.catalog.plant.folder.root, setup.data))
    # -P keeps the working folder off the child's path: a plant or a folder called `console` must not be imported.
    arguments = [sys.executable, "-P", "-m", "console.process", str(setup.catalog.plant.folder.root), str(setup.data)]
    flags = ["--offline"] if setup.offline else ["--test" if setup.mode.copy else "--still"] * setup.still
    return lambda: ChildChannel([*arguments, *flags])


def _timeouts(setup: Setup) -> Timeouts:
    slowest = max((link.timeout for link in setup.catalog.plant.settings.links.values()), default=0.0)
    serial = (setup.connect or "").startswith("serial:")
    return Timeouts(5.0 if setup.connect else 60.0, 10 + 5 * slowest, serial)
