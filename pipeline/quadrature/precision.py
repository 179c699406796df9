"""Picks the cheapest arithmetic whose rounding fits, from a small trial sum.

This is only a forecast: the radius that counts is the one that the real sum carries.
"""

import math
from dataclasses import replace
from fractions import Fraction

from pipeline.native.formats import BINARY64, DOUBLE_DOUBLE, FORMATS
from pipeline.program.records import Cell
from pipeline.quadrature.boxes import depths
from pipeline.quadrature.cost import patch_seconds
from pipeline.quadrature.exact import log2
from pipeline.quadrature.records import Box, Enclosure, Patch
from pipeline.quadrature.summation import arb_sum, native_sum

_TRIAL_NODES = {"native": 70_000, "arb": 64}
_MARGIN = Fraction(5, 4)
_GUARD_BITS = 40


def working_bits(box: Box, tolerance: Fraction) -> int:
    return max(64, math.ceil(-log2(tolerance)) + _GUARD_BITS) + max(depths(box))


def _trial(cell: Cell, patch: Patch) -> Enclosure | None:
    native = patch.arithmetic in FORMATS
    most = max(1, int(_TRIAL_NODES["native" if native else "arb"] ** (1 / len(patch.box))))
    rules = tuple(replace(rule, nodes=min(rule.nodes, most)) for rule in patch.rules)
    outer = math.prod(rule.nodes for rule in rules[: cell.program.outer_axes])
    return (native_sum if native else arb_sum)(cell, replace(patch, rules=rules), 0, outer)


def _native_rounding(cell: Cell, patch: Patch) -> Fraction | None:
    trial = _trial(cell, patch)
    if trial is None:
        return None
    # The real sum has longer loops, and each addition rounds a partial sum.
    additions = sum(rule.nodes for rule in patch.rules[cell.program.outer_axes :])
    error = Fraction(FORMATS[patch.arithmetic].sum_error) * Fraction(additions, 2)
    return _MARGIN * (trial.radius + abs(trial.midpoint) * error)


def _in_arb(cell: Cell, patch: Patch, allowance: Fraction) -> Patch:
    patch = replace(patch, arithmetic="arb")
    for _ in range(4):
        trial = _trial(cell, patch)
        if trial and trial.radius * 2**24 <= allowance:
            break
        missing = math.ceil(log2(trial.radius / allowance)) + _GUARD_BITS if trial else patch.bits
        patch = replace(patch, bits=patch.bits + missing)
    return patch


def with_arithmetic(
    cell: Cell, patch: Patch, allowance: Fraction, backend: str
) -> tuple[Patch, Fraction]:
    """The patch in its arithmetic, and the rounding to expect. Only `native` can exceed the
    allowance; it too falls back on Arb where values leave the range of binary64."""
    slow = patch_seconds(cell, replace(patch, arithmetic="arb")) > 0.002
    if backend == "native" or (backend == "auto" and slow):
        for format in (BINARY64, DOUBLE_DOUBLE):
            native = replace(patch, arithmetic=format.name)
            rounding = _native_rounding(cell, native)
            last_resort = backend == "native" and format is DOUBLE_DOUBLE
            if rounding is not None and (rounding <= allowance or last_resort):
                return native, rounding
    return _in_arb(cell, patch, allowance), allowance / 64
