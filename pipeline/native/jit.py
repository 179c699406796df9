"""Compiles `Code` for this processor, and calls it on numpy arrays."""

import ctypes
import hashlib
import sys
import threading
from dataclasses import dataclass
from functools import cache
from typing import Any
from weakref import WeakValueDictionary

import llvmlite.binding as llvm
import numpy

from pipeline.errors import UserError
from pipeline.native.ir import LANES, Code
from pipeline.native.object_cache import cached

_OPTIMISATION = 1  # higher levels compile slower and run no faster


@dataclass(frozen=True)
class Compiled:
    name: str
    address: int
    engine: Any  # owns the machine code

    def __call__(self, *arrays: numpy.ndarray) -> None:
        require_ieee_rounding()
        if not all(array.flags.c_contiguous and array.itemsize == 8 for array in arrays):
            raise ValueError("kernels take contiguous arrays of 8-byte numbers")
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(arrays))
        signature(self.address)(*(array.ctypes.data for array in arrays))


_COMPILER = threading.Lock()
_LOADED: WeakValueDictionary[str, Compiled] = WeakValueDictionary()


def require_ieee_rounding() -> None:
    """Any library in the process can change the processor's mode, and void the error bounds."""
    spacing, least_normal = sys.float_info.epsilon, sys.float_info.min
    to_nearest = 1 + spacing / 4 == 1 and 1 + 3 * spacing / 4 == 1 + spacing
    if not (to_nearest and least_normal / 2 * 2 == least_normal):
        raise UserError(
            "this process does not round to nearest with subnormal numbers, so native error "
            "bounds would not hold; use --backend arb"
        )


@cache
def _processor() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    features = llvm.get_host_cpu_features().flatten()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> llvm.TargetMachine:
    triple, cpu, features = _processor()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=_OPTIMISATION, jit=True)


def _machine_code(source: str) -> bytes:
    machine, module = _machine(), llvm.parse_assembly(source)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    module.verify()
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()  # moves counters and running sums into registers
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return bytes(machine.emit_object(module))


def compile_code(code: Code) -> Compiled:
    """The function is named by the hash of its source, which names those that it calls."""
    with _COMPILER:
        everything = (llvm.llvm_version_info, _processor(), _OPTIMISATION, code.module("kernel"))
        name = "kernel_" + hashlib.sha256(repr(everything).encode()).hexdigest()
        if (compiled := _LOADED.get(name)) is None:
            machine_code = cached(name, lambda: _machine_code(code.module(name)))
            engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
            engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
            engine.finalize_object()
            compiled = _LOADED[name] = Compiled(name, engine.get_function_address(name), engine)
            llvm.add_symbol(name, compiled.address)
        return compiled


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
