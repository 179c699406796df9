"""Tiles a cell with patches whose errors add up to less than a tolerance.

Every box starts enclosed by its range. The worst of them is given Gauss rules, or else is halved,
until what is left is negligible. Degrees are chosen last, when the number of patches is known.
"""

import heapq
import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy

from pipeline.program.records import Cell
from pipeline.quadrature.boxes import depths, halves, unit_cube
from pipeline.quadrature.cost import patch_seconds, sum_seconds
from pipeline.quadrature.ellipses import ArbBounder, Bounder, NativeBounder
from pipeline.quadrature.exact import log2
from pipeline.quadrature.forecast import forecast_seconds, likely_arithmetic  # noqa
from pipeline.quadrature.precision import with_arithmetic, working_bits
from pipeline.quadrature.ranges import range_enclosure
from pipeline.quadrature.records import AxisRule, Box, Patch, Plan, Unbounded
from pipeline.quadrature.search import Search
from pipeline.quadrature.truncation import choose_degrees

BACKENDS = ("auto", "arb", "native")
MOST_PATCHES = 60_000
FRUITLESS_SECONDS = 12.0  # modelled time that proofs may take to fail, in more than one dimension
_DEEPEST_UNBOUNDED = 64  # halvings of one axis
_RANGE_SHARE = Fraction(1, 4)
_ROUNDING_SHARE = Fraction(3, 4)
_COMPILING_SECONDS = 0.3


def bounder_for(cell: Cell, box: Box, backend: str) -> Bounder:
    """Arb also serves where binary64 lacks the range or the precision for even one point."""
    if backend == "arb" or (backend == "auto" and len(box) == 1):
        return ArbBounder(cell.program, box)
    native, middle = NativeBounder(cell.program, box), numpy.full((1, len(box)), 0.4375)
    if len(box) <= 2 and numpy.isinf(native(0, Fraction(1), middle, 0 * middle)[0]).all():
        return ArbBounder(cell.program, box)
    return native


@dataclass(frozen=True, order=True)
class _Rough:
    """A box that has no rules. Unbounded ones come first, the smallest of them before the rest."""

    rank: tuple[float, int]
    box: Box
    radius: Fraction = field(compare=False)
    failure: Unbounded | None = field(compare=False)


class _Planner:
    def __init__(self, cell: Cell, tolerance: Fraction, backend: str, deadline: float) -> None:
        self.cell, self.tolerance, self.backend, self.deadline = cell, tolerance, backend, deadline
        self.rough: list[_Rough] = []
        self.rough_radius = Fraction(0)
        self.ruled: list[tuple[Box, tuple[AxisRule, ...]]] = []
        self.fruitless = 0.0
        self._add_rough(unit_cube(cell.program.dimension))

    def _out_of_time(self) -> bool:
        return time.monotonic() > self.deadline

    def _add_rough(self, box: Box) -> None:
        depth = sum(depths(box))
        try:
            radius = range_enclosure(self.cell, box, working_bits(box, self.tolerance)).radius
            rough = _Rough((-log2(radius) if radius else math.inf, depth), box, radius, None)
        except Unbounded as failure:
            rough = _Rough((-math.inf, -depth), box, Fraction(0), failure)
        heapq.heappush(self.rough, rough)
        self.rough_radius += rough.radius

    def _halve(self, box: Box, axis: int) -> None:
        for half in halves(box, axis):
            self._add_rough(half)

    def _obstacle(self) -> str:
        worst = self.rough[0]
        if self._out_of_time():
            return "the time limit ended the search for bounds"
        if len(self.rough) + len(self.ruled) > MOST_PATCHES:
            return f"the integrand needs more than {MOST_PATCHES} patches"
        if self.fruitless > FRUITLESS_SECONDS:
            return "the integrand could not be proved analytic on enough of the region"
        if worst.failure and max(depths(worst.box)) >= _DEEPEST_UNBOUNDED:
            return str(worst.failure)
        return ""

    def subdivide(self) -> str:
        """Work until the rough boxes are negligible. Returns what stopped it, if anything did."""
        allowed = self.tolerance * _RANGE_SHARE
        while self.rough and (self.rough[0].failure or self.rough_radius > allowed):
            if obstacle := self._obstacle():
                return obstacle
            worst = heapq.heappop(self.rough)
            self.rough_radius -= worst.radius
            self._treat(worst.box)
        return ""

    def _treat(self, box: Box) -> None:
        share = self.tolerance / (1 + len(self.rough) + len(self.ruled))
        bits = working_bits(box, share)
        arithmetic = likely_arithmetic(self.cell, box, share, self.backend)

        def seconds(nodes: Sequence[float]) -> float:
            return sum_seconds(self.cell.program, nodes, arithmetic, bits)

        search = Search(self.cell, box, bounder_for(self.cell, box, self.backend), share, seconds)
        # A failure halves the axis that failed, so the longest axes are tried first.
        used = self.cell.program.axes[-1]
        for axis in sorted(range(len(box)), key=lambda k: (k not in used, depths(box)[k])):
            if not search.start(axis):
                self.fruitless += (search.spent + 0.002) * (len(box) > 1)
                return self._halve(box, axis)
        search.improve(self._out_of_time)
        nodes = [rule.nodes for rule in choose_degrees(self.cell, box, search.rules(), share)]
        # Far more nodes than the first ellipse needs for the digits asked: a peak, or growth.
        if max(nodes) > 24 + bits / 2 and (max(nodes) > 2 * bits or seconds(nodes) > search.spent):
            return self._halve(box, nodes.index(max(nodes)))
        self.ruled.append((box, search.rules()))

    def plan(self) -> Plan:
        shortfall = self.subdivide()
        if self.rough and (failure := self.rough[0].failure):
            if shortfall != str(failure):
                raise Unbounded(f"{failure}, and {shortfall}", failure.point)
            raise failure
        patches = [Patch(r.box, (), "arb", working_bits(r.box, self.tolerance)) for r in self.rough]
        left = max(self.tolerance * (1 - _RANGE_SHARE), self.tolerance - self.rough_radius)
        share = left / max(1, len(self.ruled))
        drafts = [
            Patch(
                box, choose_degrees(self.cell, box, rules, share), "arb", working_bits(box, share)
            )
            for box, rules in self.ruled
        ]
        backend = self.backend
        if (
            backend == "auto"
            and sum(patch_seconds(self.cell, d) for d in drafts) < _COMPILING_SECONDS
        ):
            backend = "arb"
        for draft in drafts:
            patch, rounding = with_arithmetic(self.cell, draft, share * _ROUNDING_SHARE, backend)
            if rounding > share * _ROUNDING_SHARE:
                shortfall = shortfall or "double-double rounding is too coarse; use --backend auto"
                budget = rounding  # finer rules could not help
            else:
                budget = share - rounding
            patches.append(
                replace(patch, rules=choose_degrees(self.cell, draft.box, draft.rules, budget))
            )
        return Plan(tuple(sorted(patches, key=lambda patch: patch.box)), shortfall)


def plan_cell(
    cell: Cell, tolerance: Fraction, backend: str = "auto", seconds: float | None = None
) -> Plan:
    """Patches for one copy of the cell. The same request gives the same plan, unless `seconds`
    run out. Raises `Unbounded` where no finite enclosure is found."""
    if backend not in BACKENDS or tolerance <= 0:
        raise ValueError(f"need a positive tolerance and a back end among {BACKENDS}")
    deadline = math.inf if seconds is None else time.monotonic() + seconds
    return _Planner(cell, tolerance, backend, deadline).plan()
