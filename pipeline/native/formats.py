"""Binary64 and double-double numbers, with the error of each operation.

A number is a tuple of limbs. With U = 2^-53, a rounded result z is within U |z| of the exact one,
and a double-double (high, low) keeps |low| <= U |high|. Errors stated here leave out underflow and
factors 1 + O(U): `balls.round_up` adds both.
"""

from abc import ABC, abstractmethod
from fractions import Fraction

from pipeline.native.ir import Vector

U = 2.0**-53
Number = tuple[Vector, ...]


class Format(ABC):
    name: str
    limbs: int
    # Relative to the result.
    product_error: float
    reciprocal_error: float
    sqrt_error: float
    # Relative to |a| + |b|.
    sum_error: float

    def split(self, exact: Fraction) -> tuple[tuple[float, ...], Fraction]:
        """Limbs near `exact`, and how far their sum is from it."""
        limbs = []
        for _ in range(self.limbs):
            limbs.append(float(exact))
            exact -= Fraction(limbs[-1])
        return tuple(limbs), abs(exact)

    @abstractmethod
    def add(self, a: Number, b: Number) -> tuple[Number, Vector]:
        """The sum, and a size s such that its error is at most `sum_error` * s."""

    @abstractmethod
    def multiply(self, a: Number, b: Number) -> Number: ...

    @abstractmethod
    def reciprocal(self, a: Number) -> Number: ...

    @abstractmethod
    def sqrt(self, a: Number) -> Number: ...


class _Binary64(Format):
    name = "binary64"
    limbs = 1
    product_error = reciprocal_error = sqrt_error = sum_error = U

    def add(self, a: Number, b: Number) -> tuple[Number, Vector]:
        total = a[0] + b[0]
        return (total,), abs(total)

    def multiply(self, a: Number, b: Number) -> Number:
        return (a[0] * b[0],)

    def reciprocal(self, a: Number) -> Number:
        return (1.0 / a[0],)

    def sqrt(self, a: Number) -> Number:
        return (a[0].sqrt(),)


def _two_sum(a: Vector, b: Vector) -> Number:
    """Knuth's exact sum."""
    total = a + b
    from_b = total - a
    return total, (a - (total - from_b)) + (b - from_b)


def _ordered_two_sum(large: Vector, small: Vector) -> Number:
    """Dekker's exact sum, for |large| >= |small|."""
    total = large + small
    return total, small - (total - large)


class _DoubleDouble(Format):
    """Comments give each rounding in units of U^2; the stated errors exceed their totals."""

    name = "double-double"
    limbs = 2
    sum_error = 4 * U * U
    product_error = 7 * U * U
    reciprocal_error = 10 * U * U
    sqrt_error = 6 * U * U

    def add(self, a: Number, b: Number) -> tuple[Number, Vector]:
        high, carry = _two_sum(a[0], b[0])
        low = carry + (a[1] + b[1])  # 1, then 2
        return _two_sum(high, low), abs(a[0]) + abs(b[0])

    def multiply(self, a: Number, b: Number) -> Number:
        high = a[0] * b[0]
        low = a[0].fma(b[0], -high)  # exact
        low = a[1].fma(b[0], a[0].fma(b[1], low))  # 2, then 3; a[1] * b[1] is dropped: 1
        return _ordered_two_sum(high, low)

    def reciprocal(self, a: Number) -> Number:
        # 1/a = y (1 + d + d^2/(1 - d)) with d = 1 - a y and |d| <= 2U; the last term is dropped: 4
        y = 1.0 / a[0]
        defect = a[1].fma(-y, a[0].fma(-y, 1.0))  # 1, then 2
        return _ordered_two_sum(y, y * defect)  # 2

    def sqrt(self, a: Number) -> Number:
        # sqrt(y^2 + d) is within d^2/(8 y^3) of y + d/(2y), and |d| <= 3U y^2: 9/8
        y = a[0].sqrt()
        defect = y.fma(-y, a[0]) + a[1]  # 1, then 3/2
        return _ordered_two_sum(y, defect / (y + y))  # 3/2


BINARY64: Format = _Binary64()
DOUBLE_DOUBLE: Format = _DoubleDouble()
FORMATS = {format.name: format for format in (BINARY64, DOUBLE_DOUBLE)}
