"""Complex numbers as pairs of binary64 balls."""

from __future__ import annotations

from dataclasses import dataclass

from pipeline.native.balls import SLACK, TINY, Ball, repeated_product, round_up
from pipeline.native.ir import Vector
from pipeline.native.library import call


def modulus(real: Vector, imag: Vector) -> Vector:
    """|real + i imag|, to nearest: within 2 roundings, and an underflow far below TINY."""
    return real.fma(real, imag * imag).sqrt()


def modulus_below(real: Vector, imag: Vector) -> Vector:
    """A lower bound for |real + i imag|, or NaN if its square overflows."""
    size = modulus(real, imag)
    return size.fma(1 - SLACK, size.fma(0.0, -TINY))


@dataclass(frozen=True)
class ComplexBall:
    real: Ball
    imag: Ball

    @staticmethod
    def exactly(real: Vector, imag: Vector) -> ComplexBall:
        return ComplexBall(Ball.exactly(real), Ball.exactly(imag))

    @property
    def radius(self) -> Vector:
        return self.real.radius + self.imag.radius

    def constant(self, value: float) -> ComplexBall:
        return ComplexBall(self.real.constant(value), self.real.constant(0.0))

    def largest(self) -> Vector:
        return round_up(modulus(self.real.high, self.imag.high) + self.radius)

    def least(self) -> Vector:
        """A lower bound for the modulus, if it is positive."""
        return (modulus_below(self.real.high, self.imag.high) - round_up(self.radius)) * (1 - SLACK)

    def distance_to_cut(self) -> Vector:
        """If it is positive, a lower bound for the distance to the ray (-inf, 0]."""
        return (self.real.least() > 0.0).select(self.least(), abs(self.imag).least() * (1 - SLACK))

    def times(self, factor: Ball | float) -> ComplexBall:
        factor = factor if isinstance(factor, Ball) else self.real.constant(factor)
        return ComplexBall(self.real * factor, self.imag * factor)

    def times_i(self) -> ComplexBall:
        return ComplexBall(-self.imag, self.real)

    def __neg__(self) -> ComplexBall:
        return ComplexBall(-self.real, -self.imag)

    def __add__(self, other: ComplexBall) -> ComplexBall:
        return ComplexBall(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: ComplexBall) -> ComplexBall:
        return self + -other

    def __mul__(self, other: ComplexBall) -> ComplexBall:
        real = self.real * other.real - self.imag * other.imag
        return ComplexBall(real, self.real * other.imag + self.imag * other.real)

    def _norm(self) -> Ball:
        return self.real * self.real + self.imag * self.imag

    def __pow__(self, exponent: int) -> ComplexBall:
        if exponent == 0:
            return self.constant(1.0)
        if exponent > 0:
            return repeated_product(self, exponent, ComplexBall.__mul__)
        return ComplexBall(self.real, -self.imag).times(self._norm() ** -1) ** -exponent

    def exp(self) -> ComplexBall:
        sine, cosine = call("sin_cos", self.imag)
        return ComplexBall(cosine, sine).times(*call("exp", self.real))

    def log(self) -> ComplexBall:
        (doubled,), (argument,) = call("log", self._norm()), call("atan2", self.imag, self.real)
        return ComplexBall(doubled.scaled(0.5), argument)

    def sqrt(self) -> ComplexBall:
        """The principal root, which is parallel to |z| + z. That sum is zero on the cut."""
        length = self._norm().sqrt()
        bisector = ComplexBall(length + self.real, self.imag)
        return bisector.times(bisector.real.scaled(2.0).sqrt() ** -1)

    def sin_cos(self) -> tuple[ComplexBall, ComplexBall]:
        sine, cosine = call("sin_cos", self.real)
        sinh, cosh = sinh_cosh(self.imag)
        return ComplexBall(sine * cosh, cosine * sinh), ComplexBall(cosine * cosh, -(sine * sinh))


def sinh_cosh(x: Ball) -> tuple[Ball, Ball]:
    (rising,) = call("exp", x)
    falling = rising**-1
    return (rising - falling).scaled(0.5), (rising + falling).scaled(0.5)
