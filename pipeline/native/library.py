"""Operations on balls as shared subroutines, which keeps kernels small and quick to compile."""

from functools import cache

from pipeline.native.balls import Ball
from pipeline.native.elementary import ball_operation
from pipeline.native.formats import Format
from pipeline.native.ir import Code
from pipeline.native.jit import Compiled, compile_code


@cache
def subroutine(op: str, exponent: int, arity: int, format: Format) -> Compiled:
    """Takes the memory for its results, and then that of each argument."""
    code = Code(1 + arity)
    output, *inputs = code.arrays
    results = ball_operation(op, exponent)(*(Ball.load(memory, format) for memory in inputs))
    for k, result in enumerate(results):
        result.store(output + k * (format.limbs + 1))
    return compile_code(code)


def call(op: str, *args: Ball, exponent: int = 0) -> tuple[Ball, ...]:
    """What `ball_operation` gives, through a subroutine."""
    code, format = args[0].radius.code, args[0].format
    width, results = format.limbs + 1, 2 if op == "sin_cos" else 1
    output, inputs = code.scratch(results * width), [code.scratch(width) for _ in args]
    for arg, memory in zip(args, inputs, strict=True):
        arg.store(memory)
    code.call(subroutine(op, exponent, len(args), format).name, [output, *inputs])
    return tuple(Ball.load(output + k * width, format) for k in range(results))
