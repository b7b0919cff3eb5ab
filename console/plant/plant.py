"""Loads what both programs need of a plant: its settings and its parameters."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from console.language.faults import InputError, Report
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter
from console.language.quantities import format_duration
from console.language.textfile import toml_line
from console.plant import groups
from console.plant.folder import PlantFolder
from console.plant.formulas import Formula, compile_formulas
from console.plant.groups import Groups
from console.plant.links.kinds import KINDS
from console.plant.parameter_list import read_parameters
from console.plant.settings import BUILT_IN_LINKS, FILE, LinkSettings, Settings, parse_settings


@dataclass(frozen=True)
class Plant:
    folder: PlantFolder
    settings: Settings
    settings_text: str
    parameters: Parameters
    formulas: dict[str, Formula]
    model: Path | None
    groups: Groups
    sound: bool  # the settings and the parameter list have no fault, so the plant can open

    @property
    def name(self) -> str:
        return self.settings.name or self.folder.root.name

    @property
    def simulated(self) -> bool:
        """Whether no parameter is linked to equipment."""
        return all(parameter.link in (*BUILT_IN_LINKS, groups.LINK) for parameter in self.parameters)


def offline(plant: Plant) -> Plant:
    """The same plant with all its equipment simulated, and no way to anything outside."""
    equipment = plant.settings.links.keys()
    parameters = Parameters(replace(p, link="sim") if p.link in equipment else p for p in plant.parameters)
    removed: dict[str, Any] = {"links": {}, "devices": {}, "storage": None, "publish": None}

    def own(item: Any) -> Any:
        return parameters[item.name] if isinstance(item, Parameter) else item

    formulas = {name: replace(formula, parameter=own(formula.parameter)) for name, formula in plant.formulas.items()}
    held = {
        name: tuple(replace(m, measured=own(m.measured), target=own(m.target), output=own(m.output)) for m in members)
        for name, members in plant.groups.items()
    }
    settings = plant.settings.model_copy(update=removed)
    return replace(plant, settings=settings, parameters=parameters, formulas=formulas, groups=held)


def load_plant(root: Path, report: Report) -> Plant:
    """Reads as much as can be read, so that `check` can go on past a fault."""
    folder = PlantFolder(root, report)
    own = Report()
    settings, text, model = None, "", None
    with own.at(FILE):
        text = folder.read(folder.top(FILE) or root / FILE, own)
        settings = parse_settings(text, own)
    if settings and settings.simulator.model:
        with own.at(FILE, toml_line(text, "simulator", "model")):
            model = folder.inside(Path(settings.simulator.model))
    file, parameters, held = "parameters.csv", Parameters(), dict[str, tuple[groups.Member, ...]]()
    with own.at(file):
        if (path := _table(folder, "parameters")) is None:
            raise InputError("is missing; a plant needs parameters.csv or parameters.xlsx")
        with own.at(file := path.name):
            parameters = read_parameters(folder.inside(path), file, settings, own, folder.encoding)
    with own.at("groups.csv"):
        if path := _table(folder, "groups"):
            with own.at(path.name):
                held.update(groups.read_groups(folder.inside(path), path.name, parameters, own, folder.encoding))
                parameters = Parameters([*parameters, *map(groups.switch_of, held)])
    for key in ("parameters", "totals") if settings and settings.log else ():
        for name in getattr(settings and settings.log, key):
            with own.at(FILE, toml_line(text, "log", key)):
                if not parameters[name].scalar and key == "totals":
                    raise InputError(f"{name} is {parameters[name].kind}, and has no total")
    for name in settings.publish.parameters if settings and settings.publish else ():
        with own.at(FILE, toml_line(text, "publish", "parameters")):
            assert parameters[name]
    for name, link in settings.links.items() if settings and parameters else ():
        try:
            _check_heartbeat(name, link, parameters)
        except InputError as error:
            own.add(FILE, toml_line(text, "links", name, "alive"), f"alive: {error}", note=link.scheme not in KINDS)
    formulas = compile_formulas(parameters, file, own)
    report.extend(own.findings)
    return Plant(folder, settings or Settings(), text, parameters, formulas, model, held, not own.faults)


def _check_heartbeat(name: str, link: LinkSettings, parameters: Parameters) -> None:
    if not link.heartbeat.alive:
        if "alive_timeout" in link.options:
            raise InputError('alive_timeout needs the name of the parameter that keeps changing, as alive = "NAME"')
        return
    parameter = parameters[link.heartbeat.alive]
    if parameter.link != name or not parameter.readable:
        raise InputError(f"{parameter.name} is not read from link {name}")
    if link.heartbeat.alive_timeout <= link.period:
        raise InputError(f"alive_timeout must be longer than the link's period of {format_duration(link.period)}")


def _table(folder: PlantFolder, name: str) -> Path | None:
    found = [path for path in map(folder.top, (f"{name}.csv", f"{name}.xlsx")) if path]
    if found[1:]:
        raise InputError(f"there is also a {name}.xlsx; keep one of the two")
    return found[0] if found else None
