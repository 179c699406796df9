"""The error of a tensor Gauss rule, one term an axis (docs/proof.md, "Truncation")."""

import math
from collections.abc import Sequence
from fractions import Fraction

from flint import ctx

from pipeline.program.records import Cell
from pipeline.quadrature.exact import log2, to_arb, upper
from pipeline.quadrature.records import AxisRule, Box, Patch
from pipeline.quadrature.rules import weights


def error_scale(cell: Cell, box: Box, axis: int, rho: Fraction, bound: Fraction) -> Fraction:
    """C such that N nodes on this axis err by at most C rho^(-2N)."""
    scale = 4 * bound * rho / (rho - 1)
    for other, weight in enumerate(weights(cell, box)):
        scale *= weight.mass * weight.leftover_bound(rho if other == axis else Fraction(1))
    return scale


def truncation_radii(cell: Cell, patch: Patch) -> tuple[Fraction, ...]:
    """The integral over the patch is within the sum of these of the exact node sum."""
    radii = []
    with ctx.workprec(64):
        for axis, rule in enumerate(patch.rules):
            if not (rule.nodes >= 1 and rule.rho > 1 and rule.bound >= 0):
                raise ValueError(f"{rule} is not a Gauss rule with an ellipse and a bound")
            scale = error_scale(cell, patch.box, axis, rule.rho, rule.bound)
            radii.append(upper(to_arb(scale) / to_arb(rule.rho) ** (2 * rule.nodes)))
    return tuple(radii)


def nodes_needed(cell: Cell, box: Box, axis: int, rule: AxisRule, tolerance: Fraction) -> float:
    """The number of nodes, not rounded, at which this axis errs by `tolerance`."""
    scale = error_scale(cell, box, axis, rule.rho, rule.bound)
    return max(1.0, log2(scale / tolerance) / (2 * log2(rule.rho))) if scale else 1.0


def choose_degrees(
    cell: Cell, box: Box, rules: Sequence[AxisRule], tolerance: Fraction
) -> tuple[AxisRule, ...]:
    """Rules with the same ellipses, and few nodes in all, that err by under `tolerance`."""
    needed = [nodes_needed(cell, box, axis, rule, tolerance) for axis, rule in enumerate(rules)]
    growth = [float(rule.rho) ** 2 for rule in rules]
    nodes = [math.ceil(count) for count in needed]

    def share(axis: int) -> float:
        return float(growth[axis] ** (needed[axis] - nodes[axis]))

    # One more node on an axis multiplies the cost by about 1 + 1/nodes.
    while sum(map(share, range(len(rules)))) > 0.99:
        nodes[max(range(len(rules)), key=lambda axis: share(axis) * nodes[axis])] += 1
    return tuple(AxisRule(n, rule.rho, rule.bound) for n, rule in zip(nodes, rules, strict=True))
