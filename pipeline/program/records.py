"""Programs, and the cells that carry them."""

import hashlib
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property


def outer_axes(dimension: int) -> int:
    return (dimension + 1) // 2


@dataclass(frozen=True)
class Step:
    """One operation on the results of earlier steps.

    `op` is a leaf (`var`, `rational`, `pi`, `root`), or one of `add`, `sub`, `mul`, `neg`, `pow`,
    `sqrt`, `exp`, `log`, `sin`, `cos`, `asin`, `atan2`, `abs`. `value` is the axis of a `var`, the
    number of a `rational`, or the integer exponent of a `pow`; division is a negative power.
    A `root` is real root number `value`, from the left, of `polynomial` (constant term first).
    """

    op: str
    args: tuple[int, ...] = ()
    value: Fraction | int = 0
    polynomial: tuple[int, ...] = ()


@dataclass(frozen=True)
class Program:
    """A real function on the unit cube. Its value is the result of the last step."""

    dimension: int
    steps: tuple[Step, ...]

    @property
    def outer_axes(self) -> int:
        """How many leading axes form the outer loop of a node sum."""
        return outer_axes(self.dimension)

    @cached_property
    def axes(self) -> tuple[frozenset[int], ...]:
        """For each step, the axes that it depends on."""
        found: list[frozenset[int]] = []
        for step in self.steps:
            own = frozenset([int(step.value)] if step.op == "var" else [])
            found.append(own.union(*(found[arg] for arg in step.args)))
        return tuple(found)

    @cached_property
    def digest(self) -> str:
        """SHA-256 of the steps, the same on every machine."""
        lines = [f"{s.op} {list(s.args)} {s.value} {list(s.polynomial)}" for s in self.steps]
        return hashlib.sha256("\n".join([str(self.dimension), *lines]).encode()).hexdigest()

    def __hash__(self) -> int:
        return hash(self.digest)


@dataclass(frozen=True)
class Cell:
    """The integral over the unit cube of `program` times the product of u_k^a (1 - u_k)^b.

    `exponents` holds the non-negative integers (a, b) of each axis. The cell counts `multiplicity`
    times in its target (negative to subtract it), and `path` leads to it from the root of its DAG.
    """

    name: str
    path: tuple[str, ...]
    multiplicity: int
    exponents: tuple[tuple[int, int], ...]
    program: Program
