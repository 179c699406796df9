"""Boxes of the unit cube, made by halving."""

from fractions import Fraction

from pipeline.quadrature.records import Box


def unit_cube(dimension: int) -> Box:
    return ((Fraction(0), Fraction(1)),) * dimension


def centre(box: Box) -> tuple[Fraction, ...]:
    return tuple((low + high) / 2 for low, high in box)


def halves(box: Box, axis: int) -> tuple[Box, Box]:
    (low, high), middle = box[axis], centre(box)[axis]
    before, after = box[:axis], box[axis + 1 :]
    return (*before, (low, middle), *after), (*before, (middle, high), *after)


def depths(box: Box) -> list[int]:
    """How often each axis was halved."""
    return [(high - low).denominator.bit_length() - 1 for low, high in box]
