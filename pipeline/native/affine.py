"""Complex affine forms, which bound a program over a box and keep its first-order correlations.

A form stands for centre + sum of slope_j * t_j + r, where each t_j in [-1, 1] is a real coordinate
of the box and r is complex with |r| <= remainder. An operation expands about the centres to first
order and bounds the rest by a majorant series. Where an argument may touch the ray (-inf, 0] of a
logarithm, root, negative power or `abs`, the remainder is NaN, and stays so.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add

from pipeline.native.balls import Ball, round_up
from pipeline.native.complex_balls import ComplexBall, modulus, sinh_cosh
from pipeline.native.elementary import PI
from pipeline.native.formats import U
from pipeline.native.ir import Mask, Memory, Vector
from pipeline.native.library import call

# A slope's two parts are each a chain of at most four fused products, so it is off by under 8U.
_SLOPE_ROUNDING = 16 * U


@dataclass(frozen=True)
class Form:
    """A form in memory. `blame` shares the remainder among the axes: it only guides bisection."""

    memory: Memory
    dimension: int

    @staticmethod
    def width(dimension: int) -> int:
        return 4 + 4 * dimension

    def centre(self) -> ComplexBall:
        return ComplexBall.exactly(self.memory[0], self.memory[1])

    def remainder(self) -> Vector:
        return self.memory[2]

    def reach(self) -> Vector:
        """An upper bound for the distance from the centre."""
        return self.memory[3]

    def slope(self, axis: int) -> tuple[Vector, Vector]:
        return self.memory[4 + 4 * axis], self.memory[5 + 4 * axis]

    def blame(self, axis: int) -> Vector:
        return self.memory[6 + 4 * axis]

    def influence(self, axis: int) -> Vector:
        """The part of the reach that is put down to this axis."""
        return self.memory[7 + 4 * axis]

    def largest(self) -> Vector:
        return round_up(modulus(self.memory[0], self.memory[1]) + self.reach())

    def write(
        self,
        centre: ComplexBall,
        remainder: Vector,
        term: Callable[[int], tuple[Vector, Vector, Vector]],
    ) -> None:
        """Set this form. `term(axis)` gives the slope's two parts and the blame."""
        reach = remainder = round_up(remainder + centre.radius)
        for axis in range(self.dimension):
            real, imag, blame = term(axis)
            size = modulus(real, imag)
            for k, field in enumerate([real, imag, blame, size + blame]):
                self.memory[4 + 4 * axis + k] = field
            reach += size
        for k, field in enumerate([centre.real.high, centre.imag.high, remainder, round_up(reach)]):
            self.memory[k] = field


@dataclass(frozen=True)
class Expansion:
    """f(x_1, ...) is within `rest` of value + sum of derivative_k * (x_k - centre of x_k)."""

    value: ComplexBall
    derivatives: tuple[ComplexBall, ...]
    rest: Vector

    def only_if(self, valid: Mask) -> Expansion:
        return Expansion(self.value, self.derivatives, valid.select(self.rest, math.nan))


def substitute(output: Form, expansion: Expansion, args: Sequence[Form]) -> None:
    """Write the form of an expansion at the forms `args`."""
    remainder, shares = expansion.rest, []
    for derivative, arg in zip(expansion.derivatives, args, strict=True):
        size = derivative.largest()
        doubt = size.fma(_SLOPE_ROUNDING, derivative.radius)
        remainder = size.fma(arg.remainder(), doubt.fma(arg.reach(), remainder))
        share = expansion.rest / (arg.reach() * float(len(args)))
        shares.append((arg, derivative.real.high, derivative.imag.high, size, share))

    def term(axis: int) -> tuple[Vector, Vector, Vector]:
        real = imag = blame = remainder.code.vector(0.0)
        for arg, along, across, size, share in shares:
            x, y = arg.slope(axis)
            real, imag = along.fma(x, across.fma(-y, real)), along.fma(y, across.fma(x, imag))
            blame = size.fma(arg.blame(axis), share.fma(arg.influence(axis), blame))
        return real, imag, blame

    output.write(expansion.value, remainder, term)


