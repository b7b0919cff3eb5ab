import pytest

from tests.support.plants import load


@pytest.mark.parametrize(
    ("settings", "fault"),
    [
        ('strat = "overview"', "3: no option strat; did you mean start?"),
        ('start = "overveiw"', "3: no display overveiw; did you mean overview?"),
        ('[links.plc]\nurl = "modbus://127.0.0.1"\nperod = "1s"', "5: no option perod; did you mean period?"),
        ('[links.plc]\nurl = "modbus://127.0.0.1"\ntimeout = 1', "5: timeout: 1 is not a duration"),
        ('[links.plc]\nurl = "modbsu://127.0.0.1"', "4: no kind of link modbsu; did you mean modbus?"),
        ('[links.plc]\nurl = "modbus://127.0.0.1:99999"', "4: the url is modbus://"),
        ("[links.plc]", "3: [links.plc] needs url"),
        ('[console]\ntheme = "pink"', "4: theme: must be 'day' or 'night'"),
        ('[simulator]\nmodel = "none.py"', "4: no file none.py"),
        ("[links", "3: expected ']'"),
    ],
)
def test_a_fault_in_the_settings_has_its_line(plant, settings, fault):
    assert load(plant(settings=settings))[1][0].startswith(f"plant.toml:{fault}")


def test_a_newer_format_is_refused_by_name(plant):
    assert load(plant({"plant.toml": "format = 2"}))[1] == [
        "plant.toml:1: this version of opconsole reads format 1, not 2"
    ]


def test_settings_read_in_any_encoding_and_case(plant):
    catalog, findings = load(plant({"plant.toml": 'Name = "Kühler"\r\nSTART = "Other"\r\n'.encode("utf-16")}))
    assert (findings, catalog.plant.name, catalog.start) == ([], "Kühler", "other")


def test_two_files_of_one_kind_and_name_are_a_fault(plant):
    catalog, findings = load(plant({"more/OTHER.display": ""}))
    assert "have one name" in findings[0]
    assert catalog.plant.sound


def test_rule_8_no_file_outside_the_plant_is_read(plant, tmp_path):
    (tmp_path / "secret.py").write_text("TITLE Secret")
    folder = plant({"a.display": 'BACKGROUND "../secret"'}, settings='[simulator]\nmodel = "../secret.py"')
    (folder / "b.display").symlink_to(tmp_path / "secret.py")
    assert [finding.split(";")[0] for finding in load(folder)[1]] == [
        "a.display:1: no background ../secret",
        "b.display:1: b.display leads outside the plant's folder",
        "plant.toml:4: secret.py leads outside the plant's folder",
    ]
