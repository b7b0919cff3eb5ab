import os

import pytest

from console.plant.reloading import Reloader
from tests.support.plants import OVERVIEW, at, load, procedures


def in_place(path, text):
    path.write_text(text)


def by_renaming(path, text):
    path.with_name("4913").write_text(text)
    path.rename(path.with_name(f"{path.name}~"))
    path.with_name("4913").rename(path)


def keeping_its_time(path, text):
    before = path.stat()
    path.with_name("new").write_text(text)
    os.utime(path.with_name("new"), ns=(before.st_atime_ns, before.st_mtime_ns))
    path.with_name("new").replace(path)


def look(reloader):
    assert reloader.look() is None
    return reloader.look()


@pytest.mark.parametrize("save", [in_place, by_renaming, keeping_its_time])
def test_a_save_is_seen_whichever_way_it_is_made(plant, save):
    reloader = Reloader(load(folder := plant({"other.display": "TITLE Old"}))[0])
    save(folder / "other.display", "TITLE Newer" if save is in_place else "TITLE New")
    reload = look(reloader)
    assert (reload.taken, reload.catalog.displays.page("other", {}, {}).title[:3]) == (["other.display"], "New")


def test_a_broken_file_holds_no_other_back_and_is_taken_once_another_mends_it(plant):
    reloader = Reloader(load(folder := plant({"s.symbols": ""}))[0])
    (folder / "other.display").write_text("a LEVEL DOT 0 0")
    (folder / "overview.display").write_text("TITLE Changed")
    reload = look(reloader)
    assert (reload.taken, reload.kept, str(reload.faults[0])[:30]) == (
        ["overview.display"],
        True,
        "other.display:1: no symbol DOT",
    )
    assert reload.catalog.displays.page("other", {}, {}).title == "Other"
    (folder / "s.symbols").write_text("DEFINE DOT\nDISC(0, 0, 5)\nEND")
    assert look(reloader).taken == ["other.display", "s.symbols"]
    (folder / "s.symbols").unlink()
    (folder / "parameters.csv").write_text("name,link")
    reload = look(reloader)
    assert (reload.taken, reload.kept, reload.needs_restart) == ([], True, ["parameters.csv"])


def test_rule_1_a_reload_shows_the_new_display_clears_the_selection_and_writes_nothing(console, plant, plc):
    folder = plant(
        {"b.background": 'TEXT(600, 0, "Old")', **procedures(job="SET FLOW.SP 1")},
        link="plc",
        settings=plc.settings("5s"),
    )
    rig = console(folder)

    def save(name, text, notice):
        rig.notices.clear()
        (folder / name).write_text(text)
        rig.until(lambda: any(notice in each for each in rig.notices))

    rig.do(f"TOUCH {at('open')}")
    save("overview.display", OVERVIEW.replace("label=Open", "label=Drain"), "Reloaded overview.display")
    assert ("Drain" in rig.painted(), rig.refused("ENTER")) == (True, "nothing is selected")
    save("overview.display", "\na LEVL REAL 0 0", "overview.display:2: no parameter LEVL; did you mean LEVEL?")
    rig.do("DISPLAY other", "BACK")
    assert "Drain" in rig.painted() and "the last good version stays" in rig.window.banner.message[2]
    save("overview.display", "a LEVEL REAL 0 0 label=Mended", "Reloaded")
    assert "Mended" in rig.painted() and "Reloaded" in rig.window.banner.message[2]
    save("third.display", "TITLE Third", "Reloaded third.display")
    rig.do("DISPLAY third")
    assert plc.writes == []

    save("procedures/job.procedure", "SET FLOW.SP 2", "Reloaded procedures/job.procedure")
    save("procedures/job.procedure", "SET FLOW.SP 3\nSTE", "procedures/job.procedure:2: no command STE")
    rig.do("RUN job", "WAIT FOR job")
    assert (plc.writes, any("last good version of job is used" in each for each in rig.notices)) == ([(0, 2)], True)
