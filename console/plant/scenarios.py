"""A plant's scenarios as they are on disk now."""

from console.language.faults import InputError, Report, unknown
from console.plant.folder import PlantFolder
from console.plant.plant import Plant
from console.training.scenario import Scenario, read_scenario


def check_scenario(plant: Plant, folder: PlantFolder, name: str, report: Report) -> Scenario | None:
    path = folder.find("scenario", name)
    if path is None:
        raise unknown("scenario", name, folder.names("scenario"))
    with report.at(file := folder.name_of(path)):
        return read_scenario(name, folder.read(path, report), file, plant.parameters, folder.names("display"), report)
    return None


def load_scenario(plant: Plant, name: str, folder: PlantFolder | None = None) -> Scenario:
    """Reads one scenario. Raises InputError with its first fault."""
    report = Report()
    scenario = check_scenario(plant, folder or PlantFolder(plant.folder.root, Report()), name.casefold(), report)
    report.raise_first()
    assert scenario
    return scenario


def every_scenario(plant: Plant) -> dict[str, Scenario | str]:
    """Reads all scenarios, by name. A faulty scenario is given as the text of its fault."""
    folder, found = PlantFolder(plant.folder.root, Report()), dict[str, Scenario | str]()
    for name in folder.names("scenario"):
        try:
            found[name] = load_scenario(plant, name, folder)
        except InputError as error:
            found[name] = str(error)
    return found
