"""Steps the simulated and calculated parameters of a value table."""

import copy
import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from console.language.expressions import EVALUATION_ERRORS, clock_values
from console.language.parameters import Parameter, Type
from console.language.readings import Quality, Reading, Value
from console.plant.formulas import Formula, in_dependency_order
from console.plant.plant import Plant
from console.process.refused import Refused
from console.process.simulation.dynamics import Dynamics
from console.process.simulation.injected_faults import InjectedFaults
from console.process.simulation.model import Model, Values, explain, load_model
from console.process.value_table import ValueTable
from console.training.scenario import InjectedFault

STEP = 0.1
_SCALAR_TYPES = frozenset((float, int, bool, str))
_NEW, _GOOD = tuple.__new__, Quality.GOOD
log = logging.getLogger(__name__)


class Simulator:
    """`simulated` names the parameters that the simulator moves. The time is passed in, so it runs at any speed."""

    def __init__(
        self, plant: Plant, table: ValueTable, simulated: Iterable[str], now: float, source: "Simulator | None" = None
    ) -> None:
        """`source` is a simulator whose internal state this one takes over, as far as it can."""
        self.plant, self.table = plant, table
        self.simulated = set(simulated)
        self.assigned: set[str] = set()  # the parameters that the model has given values
        self.elapsed: float = source.elapsed if source else 0.0
        self.now = now
        self.failure = ""  # why the model has stopped
        self.period = min([STEP, *(p.period or STEP for p in plant.parameters if p.name in self.simulated)])
        used = {n: f for n, f in plant.formulas.items() if n in self.simulated or f.parameter.link == "calc"}
        self._formulas = in_dependency_order(used, used)
        self._calcs = [formula for formula in self._formulas if formula.parameter.link == "calc"]
        self._physics = [formula for formula in self._formulas if formula.parameter.link != "calc"]
        self._timed = any(formula.timed for formula in self._formulas)
        self._upstream = self._upstream_inputs()
        self._dynamics: Dynamics = copy.deepcopy(source._dynamics) if source else Dynamics()
        self._dynamics.clock = clock_values(self.elapsed, now)
        self.injected_faults: InjectedFaults = source.injected_faults.copy() if source else InjectedFaults()
        self.injected_faults.restore(table, now)
        self._values = _ModelValues(self)
        self._model: Model | None = None
        for name in self.simulated:
            if table.values[name] is None:
                table.put(name, plant.parameters.by_name[name].starting_value, now)
        for formula in self._calcs:
            if table.values[formula.parameter.name] is None:
                table.values[formula.parameter.name] = formula.parameter.initial
        if plant.model and self.simulated:
            self._call_model(lambda: self._start_model(source))
        self.injected_faults.apply_sensor_faults(table, self.elapsed, now)
        self._evaluate(self._calcs, every=True)

    def _start_model(self, source: "Simulator | None") -> None:
        assert self.plant.model
        # A model that runs beside equipment knows less than the measurements do, so it starts afresh from those.
        by_name = self.plant.parameters.by_name
        if source and source._model and all(by_name[n].link == "memory" for n in self.simulated - source.simulated):
            with suppress(Exception):  # it may hold something that cannot be copied, such as an open file
                self._model = copy.deepcopy(source._model, {id(source._values): self._values})
                self.assigned = set(source.assigned)
                return
        self._model = load_model(self.plant.model)(self._values)

    @property
    def unmodelled(self) -> list[str]:
        """The simulated parameters that nothing moves."""
        return sorted(self.simulated - self.plant.formulas.keys() - self.assigned)

    @property
    def moves(self) -> bool:
        """Whether anything can change as time passes."""
        return self._model is not None or any(f.dynamic or f.parameter.link != "calc" for f in self._formulas)

    def _upstream_inputs(self) -> dict[str, tuple[str, ...]]:
        """The inputs whose quality a formula inherits. An input that closes a loop is left out, or BAD would latch.

        They are tuples for speed. Given two sets, `isdisjoint` walks the smaller, and an emptied set is slow to walk.
        """
        later = {formula.parameter.name for formula in self._formulas}
        inputs = {}
        for formula in self._formulas:
            inputs[formula.parameter.name] = tuple(
                formula.reads if formula.parameter.link == "calc" else formula.reads - later
            )
            later.remove(formula.parameter.name)
        return inputs

    def step(self, dt: float, now: float) -> None:
        self.elapsed, self.now = self.elapsed + dt, now
        dynamics = self._dynamics
        dynamics.dt, dynamics.step = dt, dynamics.step + 1
        dynamics.clock = clock_values(self.elapsed, now) if self._timed else {"time": self.elapsed}
        if has_sensor_faults := bool(self.injected_faults.sensor_faults):
            self.injected_faults.restore(self.table, now)
        if model := self._model:
            self._call_model(lambda: model.step(self._values, dt))
        self._evaluate(self._physics if has_sensor_faults else self._formulas, every=True)
        if has_sensor_faults:  # the physics uses true values, and the calc parameters use the sensors' readings
            self.injected_faults.apply_sensor_faults(self.table, self.elapsed, now)
            self._evaluate(self._calcs, every=True)
        dynamics.dt = 0.0

    def recalculate(self) -> None:
        """Brings the calc parameters up to date with the table's changes, while time stands still."""
        self._evaluate(self._calcs, every=False)

    def write(self, parameter: Parameter, value: Value) -> None:
        """Raises Refused if the model refuses the value. Afterwards the table shows the value that was kept."""
        if (stuck := self.injected_faults.stuck.get(parameter.name)) is None:
            with self._with_true_values():
                self._write(parameter, value)
        elif stuck.kind == "TRIP" and value != self.table.values[parameter.name]:
            raise Refused("it has tripped")

    def inject(self, injected: InjectedFault) -> None:
        with self._with_true_values():
            self.injected_faults.add(injected, self.table, self.elapsed, self.now)
        self.assigned -= self.injected_faults.stuck.keys()  # so that the model's next assignment is checked

    @contextmanager
    def _with_true_values(self) -> Iterator[None]:
        self.injected_faults.restore(self.table, self.now)
        try:
            yield
        finally:
            self.injected_faults.apply_sensor_faults(self.table, self.elapsed, self.now)

    def _write(self, parameter: Parameter, value: Value) -> None:
        if model := self._model:
            self._call_model(lambda: model.write(self._values, parameter.name, value), passing=Refused)
        if self.failure:
            raise Refused(f"the simulator has stopped ({self.failure})")
        self.table.put(parameter.name, value, self.now)
        if formula := self.plant.formulas.get(parameter.name):
            self._dynamics.forget(parameter.name, formula.own_cells)
            self._evaluate([formula], every=True)

    def _evaluate(self, formulas: list[Formula], *, every: bool) -> None:
        table, dynamics, values = self.table, self._dynamics, self.table.values
        for formula in formulas:
            parameter = formula.parameter
            name = parameter.name
            if (not every and table.changed.isdisjoint(formula.reads)) or (self.failure and name in self.simulated):
                continue
            if name in self.injected_faults.stuck:
                continue
            if not table.not_good.isdisjoint(self._upstream[name]):
                table.degrade(name, max(table.readings[read].quality for read in self._upstream[name]))
                dynamics.hold(name)
                continue
            dynamics.begin(parameter, values[name])
            try:
                self.assign(parameter, formula.function(values, dynamics))
            except EVALUATION_ERRORS:
                self.assign(parameter, math.nan)

    def assign(self, parameter: Parameter, result: object) -> None:
        """Stores the result of an expression or the model. A result that does not fit makes the reading bad."""
        value = parameter.coerce(result)
        if value is None:
            finite = not isinstance(result, float) or math.isfinite(result)
            cause = parameter.misfit(result) if finite else "its expression gives no finite number"
            self.table.causes[parameter.name] = cause
        elif parameter.invalid and parameter.is_invalid(value):
            self.table.causes[parameter.name] = f"its invalid column gives {parameter.spell(value)} as no value"
            value = None
        self.table.put(parameter.name, value, self.now)

    def _call_model(self, call: Any, passing: type[Exception] | tuple[()] = ()) -> None:
        try:
            call()
        except passing:
            raise
        except (Exception, SystemExit) as error:  # a model is the user's code; the links must outlive it
            assert self.plant.model
            self.failure, self._model = explain(error, self.plant.model), None
            log.exception("the model failed")
            for name in self.simulated:
                self.table.degrade(name, Quality.STALE)


