"""Running a function of LLVM values on numpy arrays."""

import numpy as np

from stochepi.algebra.llvm.instructions import REAL, WHOLE
from stochepi.algebra.llvm.jit import Compiled
from stochepi.algebra.llvm.memory import Loop, Memory
from stochepi.stochastic.native import kernel


def compiled(function, *arrays):
    code = kernel.new_function("map", len(arrays) + 2)
    count, result, *inputs = code.function.args
    loop = Loop(Memory(code, count, WHOLE)[0])
    Memory(code, result, REAL, 8)[loop.value] = function(
        *(Memory(code, x, REAL, 8)[loop.value] for x in inputs)
    )
    loop.repeat(loop.value - 1, loop.value > 0)
    code.ret(WHOLE(0))
    padded = [np.resize(x, -(-len(x) // 8) * 8) for x in arrays]
    output = np.empty_like(padded[0])
    Compiled(code.function)(np.array([len(output) // 8 - 1]), output, *padded)
    return output[: len(arrays[0])]
