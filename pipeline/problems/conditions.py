"""Proves that each typed operation is real and defined on a piece, or leaves a guard for it."""

from dataclasses import dataclass

import sympy

from cad import Dag
from pipeline.problems.atoms import (
    Bearing,
    Largest,
    Magnitude,
    Smallest,
    is_singular_power,
    nodes_of,
    substitute,
    symbols_of,
)
from pipeline.problems.pieces import Condition, Piece
from pipeline.problems.places import describe
from pipeline.problems.sampling import sample, sign_at_sample, sign_throughout
from pipeline.problems.splitting import Splitter
from pipeline.problems.walls import level_of


@dataclass(frozen=True)
class Checked:
    """A piece, and expressions that the quadrature must still prove real and bounded on it.

    `prepared` is the same piece, written for the map onto the cube.
    """

    piece: Piece
    prepared: Piece
    guards: tuple[sympy.Expr, ...]


def checked(pieces: list[Piece]) -> list[Checked]:
    """Raises Refused at a point where a condition fails."""
    # Splits made only for a proof are not part of the integral, so they go to a scratch DAG.
    splitter = Splitter(Dag("proofs"), pieces[0].variables if pieces else ())
    results = []
    for piece in pieces:
        scratch = Piece(piece.bounds, sympy.S.One, (), ordered=piece.ordered)
        unproved = [c for c in piece.conditions if not _holds(splitter, scratch, c)]
        guards = tuple(sympy.sqrt(c.value) if c.non_negative else 1 / c.value for c in unproved)
        real = not any(condition.non_negative for condition in unproved)
        results.append(Checked(piece, _prepared(piece, real), guards))
    return results


def _holds(splitter: Splitter, piece: Piece, condition: Condition) -> bool:
    value = condition.value
    region = piece.bounds[: level_of(value, piece.variables) + 1]
    if condition.non_negative and _is_plainly_non_negative(value):
        return True
    if sign_throughout(region, value) in ((1,) if condition.non_negative else (1, -1)):
        return True
    if not condition.non_negative and _is_analytic(value) and sign_at_sample(region, value):
        return True  # an analytic function that is not zero everywhere is zero almost nowhere
    parts = splitter.by_sign(piece, value, slivers=True, merge=False)
    for part, sign in parts:
        if sign == (-1 if condition.non_negative else 0):
            point = sample(part.bounds[: len(region) or len(part.bounds)])
            place = describe([str(x) for x in point], [float(ball) for ball in point.values()])
            raise condition.refusal(f" around {place}")
    return all(sign is not None for _, sign in parts)


def _is_plainly_non_negative(node: sympy.Expr) -> bool:
    if node.is_Rational:
        return bool(node.p >= 0)
    if node.is_Pow:
        even = node.exp.is_Integer and node.exp.p % 2 == 0
        return even or _is_plainly_non_negative(node.base)
    if node.is_Add or node.is_Mul or isinstance(node, Smallest):
        return all(map(_is_plainly_non_negative, node.args))
    if isinstance(node, Largest):
        return any(map(_is_plainly_non_negative, node.args))
    return isinstance(node, Magnitude | sympy.exp)


def _is_analytic(expression: sympy.Expr) -> bool:
    """Whether `expression` is a quotient of functions that are analytic on all of real space."""
    entire = (sympy.exp, sympy.sin, sympy.cos, sympy.sinh, sympy.cosh, sympy.tanh, sympy.atan)
    for node in filter(symbols_of, nodes_of(expression)):
        if isinstance(node, entire):
            if any(map(is_singular_power, filter(symbols_of, nodes_of(node)))):
                return False
        elif node.is_Function or (node.is_Pow and not node.exp.is_Integer):
            return False
    return True


def _prepared(piece: Piece, real: bool) -> Piece:
    """Shows the square roots within asin, acos and acosh, where their argument may reach 1.

    If the piece is proved `real`, each radicand becomes its absolute value: the same number, but
    one that rounding cannot make negative.
    """
    wrap = Magnitude if real else sympy.Add
    rebuilt: dict[sympy.Expr, sympy.Expr] = {}
    for node in filter(symbols_of, nodes_of(*piece.expressions)):
        new = substitute(node, rebuilt)
        if node.is_Pow and not node.exp.is_Integer:
            new = wrap(substitute(node.base, rebuilt)) ** substitute(node.exp, rebuilt)
        elif isinstance(node, sympy.asin | sympy.acos | sympy.acosh):
            if not sign_throughout(piece.bounds, 1 - node.args[0] ** 2):
                new = _with_square_root(node.func, substitute(node.args[0], rebuilt), wrap)
        if new != node:
            rebuilt[node] = new
    return piece.substituted(rebuilt)


def _with_square_root(function: type, x: sympy.Expr, wrap: type) -> sympy.Expr:
    if function is sympy.acosh:
        return sympy.log(x + sympy.sqrt(wrap(x**2 - 1)))
    angle = Bearing(x, sympy.sqrt(wrap(1 - x**2)))
    return angle if function is sympy.asin else sympy.pi / 2 - angle
