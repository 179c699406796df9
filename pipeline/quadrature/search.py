"""Chooses each axis's ellipse. A wider one saves nodes but its bound takes more boxes to prove, so
every axis climbs a ladder of ellipses for as long as a rung saves more time than it takes."""

import math
import sys
from collections.abc import Callable, Sequence
from fractions import Fraction

from pipeline.program.records import Cell
from pipeline.quadrature.covers import Cover
from pipeline.quadrature.ellipses import Bounder
from pipeline.quadrature.records import AxisRule, Box
from pipeline.quadrature.truncation import nodes_needed

LADDER = tuple(map(Fraction, (1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 16, 32, 128, 2**10, 2**16)))
_FINITE = sys.float_info.max
_HOPED_RHO = Fraction(4)
_ROUND_SECONDS = 3e-4  # Python's share of one refinement
MOST_BOXES = 3_000_000  # about 450 MB in 8 dimensions


def first_budget(dimension: int) -> float:
    """Evaluations after which an axis counts as not analytic, and its patch is halved."""
    return float(40 * 3**dimension)


class Search:
    """`seconds` models the time of the node sum from the number of nodes on each axis."""

    def __init__(
        self,
        cell: Cell,
        box: Box,
        bounder: Bounder,
        tolerance: Fraction,
        seconds: Callable[[Sequence[float]], float],
    ) -> None:
        self._cell, self._box, self._bounder, self._seconds = cell, box, bounder, seconds
        self._tolerance = tolerance / len(box)
        self.covers: list[Cover] = []  # by axis, once all have started
        self.spent = 0.0  # modelled seconds
        self._climbing: list[int] = []

    def _charge(self, cover: Cover) -> None:
        self.spent += cover.evaluations * self._bounder.seconds_per_box + 4 * _ROUND_SECONDS

    def start(self, axis: int) -> bool:
        """Prove a first bound for this axis."""
        used = axis in self._cell.program.axes[-1]
        cover = Cover.whole(self._bounder, len(self._box), axis, LADDER[0 if used else -1])
        proved = cover.refine_to(_FINITE, first_budget(len(self._box)))
        if proved:
            cover.tighten(cover.evaluations / 2 + 16, 2 * cover.evaluations + 64)
            self.covers = sorted([*self.covers, cover], key=lambda c: c.axis)
        self._charge(cover)
        return proved

    def rules(self) -> tuple[AxisRule, ...]:
        """The proved ellipses and bounds, with no nodes yet."""
        return tuple(AxisRule(0, cover.rho, Fraction(cover.bound)) for cover in self.covers)

    def _nodes(self, cover: Cover, rho: Fraction | None = None) -> float:
        rule = AxisRule(0, rho or cover.rho, Fraction(cover.bound))
        return nodes_needed(self._cell, self._box, cover.axis, rule, self._tolerance)

    def _worth(self, axis: int, nodes: float, fewer: float) -> float:
        """The evaluations that the step from `nodes` to `fewer` pays for. The other axes count at
        the ellipse they may yet reach, or else early steps would seem worth far too much."""
        counts = [
            self._nodes(c, max(c.rho, _HOPED_RHO) if c.axis in self._climbing else None)
            for c in self.covers
        ]
        before, after = ([*counts[:axis], n, *counts[axis + 1 :]] for n in (nodes, fewer))
        saved = self._seconds(before) - self._seconds(after) - _ROUND_SECONDS
        return min(saved / self._bounder.seconds_per_box, MOST_BOXES)

    def _price(self, cover: Cover) -> float:
        """The evaluations that halving the bound pays for."""
        nodes = self._nodes(cover)
        return self._worth(cover.axis, nodes, nodes - 0.5 / math.log2(cover.rho))

    def _climb(self, axis: int) -> bool:
        cover = self.covers[axis]
        if cover.rho == LADDER[-1]:
            return False
        rho, nodes = LADDER[LADDER.index(cover.rho) + 1], self._nodes(cover)
        worth = self._worth(axis, nodes, self._nodes(cover, rho))
        if worth < 2 * len(cover.bounds):
            return False
        # Proofs get harder rung by rung, but not abruptly: beyond this, suspect a singularity.
        budget = min(worth, 12 * len(cover.bounds) + first_budget(len(self._box)) / 8 + 200)
        wider = cover.on(rho)
        if proved := wider.refine_to(_FINITE, budget):
            wider.tighten(min(self._price(wider), wider.evaluations + 50), budget)
        self._charge(wider)
        if proved and self._nodes(wider) < nodes:
            self.covers[axis] = wider
        return self.covers[axis] is wider

    def improve(self, out_of_time: Callable[[], bool]) -> None:
        """Widen the ellipses and lower the bounds, once every axis has started."""
        self._climbing = list(range(len(self._box)))
        while self._climbing and not out_of_time():
            axis = self._climbing[0]
            climbed = self._climb(axis)
            self._climbing = self._climbing[1:] + [axis] * climbed
        for cover in self.covers:
            if not out_of_time() and (price := self._price(cover)) > 0:
                cover.evaluations = 0
                cover.tighten(price, min(8 * price, MOST_BOXES))
                self._charge(cover)
