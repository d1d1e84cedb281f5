"""Machine code that Python calls as it does a built-in function, at a tenth of the cost of ctypes.

It needs a few functions of Python's stable C interface, and that a numpy array keeps the address of
its data just after the header that every object has.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir

from .instructions import POINTER, REAL, WHOLE
from .jit import Compiled
from .memory import Memory
from .value import Value

_FAST_CALL = 0x80  # METH_FASTCALL
_NEW_FUNCTION = ctypes.PYFUNCTYPE(
    ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p
)


def _address_of(name: str) -> int:
    return ctypes.cast(getattr(ctypes.pythonapi, name), ctypes.c_void_p).value or 0


class Python:
    """Writes such a function. It checks nothing, so its callers must give what it expects."""

    def __init__(self, name: str) -> None:
        signature = ir.FunctionType(POINTER, [POINTER, POINTER, WHOLE])
        self.code = ir.IRBuilder(ir.Function(ir.Module(), signature, name).append_basic_block())

    def bound(self, number: int) -> ir.Value:
        """One of the objects that it was bound to."""
        return self._call("PyTuple_GetItem", POINTER, [self.code.function.args[0], WHOLE(number)])

    def argument(self, number: int) -> ir.Value:
        place = Memory(self.code, self.code.function.args[1], WHOLE).address(number)
        return self.code.load(place, typ=POINTER)

    def array(self, array: ir.Value, element: ir.Type = REAL) -> Memory:
        place = Memory(self.code, array, WHOLE).address(object.__basicsize__ // 8)
        return Memory(self.code, self.code.load(place, typ=POINTER), element)

    def number(self, number: ir.Value) -> Value:
        return Value(self.code, self._call("PyFloat_AsDouble", REAL, [number]))

    def give(self, result: ir.Value) -> None:
        self._call("Py_IncRef", ir.VoidType(), [result])
        self.code.ret(result)

    def raise_(self, error: ir.Value) -> None:
        self._call("PyErr_SetNone", ir.VoidType(), [error])
        self.code.ret(POINTER(None))

    def call_at(
        self, address: Value, arguments: list[ir.Value], result: ir.Type = WHOLE
    ) -> ir.Value:
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        return self.code.call(self.code.inttoptr(address.llvm, signature.as_pointer()), arguments)

    def _call(self, name: str, result: ir.Type, arguments: list[ir.Value]) -> ir.Value:
        return self.call_at(Value(self.code, WHOLE(_address_of(name))), arguments, result)


class _Definition(ctypes.Structure):
    """PyMethodDef."""

    _fields_ = (
        ("name", ctypes.c_char_p),
        ("function", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class Callback:
    """It must outlive the functions that it makes."""

    def __init__(self, python: Python) -> None:
        self._code = Compiled(python.code.function, is_hot=False)
        self._definition = _Definition(b"compiled", self._code.address, _FAST_CALL, None)
        self._new = _NEW_FUNCTION(_address_of("PyCFunction_NewEx"))

    def bound_to(self, *objects: object) -> Callable[..., Any]:
        return self._new(ctypes.addressof(self._definition), objects, None)
