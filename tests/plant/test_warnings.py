import json

import pytest

from console import data_files
from console.language.faults import Report
from console.painting.font import measurer
from console.plant.catalog import check_catalog, load_catalog
from console.plant.folder import examples
from console.plant.plant import load_plant
from console.plant.warnings import review
from tests.support.plants import only, opconsole

LIST = "name,link,access,min,max\nA,sim,rw,0,9\n"
KEY = "w=100 h=100 -> SET A"


def warnings(folder):
    report = Report()
    catalog = load_catalog(load_plant(folder, report), report)
    review(catalog, check_catalog(catalog, report), measurer(), report)
    return [(finding.file, finding.line, finding.rule) for finding in report.findings]


@pytest.mark.parametrize(
    ("files", "found"),
    [
        ({"overview.display": f"a A REAL 0 0 {KEY}\nb A REAL 90 90 {KEY}"}, ("overview.display", 2, "overlap")),
        ({"overview.display": "a A REAL 0 0 w=200 h=50 -> SET A"}, ("overview.display", 1, "small-target")),
        ({"overview.display": f"a A REAL 0 0 {KEY}\nb - CARD 0 40"}, ("overview.display", 2, "overlap")),
        (
            {"overview.display": f"b B REAL 0 0 {KEY}", "parameters.csv": f"{LIST}B,sim,rw,0,9"},
            ("overview.display", 1, "mismatch"),
        ),
        ({"overview.display": "\na A REAL 1000 0"}, ("overview.display", 2, "off-page")),
        (
            {"overview.display": 'a - BUTTON 0 0 label="Far too many words for this small key"'},
            ("overview.display", 1, "text"),
        ),
        ({"b.background": '\nTEXT(900, 0, "Runs off the page")'}, ("b.background", 2, "text")),
        ({"b.background": "FCOLOR(#f08000)\nDISC(50, 50, 9)"}, ("b.background", 2, "colour")),
        ({"overview.display": "a A BAR 0 0 color=RED"}, ("overview.display", 1, "colour")),
        ({"lost.display": "BUTTON 1 a -> DISPLAY lost"}, ("lost.display", 1, "unreached")),
        ({"parameters.csv": f"{LIST}B,sim,rw,0,"}, ("parameters.csv", 3, "range")),
        ({"overview.display": f"a A REAL 0 0 {KEY}\nb A REAL 100 0 {KEY}\nc A ALARM 0 200"}, None),
        (
            {"overview.display": "BUTTON 1 a -> DISPLAY next", "next.display": "INCLUDE part 0 0", "part.display": ""},
            None,
        ),
    ],
)
def test_each_thing_that_a_reviewer_would_see_is_warned_of_once(qapp, plant, files, found):
    folder = plant({**only(LIST, overview_display="BACKGROUND b", b_background=""), **files})
    assert warnings(folder) == [found] * bool(found)


@pytest.mark.parametrize(
    "folder",
    [*(data_files.EXAMPLES / name for name in examples()), data_files.RESOURCES / "template"],
    ids=lambda path: path.name,
)
def test_the_shipped_plants_have_no_warning(qapp, folder):
    assert warnings(folder) == []


def test_json_serves_ci_and_a_warning_fails_only_when_strict(plant):
    folder = plant(only(LIST, overview_display="a A REAL 2000 0"))
    plain, strict = opconsole("check", folder), opconsole("check", folder, "--json", "--strict")
    assert (plain.returncode, strict.returncode, "overview.display:1: warning: a reaches off" in plain.stdout) == (
        0,
        1,
        True,
    )
    (finding,) = json.loads(strict.stdout)["findings"]
    assert (finding["severity"], finding["rule"], finding["line"]) == ("warning", "off-page", 1)
