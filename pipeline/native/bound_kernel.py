"""Bounds a program's modulus over many boxes at once, with affine forms."""

import math
from functools import cache, lru_cache

import numpy

from pipeline.native.affine import Form, write_coordinate, write_operation
from pipeline.native.balls import TINY, fields
from pipeline.native.formats import BINARY64
from pipeline.native.ir import LANES, Code, Memory
from pipeline.native.jit import Compiled, compile_code, from_lanes, to_lanes, vectors
from pipeline.program.arb_ops import constants
from pipeline.program.records import Program

COORDINATE_FIELDS = 6  # see write_coordinate
_ALWAYS_FINITE = ("add", "sub", "mul", "neg")  # short of overflow


def _note_first_failure(report: Memory, failed_if_not: Form | None, args: list[Form]) -> None:
    """The report holds a bound (NaN after a failure), and then how much each axis is to blame."""
    newly = report[0] < math.inf
    if failed_if_not is not None:
        newly &= ~(failed_if_not.reach() < math.inf)
    report[0] = newly.select(math.nan, report[0])
    for axis in range(args[0].dimension):
        influence = sum((arg.influence(axis) for arg in args[1:]), args[0].influence(axis))
        report[1 + axis] = newly.select(influence, report[1 + axis])


@cache
def _operation(op: str, exponent: int, arity: int, dimension: int) -> Compiled:
    code = Code(2 + arity)
    output, *args = (Form(memory, dimension) for memory in code.arrays[1:])
    write_operation(output, op, exponent, args)
    if op not in _ALWAYS_FINITE:
        _note_first_failure(code.arrays[0], output, args)
    return compile_code(code)


@cache
def _coordinate(axis: int, dimension: int) -> Compiled:
    code = Code(2)
    write_coordinate(Form(code.arrays[0], dimension), axis, code.arrays[1])
    return compile_code(code)


def _registers(program: Program, fixed: dict[int, int]) -> dict[int, int]:
    """A register for each varying step, after those `fixed`. Reuse keeps the forms in cache."""
    last_use = {arg: index for index, step in enumerate(program.steps) for arg in step.args}
    registers, used = dict(fixed), len(fixed)
    free: list[int] = []
    for index, step in enumerate(program.steps):
        if not program.axes[index]:
            continue
        if not free:
            free, used = [used], used + 1
        registers[index] = free.pop()
        free += [registers[a] for a in set(step.args) if last_use[a] == index and a not in fixed]
    return registers


class BoundKernel:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._width = Form.width(program.dimension)
        self._constants = {i: fields(value, BINARY64) for i, value in constants(program).items()}
        self._registers = _registers(program, {i: k for k, i in enumerate(self._constants)})
        self._compiled = compile_code(self._code())

    def _code(self) -> Code:
        code, d = Code(4), self._program.dimension
        count, inputs, reports, workspace = code.arrays
        with code.loop(count.integer(0)) as block:
            coordinates = inputs + code.index(block, d * COORDINATE_FIELDS, 0)
            report = reports + code.index(block, 1 + d, 0)
            report[0] = 0.0
            forms = {i: workspace + k * self._width for i, k in self._registers.items()}
            for index, step in enumerate(self._program.steps):
                if step.op == "var":
                    own = coordinates + int(step.value) * COORDINATE_FIELDS
                    code.call(_coordinate(int(step.value), d).address, [forms[index], own])
                elif self._program.axes[index]:
                    routine = _operation(step.op, int(step.value), len(step.args), d)
                    code.call(routine.address, [report, *(forms[i] for i in (index, *step.args))])
            result = Form(forms[len(self._program.steps) - 1], d)
            _note_first_failure(report, None, [result])
            report[0] = result.largest()
        return code

    def __call__(self, coordinates: numpy.ndarray) -> tuple[numpy.ndarray, numpy.ndarray]:
        """From fields (box, axis, field) to bounds (box), infinite where none was proved, and to
        the gain (box, axis) that halving an axis promises."""
        boxes, d = len(coordinates), self._program.dimension
        if coordinates.shape[1:] != (d, COORDINATE_FIELDS) or not boxes:
            raise ValueError(f"coordinates of shape {coordinates.shape} do not fit the program")
        workspace = vectors((max(self._registers.values()) + 1) * self._width)
        for index, (value, radius) in self._constants.items():
            start = self._registers[index] * self._width
            workspace[start], workspace[start + 2 : start + 4] = value, radius + TINY
        inputs = to_lanes(coordinates.reshape(boxes, -1))
        reports = numpy.empty((len(inputs), 1 + d, LANES))
        self._compiled(numpy.array([len(inputs)], numpy.int64), inputs, reports, workspace)
        rows = from_lanes(reports, boxes)
        return numpy.where(rows[:, 0] < math.inf, rows[:, 0], math.inf), rows[:, 1:]


@lru_cache(maxsize=64)
def bound_kernel(program: Program) -> BoundKernel:
    return BoundKernel(program)
