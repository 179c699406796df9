"""Compiles `Code` in memory, for this processor, and calls it on numpy arrays."""

import ctypes
import sys
import threading
from dataclasses import dataclass
from typing import Any

import llvmlite.binding as llvm
import numpy

from pipeline.errors import UserError
from pipeline.native.ir import LANES, Code

_COMPILER = threading.Lock()


@dataclass(frozen=True)
class Compiled:
    address: int
    engine: Any  # owns the machine code

    def __call__(self, *arrays: numpy.ndarray) -> None:
        require_ieee_rounding()
        if not all(array.flags.c_contiguous and array.itemsize == 8 for array in arrays):
            raise ValueError("kernels take contiguous arrays of 8-byte numbers")
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
        signature(self.address)(*(array.ctypes.data for array in arrays))


def require_ieee_rounding() -> None:
    """Any library in the process can change the processor's mode, and void the error bounds."""
    spacing, least_normal = sys.float_info.epsilon, sys.float_info.min
    to_nearest = 1 + spacing / 4 == 1 and 1 + 3 * spacing / 4 == 1 + spacing
    if not (to_nearest and least_normal / 2 * 2 == least_normal):
        raise UserError(
            "this process does not round to nearest with subnormal numbers, so native error "
            "bounds would not hold; use --backend arb"
        )


def compile_code(code: Code) -> Compiled:
    with _COMPILER:
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=llvm.get_host_cpu_name(),
            features=llvm.get_host_cpu_features().flatten(),
            opt=1,
            jit=True,
        )
        module = llvm.parse_assembly(code.module("kernel"))
        module.verify()
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()  # moves counters and running sums into registers
        passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        engine = llvm.create_mcjit_compiler(module, machine)
        engine.finalize_object()
        return Compiled(engine.get_function_address("kernel"), engine)


def vectors(count: int) -> numpy.ndarray:
    """Zeroed memory for `count` vectors, aligned to cache lines."""
    raw = numpy.zeros((count + 1) * LANES)
    start = -raw.ctypes.data // 8 % LANES
    return raw[start : start + count * LANES].reshape(count, LANES)


def to_lanes(rows: numpy.ndarray) -> numpy.ndarray:
    """From (item, field) to (block, field, lane). Spare lanes repeat the last item."""
    spare = -len(rows) % LANES
    padded = numpy.concatenate([rows, numpy.repeat(rows[-1:], spare, axis=0)]) if spare else rows
    return numpy.ascontiguousarray(padded.reshape(-1, LANES, rows.shape[1]).transpose(0, 2, 1))


def from_lanes(blocks: numpy.ndarray, items: int) -> numpy.ndarray:
    return blocks.transpose(0, 2, 1).reshape(-1, blocks.shape[1])[:items]