def write_sum(output: Form, a: Form, b: Form, sign: float) -> None:
    """a + sign * b. This is `substitute` without its multiplications."""

    def term(axis: int) -> tuple[Vector, Vector, Vector]:
        (p, q), (x, y) = a.slope(axis), b.slope(axis)
        return x.fma(sign, p), y.fma(sign, q), a.blame(axis) + b.blame(axis)

    centre = a.centre() + b.centre() if sign > 0 else a.centre() - b.centre()
    remainder = (a.reach() + b.reach()).fma(_SLOPE_ROUNDING, a.remainder() + b.remainder())
    output.write(centre, remainder, term)


def write_coordinate(output: Form, axis: int, fields: Memory) -> None:
    """centre + line * t + major * cos(pi t) + i minor * sin(pi t), for t within `half` of `middle`.

    `fields` holds middle and half, which are exact, then the other four, each rounded to nearest.
    """
    middle, half = Ball.exactly(fields[0]), Ball.exactly(fields[1])
    centre, line, major, minor = (
        Ball((fields[k],), round_up(abs(fields[k]) * U)) for k in range(2, 6)
    )
    pi = middle.constant(PI)
    sine, cosine = call("sin_cos", pi * middle)
    value = ComplexBall(centre + line * middle + major * cosine, minor * sine)
    slope = ComplexBall(line - pi * major * sine, pi * minor * cosine).times(half)
    rest = (major * (pi * half) ** 2).largest() * 0.5  # since |minor| <= |major|
    zero = rest.code.vector(0.0)
    own = (slope.real.high, slope.imag.high, rest)
    output.write(value, rest + slope.radius, lambda j: own if j == axis else (zero, zero, zero))


def _logarithm_rest(centre: ComplexBall, reach: Vector) -> Vector:
    """Bounds the sum of q^k/2 over k >= 2, for q = reach/|centre|; NaN if the cut is in reach."""
    least = centre.least()
    q = round_up(reach / least)
    valid = (reach < centre.distance_to_cut()) & (least > 0.0) & (q < 1.0)
    return valid.select(round_up(q * q / (1.0 - q) * 0.5), math.nan)


def _product(a: Form, b: Form) -> Expansion:
    return Expansion(a.centre() * b.centre(), (b.centre(), a.centre()), a.reach() * b.reach())


def _negation(x: Form) -> Expansion:
    return Expansion(-x.centre(), (x.centre().constant(-1.0),), x.reach() * 0.0)


def _positive(x: Form) -> Expansion:
    """`abs` of a quantity that is proved positive on the real box, continued as itself."""
    same = Expansion(x.centre(), (x.centre().constant(1.0),), x.reach() * 0.0)
    return same.only_if(x.reach() < x.centre().distance_to_cut())


def _power(x: Form, n: int) -> Expansion:
    centre = x.centre()
    lesser = centre ** (n - 1)
    # Every term of the binomial series is largest where the step is straight out (or in, n < 0).
    size = Ball.exactly(centre.largest() if n > 0 else centre.least())
    step = Ball.exactly(x.reach() if n > 0 else -x.reach())
    tangent = size ** (n - 1) * (size + step * size.constant(float(n)))
    rest = ((size + step) ** n - tangent).largest()
    expansion = Expansion(centre**n, (lesser.times(float(n)),), rest)
    if n > 0:
        return expansion
    return expansion.only_if((x.reach() < centre.distance_to_cut()) & (x.reach() < size.high))


def _sqrt(x: Form) -> Expansion:
    root = x.centre().sqrt()
    # From k = 2 on, |binomial(1/2, k)| <= 1/8.
    rest = root.largest() * _logarithm_rest(x.centre(), x.reach()) * 0.25
    return Expansion(root, ((root**-1).times(0.5),), rest)


