"""Compiles the `calc` and `simulate` expressions of the parameter list, and orders them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from console.language.expression_parser import Form, Node, parse_expression
from console.language.expressions import PlantCompiler, check_count, function_of
from console.language.faults import InputError, Report
from console.language.parameter_index import Parameters
from console.language.parameters import Parameter, Type

# The functions that keep state, with their fewest and most arguments. The process's simulation carries them out.
DYNAMIC = {"lag": (2, 2), "delay": (2, 2), "average": (2, 2), "integrate": (1, 1), "noise": (1, 1), "pid": (3, 5)}


@dataclass(frozen=True)
class Formula:
    parameter: Parameter
    function: Callable[..., Any]
    reads: frozenset[str]
    dynamic: bool  # it can change while its inputs stand still
    timed: bool  # it reads the clock
    own_cells: tuple[int, ...]  # the numbers of the DYNAMIC calls whose result is the parameter's value


class _FormulaCompiler(PlantCompiler):
    def __init__(self, parameters: Parameters, parameter: Parameter, tree: Node) -> None:
        super().__init__(parameters)
        self._parameter, self._own = parameter, [id(node) for node in _results(tree)]
        if parameter.type is Type.INT:
            self.starts = ("Whole(0)", "Whole(1)")
        self.cells = 0
        self.own_cells: list[int] = []

    def source(self, node: Node) -> str:
        """Where a part is the whole result, an array or a state is taken as the parameter's own kind."""
        own, other = self._parameter, self.parameters.get(node.text) if node.form is Form.NAME else None
        if id(node) in self._own and other and own.type is Type.ARRAY:
            return self.array("an array's expression", node)
        if id(node) in self._own and other and own.type is Type.BOOL and other.states and (own.codes or other.codes):
            return f"({self._value(other)} != {other.off!r})"
        return super().source(node)

    def call(self, node: Node) -> str:
        if node.text not in DYNAMIC:
            return super().call(node)
        check_count(node.text, len(node.parts), *DYNAMIC[node.text])
        cell, own = self.cells, id(node) in self._own
        self.cells += 1
        if own:
            self.own_cells.append(cell)
        return f"c.{node.text}({cell}, {own}, {', '.join(map(self.source, node.parts))})"


def _results(node: Node) -> list[Node]:
    """The parts of an expression that can be its whole value, noise aside."""
    if node.form is Form.CHOICE:
        return _results(node.parts[1]) + _results(node.parts[2])
    if node.form is Form.SUM and "-" not in node.signs:
        signal = [part for part in node.parts if (part.form, part.text) != (Form.CALL, "noise")]
        return _results(signal[0]) if len(signal) == 1 else []
    return [node]


def compile_formulas(parameters: Parameters, file: str, report: Report) -> dict[str, Formula]:
    formulas = {}
    for parameter in parameters:
        column, text = ("address", parameter.address) if parameter.link == "calc" else ("simulate", parameter.simulate)
        try:
            if text:
                tree = parse_expression(text)
                compiler = _FormulaCompiler(parameters, parameter, tree)
                function = function_of(compiler.source(tree))
                dynamic = compiler.timed or compiler.cells > 0
                reads, own = frozenset(compiler.reads), tuple(compiler.own_cells)
                formulas[parameter.name] = Formula(parameter, function, reads, dynamic, compiler.timed, own)
        except InputError as error:
            report.add(file, parameter.line, f"{column}: {error}")
    calcs = {name: formula for name, formula in formulas.items() if formula.parameter.link == "calc"}
    done: set[str] = set()
    for formula in in_dependency_order(calcs, calcs):
        if loop := sorted(name for name in formula.reads if name in calcs and name not in done):
            through = "" if loop[0] == formula.parameter.name else f" through {loop[0]}"
            report.add(file, formula.parameter.line, f"{formula.parameter.name} is calculated from itself{through}")
        done.add(formula.parameter.name)
        if not all(parameters.by_name[name].readable for name in formula.reads):
            formula.parameter.mark_unreadable()
    return formulas


def in_dependency_order(formulas: Mapping[str, Formula], names: Iterable[str]) -> list[Formula]:
    """Sorts formulas so that inputs come before their readers. In a loop, one formula sees the last step's value."""
    ordered, seen = [], set()
    for root in names:
        stack = [(root, False)]
        while stack:
            name, expanded = stack.pop()
            if expanded:
                ordered.append(formulas[name])
            elif name not in seen and name in formulas:
                seen.add(name)
                stack += [(name, True), *((read, False) for read in sorted(formulas[name].reads))]
    return ordered
