"""Gauss rules for the weight u^a (1 - u)^b on an interval, with nodes and weights as Arb balls."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from math import factorial

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly

from pipeline.program.records import Cell
from pipeline.quadrature.exact import to_arb
from pipeline.quadrature.records import Box

Rule = tuple[tuple[arb, arb], ...]  # (node, weight)


def _beta(a: int, b: int) -> Fraction:
    """The integral of t^a (1 - t)^b over [0, 1]."""
    return Fraction(factorial(a) * factorial(b), factorial(a + b + 1))


def _jacobi_polynomial(degree: int, a: int, b: int) -> fmpq_poly:
    """2F1(-n, n + a + b + 1; a + 1; t), orthogonal on [0, 1] for t^a (1 - t)^b."""
    coefficients = [fmpq(1)]
    for k in range(degree):
        ratio = fmpq((k - degree) * (degree + a + b + 1 + k), (a + 1 + k) * (k + 1))
        coefficients.append(coefficients[-1] * ratio)
    return fmpq_poly(coefficients)


@lru_cache(maxsize=1024)
def gauss_rule(nodes: int, a: int, b: int, bits: int) -> Rule:
    """The rule on [0, 1] for t^a (1 - t)^b."""
    if a == b == 0:
        with ctx.workprec(bits + 16):
            roots = (arb.legendre_p_root(nodes, k, weight=True) for k in range(nodes))
            return tuple(((1 - x) / 2, weight / 2) for x, weight in roots)
    # Monomial coefficients cancel by less than 3 bits a degree.
    with ctx.workprec(bits + 3 * (nodes + a + b) + 32):
        polynomial = _jacobi_polynomial(nodes, a, b)
        derivative = arb_poly(polynomial.derivative())
        points = [root.real for root, _ in polynomial.complex_roots()]
        # Christoffel numbers up to a common factor, which the total mass fixes.
        shares = [1 / (t * (1 - t) * derivative(t) ** 2) for t in points]
        scale = to_arb(_beta(a, b)) / sum(shares)
        return tuple((t, share * scale) for t, share in zip(points, shares, strict=True))


@dataclass(frozen=True)
class Weight:
    """u^a (1 - u)^b on [low, high].

    A factor that vanishes at an end of the interval is `absorbed` in the Gauss weight. Any other is
    left over: it counts as part of the integrand.
    """

    a: int
    b: int
    low: Fraction
    high: Fraction

    @property
    def absorbed(self) -> tuple[int, int]:
        return self.a if self.low == 0 else 0, self.b if self.high == 1 else 0

    @property
    def _scale(self) -> Fraction:
        return (self.high - self.low) ** (1 + sum(self.absorbed))

    @property
    def mass(self) -> Fraction:
        """The integral of the absorbed factors."""
        return self._scale * _beta(*self.absorbed)

    def leftover_bound(self, rho: Fraction = Fraction(1)) -> Fraction:
        """Bounds the other factors inside the ellipse `rho`, which for 1 is the interval."""
        centre, major = (self.low + self.high) / 2, (self.high - self.low) * (rho + 1 / rho) / 4
        a, b = self.absorbed
        return (centre + major) ** (self.a - a) * (1 - centre + major) ** (self.b - b)

    def integral(self) -> Fraction:
        primitive = (fmpq_poly([0, 1]) ** self.a * fmpq_poly([1, -1]) ** self.b).integral()
        high, low = (fmpq(end.numerator, end.denominator) for end in (self.high, self.low))
        total = primitive(high) - primitive(low)
        return Fraction(int(total.p), int(total.q))

    def rule(self, nodes: int, bits: int) -> Rule:
        """Nodes in the interval, and weights that include the leftover factors."""
        a, b = self.absorbed
        bits += -bits % 64  # so that nearby precisions share a rule
        with ctx.workprec(bits):
            low, length, scale = map(to_arb, (self.low, self.high - self.low, self._scale))
            mapped = [(low + length * t, scale * w) for t, w in gauss_rule(nodes, a, b, bits)]
            return tuple((u, w * u ** (self.a - a) * (1 - u) ** (self.b - b)) for u, w in mapped)


def weights(cell: Cell, box: Box) -> list[Weight]:
    return [Weight(*powers, *ends) for powers, ends in zip(cell.exponents, box, strict=True)]
