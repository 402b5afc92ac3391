"""What numba kernels share: the compiler's settings, and an exponential that vectorises.

No fastmath flag is set, so NaN and the order of operations are kept, and a lane of a vector gives the same
bits as a scalar would.
"""

import math
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

kernel = numba.njit(cache=True, error_model="numpy")
inline = numba.njit(forceinline=True, error_model="numpy")


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        function = builder.module.declare_intrinsic("llvm.fmuladd", [double], ir.FunctionType(double, [double] * 3))
        return builder.call(function, arguments)

    return types.float64(types.float64, types.float64, types.float64), generate


@intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2^k, from a float whose lowest bits hold k + 1023."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integer = context.get_value_type(types.int64)
        return builder.bitcast(builder.shl(builder.bitcast(arguments[0], integer), integer(52)), arguments[0].type)

    return types.float64(types.float64), generate


_SHIFT = 1.5 * 2**52 + 1023  # adding it rounds to a whole number, which lands in the lowest bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_TAYLOR = tuple(1 / math.factorial(i) for i in range(13))


@inline
def exp(x: float) -> float:
    """e^x to a relative 1e-15 for |x| up to 700, where it levels off. numba's own exp does not vectorise."""
    x = -700.0 if x < -700.0 else x
    x = 700.0 if x > 700.0 else x
    shifted = multiply_add(x, 1 / math.log(2), _SHIFT)
    k = shifted - _SHIFT
    r = multiply_add(k, -_LN2_LOW, multiply_add(k, -_LN2_HIGH, x))
    # Even and odd terms go side by side, which halves the chain of dependent instructions.
    square = r * r
    even, odd = _TAYLOR[12], _TAYLOR[11]
    even, odd = multiply_add(even, square, _TAYLOR[10]), multiply_add(odd, square, _TAYLOR[9])
    even, odd = multiply_add(even, square, _TAYLOR[8]), multiply_add(odd, square, _TAYLOR[7])
    even, odd = multiply_add(even, square, _TAYLOR[6]), multiply_add(odd, square, _TAYLOR[5])
    even, odd = multiply_add(even, square, _TAYLOR[4]), multiply_add(odd, square, _TAYLOR[3])
    even = multiply_add(even, square, _TAYLOR[2])
    return (1.0 + multiply_add(multiply_add(odd, r, even), square, r)) * _power_of_two(shifted)
