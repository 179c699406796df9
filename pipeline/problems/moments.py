"""The integrals that need no quadrature: Beta functions, and those of polynomials."""

from collections.abc import Sequence
from functools import cache

import sympy
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from pipeline.problems.faces import FAR, NEAR
from pipeline.problems.monomials import Form
from pipeline.problems.pieces import Piece
from pipeline.problems.polynomials import TooHard, normal_form

_MAX_POWER = 20_000
_MAX_DEGREE = 16


def is_beta(form: Form, axis: int) -> bool:
    """Whether the powers of both ends of `axis` are multiples of one half."""
    powers = (form.power(NEAR[axis]), form.power(FAR[axis]))
    return all(power.q <= 2 and power < _MAX_POWER for power in powers)


def axis_integral(form: Form, axis: int) -> sympy.Expr:
    """The integral of the powers of an axis for which `is_beta` holds."""
    value, pis = _beta(int(2 * form.power(NEAR[axis])), int(2 * form.power(FAR[axis])))
    return _number(value) * sympy.pi**pis


def polynomial_integral(piece: Piece) -> sympy.Rational | None:
    """The integral of a piece whose bounds and integrand are polynomials over the rationals."""
    ring = fmpq_mpoly_ctx.get(("x", len(piece.bounds)), "lex")
    try:
        *ends, total = (_polynomial(f, piece.variables, ring) for f in piece.formulas)
    except TooHard:
        return None
    for level in reversed(range(len(piece.bounds))):
        primitive, outer, inner = (
            total.integral(level),
            ring.gens()[:level],
            ring.gens()[level + 1 :],
        )
        if primitive.total_degree() * max(e.total_degree() for e in ends) > _MAX_DEGREE:
            return None
        lower, upper = (primitive.compose(*outer, end, *inner) for end in ends[2 * level :][:2])
        total = upper - lower
    return _number(sum(total.coeffs(), fmpq(0)))


def _polynomial(
    expression: sympy.Expr, variables: Sequence[sympy.Symbol], ring: fmpq_mpoly_ctx
) -> fmpq_mpoly:
    form = normal_form(expression)
    if not (set(form.atoms) <= set(variables) and form.denominator.is_one()):
        raise TooHard
    images = [ring.gen(variables.index(atom)) for atom in form.atoms]
    return form.numerator.compose(*(images or [ring.constant(0)]), ctx=ring)


@cache
def _beta(a: int, b: int) -> tuple[fmpq, int]:
    """The integral of t^(a/2) (1-t)^(b/2), as a rational and a power of pi."""
    value = fmpq(1)
    while max(a, b) > 0:
        a, b = max(a, b), min(a, b)
        value, a = value * fmpq(a, a + b + 2), a - 2
    return (value, 1) if a == b == -1 else (value * fmpq(2, a + b + 2), 0)


def _number(value: fmpq) -> sympy.Rational:
    return sympy.Rational(int(value.p), int(value.q))
