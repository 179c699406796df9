"""A problem's pieces as LaTeX, in the user's own variables."""

from pathlib import Path

import networkx
import sympy

from cad import Dag
from pipeline.problems import limits
from pipeline.problems.atoms import Root, explicit, nodes_of
from pipeline.problems.isolation import run_isolated
from pipeline.problems.pieces import Piece
from pipeline.problems.reading import read_problem
from pipeline.problems.records import Problem
from pipeline.problems.reduction import pieces_of
from pipeline.reports.latex import Term, breakable, integral_sum, paragraph


def regions_latex(path: Path) -> str:
    """The integral in the file `path` as a sum of iterated integrals, one a piece."""
    return run_isolated("latex", read_problem(path), limits.REDUCTION_SECONDS)


def latex_of(problem: Problem) -> str:
    dag, parts = pieces_of(problem)
    pieces = [part.piece for part in parts]
    shown = (e for piece in pieces for e in piece.expressions[: 2 * len(piece.bounds) + 1])
    roots = [node for node in nodes_of(*shown) if isinstance(node, Root)]
    taken = {name.replace("_", "") for name in problem.names}
    free = (f"xi_{k}" for k in range(1, len(roots) + 9) if not {f"xi{k}", f"ξ{k}"} & taken)
    names = {root: sympy.Symbol(name) for root, name in zip(roots, free, strict=False)}
    terms = [_term(dag, piece.substituted(dict(names))) for piece in pieces]
    legend = [_definition(symbol, root) for root, symbol in names.items()]
    return integral_sum("I", terms) + (paragraph("Here", legend) if legend else "")


def _term(dag: Dag, piece: Piece) -> Term:
    path = networkx.shortest_path(dag.graph, Dag.ROOT, piece.vertex)
    factor = sympy.Mul(*(dag[vertex].multiplicity for vertex in path))
    ranges = [(x, explicit(lower), explicit(upper)) for x, lower, upper in piece.bounds]
    return Term(ranges, explicit(piece.integrand), factor)


def _definition(symbol: sympy.Symbol, root: Root) -> str:
    polynomial = sympy.Add(*(c * symbol**k for k, c in enumerate(root.coefficients)))
    value = sympy.N(explicit(root), 10)
    return rf"{breakable(symbol)} \approx {breakable(value)}$ solves ${breakable(polynomial)} = 0"
