"""What a run is asked for, and what it found. Every number is exact."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from pipeline.errors import UserError
from pipeline.program.records import Cell
from pipeline.quadrature.records import Enclosure, Patch, Unbounded

BACKENDS = ("auto", "arb", "native")
DEFAULT_DIGITS = 12
MAX_DIGITS = 1000


@dataclass(frozen=True)
class Quantity:
    """`constant` plus a linear combination of a job's integrals, to a radius of 10^-`digits`."""

    name: str
    terms: Mapping[str, Fraction]
    digits: int
    constant: Fraction = Fraction(0)


@dataclass(frozen=True)
class Agreement:
    """A second way to the quantity `name`. The two enclosures must overlap."""

    name: str
    terms: Mapping[str, Fraction]
    independent: bool


@dataclass(frozen=True)
class Job:
    """Quantities to enclose. Each of `integrals` is the sum of its cells, with multiplicity.

    `source` is JSON from which `check` rebuilds the job; its `kind` says how.
    """

    source: Mapping[str, Any]
    integrals: Mapping[str, tuple[Cell, ...]]
    quantities: tuple[Quantity, ...]
    agreements: tuple[Agreement, ...] = ()


def problem_job(problem: Mapping[str, Any], cells: Sequence[Cell], digits: int) -> Job:
    """The job whose one result, `integral`, is the sum of the cells of a user's problem."""
    return Job(
        source={"kind": "problem", "problem": problem, "digits": digits},
        integrals={"integral": tuple(cells)},
        quantities=(Quantity("integral", {"integral": Fraction(1)}, digits),),
    )


@dataclass(frozen=True)
class Settings:
    """How to run a job. Without a `folder` nothing is written, not even checkpoints.

    `time_limit` ends the whole run, in seconds from its start. `planning_limit` ends only the
    search for bounds: the best plans so far are then summed.
    """

    backend: str = "auto"
    workers: int | None = None
    scheduler: str | None = None
    folder: Path | None = None
    time_limit: float | None = None
    planning_limit: float | None = None
    allow_long: bool = False
    progress: bool = False


@dataclass(frozen=True)
class PatchResult:
    """A patch's node sum, whose radius is the rounding error, and each axis's truncation error."""

    patch: Patch
    node_sum: Enclosure
    truncation: tuple[Fraction, ...]

    @property
    def enclosure(self) -> Enclosure:
        return self.node_sum + Enclosure(Fraction(0), sum(self.truncation, Fraction(0)))


@dataclass(frozen=True)
class Outcome:
    """What a run proved. `cells` is keyed by `cell_key`.

    `results` lacks a quantity, and `cells` a cell, that had no finite enclosure in time.
    `shortfalls` is empty exactly when every quantity met its radius, and otherwise says why not.
    """

    job: Job
    cells: Mapping[str, tuple[PatchResult, ...]]
    results: Mapping[str, Enclosure]
    shortfalls: tuple[str, ...] = ()
    seconds: float = field(default=0.0, compare=False)


class RunFailed(UserError):
    """A valid request whose run did not reach its result."""

    exit_code = 1


class UnboundedCell(Unbounded):
    """`Unbounded`, with the cell in whose cube the point lies."""

    def __init__(self, cause: str, point: tuple[Fraction, ...], cell: Cell) -> None:
        super().__init__(cause, point)
        self.args = (cause, point, cell)
        self.cell = cell