class _ModelValues(Values):
    """The table as a model sees it. At full speed most of the time goes here, so the usual cases take short cuts."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._table, self._values = simulator, simulator.table, simulator.table.values
        self._reals: set[str] = set()  # real parameters that the model has assigned before

    def _parameter(self, name: str) -> Parameter:
        parameter = self._simulator.plant.parameters.get(name)
        if parameter is None:
            raise KeyError(f"no parameter {name}")
        return parameter

    def __getitem__(self, name: str) -> Any:
        value = self._values.get(name)
        if value is None:
            parameter = self._parameter(name)
            value = self._values[parameter.name]
            return parameter.starting_value if value is None else value
        return value

    def __setitem__(self, name: str, value: Any) -> None:
        simulator, table = self._simulator, self._table
        if name in simulator.assigned and name not in table.not_good:
            if value.__class__ in _SCALAR_TYPES and value == self._values[name]:
                return
            if name in self._reals and value.__class__ is float and value - value == 0:
                self._values[name] = value
                table.readings[name] = _NEW(Reading, (value, _GOOD, simulator.now))
                table.changed.add(name)
                return
        parameter = self._parameter(name)
        if parameter.name in simulator.simulated and parameter.name not in simulator.injected_faults.stuck:
            simulator.assigned.add(parameter.name)
            if parameter.type is Type.REAL and not parameter.invalid:
                self._reals.add(parameter.name)
            simulator.assign(parameter, value.item() if getattr(value, "ndim", 1) == 0 else value)  # a numpy scalar

    def bias(self, name: str) -> float:
        return self._simulator.injected_faults.bias.get(name, 0.0)

    def __delitem__(self, name: str) -> None:
        raise TypeError("a parameter cannot be removed")

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
