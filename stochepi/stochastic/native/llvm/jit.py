"""From LLVM IR to a function that Python can call, for this CPU."""

import contextlib
import ctypes
import functools
import threading

import llvmlite.binding as llvm
import numpy as np
import numpy.typing as npt
from llvmlite import ir

_LOCK = threading.Lock()


@functools.cache
def host_features() -> str:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    with contextlib.suppress(RuntimeError):
        return str(llvm.get_host_cpu_features().flatten())
    return ""


class Compiled:
    """Machine code, called with numpy arrays. A call releases the GIL."""

    def __init__(self, function: ir.Function) -> None:
        with _LOCK:
            features = host_features()
            machine = llvm.Target.from_default_triple().create_target_machine(
                llvm.get_host_cpu_name(), features, opt=2, jit=True
            )
            module = llvm.parse_assembly(str(function.module))
            module.verify()
            self._engine = llvm.create_mcjit_compiler(module, machine)  # owns the code
            self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * len(function.args))
        self._function = signature(self._engine.get_function_address(function.name))

    def __call__(self, *arrays: npt.NDArray[np.generic]) -> int:
        return int(self._function(*(array.ctypes.data for array in arrays)))
