"""Exact real numbers: rationals, and rational combinations of constants such as pi or sqrt(2)."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import sympy
from flint import arb, ctx, fmpq

from cad.errors import Undecidable

# An `fmpq` or an `Irrational`. Both have exact arithmetic and comparisons.
Scalar = Any

ZERO, ONE = fmpq(0), fmpq(1)
_PRECISIONS = (64, 512, 4096)
_ARB_METHODS = frozenset(
    "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth asinh acosh atanh".split()  # noqa: SIM905
)


def scalar(number: sympy.Expr) -> Scalar:
    """The exact value of a sympy expression without symbols."""
    if number.is_Rational:
        return fmpq(number.p, number.q)
    if number.has(sympy.Float):
        raise Undecidable(f"{number} is not exact: use rationals in place of floats")
    if number.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan):
        raise Undecidable(f"{number} is not finite: an infinity must be a whole side of its own")
    terms: dict[sympy.Expr, fmpq] = {}
    for term in sympy.Add.make_args(sympy.expand_mul(number)):
        factor, constant = term.as_coeff_Mul()
        terms[constant] = terms.get(constant, ZERO) + fmpq(factor.p, factor.q)
    return _combination(terms)


def expression(number: Scalar) -> sympy.Expr:
    """The inverse of `scalar`."""
    if isinstance(number, Irrational):
        return sympy.Add(*(expression(q) * constant for constant, q in number.terms.items()))
    return sympy.Rational(int(number.p), int(number.q))


class Irrational:
    """A sum of rational multiples of constants. Comparisons are proved, or raise Undecidable."""

    def __init__(self, terms: Mapping[sympy.Expr, fmpq]) -> None:
        self.terms = terms

    def __add__(self, other: Scalar) -> Scalar:
        terms = dict(self.terms)
        addend = other.terms if isinstance(other, Irrational) else {sympy.S.One: other}
        for constant, factor in addend.items():
            terms[constant] = terms.get(constant, ZERO) + factor
        return _combination(terms)

    def __mul__(self, other: Scalar) -> Scalar:
        if isinstance(other, Irrational):
            return scalar(sympy.cancel(expression(self) * expression(other)))
        return _combination({constant: q * other for constant, q in self.terms.items()})

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Scalar:
        return self * -1

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __rtruediv__(self, other: Scalar) -> Scalar:
        reciprocal = 1 / expression(self)
        # radsimp expands by a conjugate, which may be a zero that sympy does not recognise.
        rationalised = sympy.radsimp(reciprocal)
        return scalar(rationalised if _is_finite(rationalised) else reciprocal) * other

    def __bool__(self) -> bool:
        return self._sign() != 0

    def __eq__(self, other: object) -> bool:
        return not self - other

    def __lt__(self, other: Scalar) -> bool:
        return sign(self - other) < 0

    def __gt__(self, other: Scalar) -> bool:
        return sign(self - other) > 0

    def _sign(self) -> int:
        for precision in _PRECISIONS:
            with ctx.workprec(precision):
                ball = sum(_ball(constant, precision) * q for constant, q in self.terms.items())
                if ball > 0 or ball < 0:
                    return 1 if ball > 0 else -1
        if _is_finite(expression(self)) and _vanishes(expression(self)):
            return 0
        raise Undecidable(f"cannot prove the sign of {expression(self)}")


def sign(number: Scalar) -> int:
    """-1, 0 or 1."""
    if isinstance(number, Irrational):
        return number._sign()
    return int(number > 0) - int(number < 0)


def _combination(terms: Mapping[sympy.Expr, fmpq]) -> Scalar:
    kept = {constant: factor for constant, factor in terms.items() if factor}
    if kept.keys() <= {sympy.S.One}:
        return kept.get(sympy.S.One, ZERO)
    return Irrational(kept)


def _is_finite(number: sympy.Expr) -> bool:
    """Whether Arb proves that `number` is real, with no zero in any denominator."""
    for precision in _PRECISIONS:
        with ctx.workprec(precision):
            if _ball(number, precision).is_finite():
                return True
    return False


@lru_cache(maxsize=1024)
def _vanishes(number: sympy.Expr) -> bool:
    """True only by an algebraic identity, never by a small numerical value."""
    numerator = sympy.numer(sympy.together(sympy.expand_log(number, factor=True)))
    return bool(sympy.expand(numerator) == 0 or sympy.trigsimp(numerator) == 0)


@lru_cache(maxsize=4096)
def _ball(number: sympy.Expr, precision: int) -> arb:
    """An enclosure at the working precision. NaN if `number` is not real."""
    if number.is_Rational:
        return arb(fmpq(number.p, number.q))
    if number is sympy.nan or number is sympy.zoo:
        return arb.nan()
    if number is sympy.pi:
        return arb.pi()
    if number is sympy.E:
        return arb(1).exp()
    parts = [_ball(argument, precision) for argument in number.args]
    if number.is_Add:
        return sum(parts, arb(0))
    if number.is_Mul:
        return parts[0] * _ball(sympy.Mul(*number.args[1:]), precision)
    if number.is_Pow:
        return parts[0] ** parts[1]
    if isinstance(number, sympy.Abs):
        return abs(parts[0])
    if isinstance(number, sympy.log) and len(parts) == 2:  # left unevaluated, with its base
        return parts[0].log() / parts[1].log()
    if type(number).__name__ in _ARB_METHODS:
        return getattr(parts[0], type(number).__name__)()
    raise Undecidable(f"cannot enclose the constant {number}")
