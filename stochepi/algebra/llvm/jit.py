"""From LLVM IR to a function that Python can call, for this CPU."""

import contextlib
import ctypes
import functools
import threading

import llvmlite.binding as llvm
import numpy as np
import numpy.typing as npt
from llvmlite import ir

from .instructions import POINTER, WHOLE

_LOCK = threading.Lock()


@functools.cache
def host_features() -> str:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    with contextlib.suppress(RuntimeError):
        return str(llvm.get_host_cpu_features().flatten())
    return ""


def new_function(name: str, arguments: int, module: ir.Module | None = None) -> ir.IRBuilder:
    """A function of pointers that returns a whole number; by default, in a module of its own."""
    function = ir.Function(
        module or ir.Module(), ir.FunctionType(WHOLE, [POINTER] * arguments), name
    )
    function.attributes.add("nounwind")  # llvmlite writes no alignment for an empty set
    function.attributes.alignstack = 64  # or every spilled vector straddles two cache lines
    for argument in function.args:
        argument.add_attribute("noalias")
    return ir.IRBuilder(function.append_basic_block())


class Compiled:
    """Machine code, called with numpy arrays. A call releases the GIL."""

    def __init__(self, function: ir.Function, is_hot: bool = True) -> None:
        """Code that is not hot is compiled in half the time."""
        with _LOCK:
            features = host_features()
            machine = llvm.Target.from_default_triple().create_target_machine(
                llvm.get_host_cpu_name(), features, opt=2 if is_hot else 0, jit=True
            )
            module = llvm.parse_assembly(str(function.module))
            module.verify()
            self._engine = llvm.create_mcjit_compiler(module, machine)  # owns the code
            self._engine.finalize_object()
        signature = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * len(function.args))
        self.address: int = self._engine.get_function_address(function.name)
        self._function = signature(self.address)

    def __call__(self, *arrays: npt.NDArray[np.generic]) -> int:
        return int(self._function(*(array.ctypes.data for array in arrays)))

    def bound_to(self, *arrays: npt.NDArray[np.generic]) -> "functools.partial[int]":
        """For many calls. The caller must keep the arrays."""
        call = functools.partial(self._function, *(array.ctypes.data for array in arrays))
        vars(call)["code"] = self
        return call
