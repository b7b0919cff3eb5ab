"""What the window does when a link, the process or one of its own modules fails."""

import gc
import signal
import threading

import pytest
from PySide6.QtCore import QObject, QThread

from console.graphics.scene import Scene
from console.modules.pipeline import NAMES


def test_five_threads_and_the_child_end_with_the_window(console, plant):
    before = set(threading.enumerate())
    rig = console(plant())
    modules, child = rig.window.session.pipeline.modules, rig.child
    assert [module.objectName() for module in modules if isinstance(module, QThread) and module.isRunning()] == list(
        NAMES
    )
    rig.window.close()
    assert not any(module.isRunning() for module in modules)
    assert child.poll() == 0
    assert not [thread for thread in set(threading.enumerate()) - before if not thread.name.startswith("Dummy")]


def test_rule_5_stopping_the_server_marks_the_values_and_starting_it_clears_them(console, plant, plc):
    rig = console(plant(link="plc", settings=plc.settings()))
    assert "STALE" not in rig.painted()
    plc.stop()
    rig.until(lambda: "STALE" in rig.painted() and rig.window.banner.conditions)
    assert rig.value("LEVEL") == "0.0 % (STALE)"
    assert rig.refused("SET FLOW.SP 3") == "not sent: link plc is down"
    assert "STALE" in rig.refused("WAIT UNTIL LEVEL = 0 TIMEOUT 200ms")
    plc.start()
    rig.until(lambda: "STALE" not in rig.painted() and not rig.window.banner.conditions)
    assert plc.writes == []


@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
def test_rule_5_when_the_process_dies_or_freezes_values_go_stale_and_it_is_restarted(console, plant, blow):
    rig = console(plant())
    rig.do('SET NOTE "kept"')
    child, seen = rig.child, set()
    rig.window.framed.connect(lambda _: seen.update(rig.painted()))
    child.send_signal(blow)
    rig.until(lambda: "STALE" in seen and "The process is running again" in rig.notices)
    rig.until(lambda: rig.window.header.mode == "SIMULATED" and "STALE" not in rig.painted())
    assert (child.poll(), rig.value("NOTE")) == (-signal.SIGKILL, "kept")


@pytest.mark.parametrize("index", range(5), ids=NAMES)
def test_an_exception_in_a_module_is_logged_and_shown_and_the_console_can_restart(console, plant, logged_errors, index):
    rig = console(plant())
    window = rig.window
    window.session.pipeline.modules[index].core.handle = lambda message: 1 / 0
    window.submit("DISPLAY other")
    rig.until(window.halt_screen.isVisible)
    assert window.halt_screen.cause == f"{NAMES[index]} failed: ZeroDivisionError: division by zero"
    assert "Traceback" in logged_errors.pop()
    assert (window.header.mode, rig.refused("SET FLOW.SP 3")[:8]) == ("HALTED", "not sent")
    rig.click(window.halt_screen.restart)
    rig.until(lambda: window.header.mode == "SIMULATED" and not window.halt_screen.isVisible())
    rig.do("SET FLOW.SP 3")
    rig.until(lambda: "3" in rig.painted())


def test_a_module_that_hangs_never_leaves_a_screen_that_looks_live(console, plant, logged_errors):
    rig = console(plant())
    core, unstuck = rig.window.session.pipeline.modules[3].core, threading.Event()
    tick = core.tick
    core.tick = lambda: unstuck.wait() and tick()
    try:
        rig.until(rig.window.halt_screen.isVisible)
    finally:
        unstuck.set()
    assert logged_errors.pop() == "FORMAT DISPLAY has stopped responding"
    rig.until(lambda: not rig.window.halt_screen.isVisible())
    assert rig.value("LEVEL") == "40.0 %"


def test_a_thousand_call_ups_leave_nothing_behind(console, plant):
    rig = console(plant(), size=(640, 400))
    pipeline, window = rig.window.session.pipeline, rig.window

    def visit(times):
        wanted = len(rig.answers) + 2 * times
        lines = iter(["BACK", "DISPLAY other"] * times)

        def next_line(_=None):
            if len(rig.answers) < wanted:
                window.submit(next(lines), window.session.new_ticket())

        window.session.answered.connect(next_line)
        next_line()
        rig.qtbot.waitUntil(lambda: len(rig.answers) == wanted, timeout=300_000)
        window.session.answered.disconnect(next_line)
        assert all(answer.ok for answer in rig.answers)
        rig.answers.clear()
        gc.collect()
        return len(gc.get_objects()), len(window.findChildren(QObject)), threading.active_count()

    rig.do("DISPLAY other")
    visit(1)  # PySide builds some of its classes at their first use
    before, after = visit(20), visit(500)
    assert after[0] - before[0] < 500
    assert after[1:] == before[1:]
    assert pipeline.modules[2].core._subscribed.names == {"GEAR"}
    assert sum(isinstance(item, Scene) and item.page.name == "other" for item in gc.get_objects()) == 1