def _log(x: Form) -> Expansion:
    return Expansion(x.centre().log(), (x.centre() ** -1,), _logarithm_rest(x.centre(), x.reach()))


def _exp(x: Form) -> Expansion:
    reach, value = Ball.exactly(x.reach()), x.centre().exp()
    series = value.largest() * (call("exp", reach)[0] - reach - reach.constant(1.0)).largest()
    # A wide form gets a disc about zero, which survives e^centre underflowing.
    wide, zero = x.reach() > 2.0, reach.constant(0.0)
    disc = call("exp", x.centre().real + reach)[0].largest()
    value = ComplexBall(value.real.replaced(wide, zero), value.imag.replaced(wide, zero))
    return Expansion(value, (value,), wide.select(disc, series))


def _wave(x: Form, cosine: bool) -> Expansion:
    value, derivative = x.centre().sin_cos()
    if cosine:
        value, derivative = derivative, -value
    reach = Ball.exactly(x.reach())
    sinh, cosh = sinh_cosh(reach)
    even, odd = (cosh - reach.constant(1.0)).largest(), (sinh - reach).largest()
    return Expansion(value, (derivative,), value.largest().fma(even, derivative.largest() * odd))


def _asin(x: Form) -> Expansion:
    centre, reach = x.centre(), x.reach()
    sides = centre.constant(1.0) - centre, centre.constant(1.0) + centre
    cosine = (sides[0] * sides[1]).sqrt()
    # |asin''(z)| = |z| / |(1 - z)(1 + z)|^(3/2).
    gaps = [Ball.exactly(side.least()) - Ball.exactly(reach) for side in sides]
    curvature = ((gaps[0] * gaps[1]).sqrt() ** -3).largest() * x.largest()
    value = -(cosine + centre.times_i()).log().times_i()
    expansion = Expansion(value, (cosine**-1,), round_up(reach * reach * 0.5) * round_up(curvature))
    clear = [(reach < side.distance_to_cut()) & (reach < side.least()) for side in sides]
    return expansion.only_if(clear[0] & clear[1])


def _atan2(y: Form, x: Form) -> Expansion:
    """(log(x + iy) - log(x - iy)) / 2i."""
    centres = x.centre() + y.centre().times_i(), x.centre() - y.centre().times_i()
    doubt = (x.reach() + y.reach()).fma(_SLOPE_ROUNDING, x.remainder() + y.remainder())
    rests = []
    for centre, sign in zip(centres, (1.0, -1.0), strict=True):
        slopes = ((x.slope(axis), y.slope(axis)) for axis in range(x.dimension))
        sizes = (modulus(d.fma(-sign, a), c.fma(sign, b)) for (a, b), (c, d) in slopes)
        rests.append(_logarithm_rest(centre, round_up(reduce(add, sizes, doubt))))
    plus, minus = (centre**-1 for centre in centres)
    value = (centres[1].log() - centres[0].log()).times_i().times(0.5)
    derivatives = (plus + minus).times(0.5), (minus - plus).times_i().times(0.5)
    return Expansion(value, derivatives, (rests[0] + rests[1]) * 0.5)


def write_operation(output: Form, op: str, exponent: int, args: Sequence[Form]) -> None:
    """A program's step on forms. The output must not share memory with an argument."""
    if op in ("add", "sub"):
        write_sum(output, args[0], args[1], 1.0 if op == "add" else -1.0)
        return
    expansions: dict[str, Callable[..., Expansion]] = {
        "mul": _product,
        "neg": _negation,
        "abs": _positive,
        "pow": lambda x: _power(x, exponent),
        "sqrt": _sqrt,
        "log": _log,
        "exp": _exp,
        "sin": lambda x: _wave(x, cosine=False),
        "cos": lambda x: _wave(x, cosine=True),
        "asin": _asin,
        "atan2": _atan2,
    }
    substitute(output, expansions[op](*args), args)
