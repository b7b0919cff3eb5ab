"""The unit's link, with a change that goes to another address or is never read."""

from tests.support.equipment import Tcu
from tests.support.plants import load, only

COLUMNS = "name,link,address,access,write\n"


def test_a_change_goes_to_the_write_column_and_a_write_only_one_is_judged_by_the_answer(plant, process, tmp_path):
    unit = Tcu(tmp_path)
    try:
        rows = "DECK,x,ch:40,rw,sp:1\nBLIND,x,,w,sp:1\nDEAD,x,sp:9,w"
        bench = process(plant(only(COLUMNS + rows), settings=unit.settings("300ms")))
        unit.set_level(12)
        assert (bench.set("DECK", 12), bench.set("BLIND", -7), unit.writes) == (12, -7, [12, -7])
        assert "WHAT?" in bench.refused("SET DEAD 1")
        assert "-50 to 50" in bench.refused("SET DECK 51")
    finally:
        unit.kill()


def test_a_link_with_nothing_to_read_still_notices_that_the_unit_has_gone(plant, process, tmp_path):
    unit = Tcu(tmp_path)
    bench = process(plant(only(COLUMNS + "BLIND,x,sp:1,w"), settings=unit.settings("300ms")))
    unit.kill()
    bench.link_is("DOWN")
    assert bench.refused("SET BLIND 1").startswith("not sent")


def test_check_refuses_a_write_to_a_channel(plant):
    files = only(COLUMNS + "A,x,sp:1,rw,ch:2")
    assert "ch:2 can only be read" in load(plant(files, settings='[links.x]\nurl = "tcu://h:1"'))[1][0]
