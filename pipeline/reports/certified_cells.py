"""The cells that `certify` integrates, read from the leaves of a DAG."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import sympy

import cad
from pipeline.model.charts import Chart
from pipeline.model.symbols import AREA, Definition, numbered
from pipeline.reports.latex import (
    Term,
    breakable,
    chain,
    coefficient,
    formula,
    integral_sum,
    paragraph,
)
from pipeline.reports.notation import symbol

JACOBIAN = sympy.Symbol("J")
EXPLANATION = r"""In the cells used to certify, the radii are outermost. Point $i$ has the radius
$\rho_i$, and $W$ is the area of the union of the disks for these radii. The points snipe the origin
exactly when each $\theta_i$ exceeds $\frac{\pi}{2} - A_i$. The factor $J$ holds the Jacobians.
"""


@dataclass(frozen=True)
class PrintedCell:
    """`multiplicity` times the integral of `integrand` over `bounds`, before the map from the cube.

    `definitions` give J, and any other symbol, in terms of the variables and earlier symbols.
    """

    multiplicity: int
    bounds: tuple[cad.Bound, ...]
    integrand: sympy.Expr
    radii: tuple[sympy.Expr, ...]
    definitions: tuple[Definition, ...]


def printed_cell(leaf: cad.Leaf) -> PrintedCell:
    """A leaf as a reader wants it: no symbol that only renames another."""
    *steps, cube = leaf.steps
    chart: Chart = cube.payload
    n = len(chart.bounds) // 2 + 1
    equations = [e for step in steps if step.kind == "substitution" for e in step.condition]
    ratios = {e.lhs: e.rhs for e in equations if e.lhs in numbered("t", n - 1)}
    jacobian = sympy.Mul(*(step.jacobian for step in steps)).xreplace(ratios)
    legend = dict([*chart.legend, (JACOBIAN, jacobian)])
    radii = tuple(legend.pop(radius) for radius in numbered("rho", n))
    definitions = _without_aliases(legend, numbered("m", n), numbered("C", n))
    return PrintedCell(leaf.multiplicity, chart.bounds, chart.integrand, radii, definitions)


def certified_cells(dag: cad.Dag, line_width: float) -> str:
    """The target as a sum of cells K_1, K_2, ... Cells with the same bounds share one display."""
    cells = dict(enumerate(map(printed_cell, dag.leaves()), start=1))
    summands = [coefficient(c.multiplicity, k > 1) + f"K_{{{k}}}" for k, c in cells.items()]
    groups: dict[tuple[cad.Bound, ...], dict[int, PrintedCell]] = {}
    for number, cell in cells.items():
        groups.setdefault(cell.bounds, {})[number] = cell
    name = symbol(dag[dag.ROOT].label)
    text = f"The cells used to certify ${name}$:\n" + chain(name, summands, line_width)
    everywhere = _shared(cells) if len(groups) > 1 else []
    text += paragraph("In all of them,", everywhere) if everywhere else ""
    return text + "".join(_group(group, everywhere, line_width) for group in groups.values())


def _without_aliases(
    legend: dict[sympy.Symbol, sympy.Expr],
    inlined: Sequence[sympy.Symbol],
    auxiliary: Sequence[sympy.Symbol],
) -> tuple[Definition, ...]:
    """Write out the `inlined` symbols. Where one symbol just names another, keep one of the two."""
    kept: dict[sympy.Symbol, sympy.Expr] = {}
    renamed: dict[sympy.Symbol, sympy.Expr] = {}
    for name, definition in legend.items():
        value = definition.xreplace(renamed)
        if name in inlined or (name in auxiliary and value.is_Symbol):
            renamed[name] = value
        elif value in kept and name != JACOBIAN:
            change = {value: name}
            kept = {change.get(key, key): old.xreplace(change) for key, old in kept.items()}
            renamed = {**{key: old.xreplace(change) for key, old in renamed.items()}, **change}
        else:
            kept[name] = value
    return tuple(kept.items())


def _group(cells: dict[int, PrintedCell], stated: list[str], line_width: float) -> str:
    """One display, and the equations that are not yet `stated`: shared ones, then each cell's."""
    number, first = next(iter(cells.items()))
    constant, power = first.integrand.as_independent(AREA)
    term = Term(first.bounds, rf"J\,{formula(AREA)}^{{{power.exp}}}", constant)
    name = "K_j" if len(cells) > 1 else f"K_{{{number}}}"
    text = "\\noindent\n" + integral_sum(name, [term], line_width)  # no empty line before it
    shared = _shared(cells)
    news = [equation for equation in shared if equation not in stated]
    text += paragraph("where", news) if news else ""
    for number, cell in cells.items():
        own = [equation for equation in _equations(cell) if equation not in shared]
        text += paragraph(f"For $K_{{{number}}}$:", own) if own else ""
    return text


def _shared(cells: dict[int, PrintedCell]) -> list[str]:
    first, *others = map(_equations, cells.values())
    return [equation for equation in first if all(equation in other for other in others)]


@cache
def _equations(cell: PrintedCell) -> tuple[str, ...]:
    radii = rf"\rho = ({', '.join(map(formula, cell.radii))})"
    return (radii, *(f"{formula(name)} = {breakable(value)}" for name, value in cell.definitions))
