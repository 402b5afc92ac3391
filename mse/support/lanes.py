"""`Lanes`: a numba type that holds one number for each of WIDTH replicates, in the processor's vector registers.

A kernel written with it reads like the equations of one replicate, and is sure to vectorise. Arithmetic and
comparisons work as on floats, with which they mix. Every operation acts on each lane alone, so no replicate's
result depends on its neighbours. The functions here can be called only from compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from mse.support.compiled import inline

WIDTH = 16  # several registers' worth, whose independent instructions hide each other's latency
Lanes: TypeAlias = Any

_DOUBLES, _INTEGERS, _BITS = (ir.VectorType(each, WIDTH) for each in (ir.DoubleType(), ir.IntType(64), ir.IntType(1)))


class _Numbers(types.Type):
    pass


class _Truths(types.Type):
    pass


_numbers, _truths = _Numbers("Lanes"), _Truths("LaneTruths")
register_model(_Numbers)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_Truths)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, _Numbers)
def _repeat(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    first = builder.insert_element(_DOUBLES(None), context.cast(builder, value, kind, types.float64), ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operator(symbols: list[Any], result: Any, emit: Callable[..., Any]) -> None:
    def typer(a: Any, b: Any) -> Any:
        return result if _numbers in (a, b) else None

    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        return emit(builder, *(context.cast(builder, value, kind, _numbers) for value, kind in given))

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        for kinds in ((_Numbers, _Numbers), (_Numbers, types.Number), (types.Number, _Numbers)):
            lower_builtin(symbol, *kinds)(lowering)


_operator([operator.add, operator.iadd], _numbers, ir.IRBuilder.fadd)
_operator([operator.sub], _numbers, ir.IRBuilder.fsub)
_operator([operator.mul, operator.imul], _numbers, ir.IRBuilder.fmul)
_operator([operator.truediv], _numbers, ir.IRBuilder.fdiv)
_operator([operator.lt], _truths, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_operator([operator.gt], _truths, lambda builder, a, b: builder.fcmp_ordered(">", a, b))
_operator([operator.ge], _truths, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))


@intrinsic
def repeat(_: Any, number: Any) -> Any:
    """The same number in every lane."""
    return _numbers(_numbers), lambda context, builder, signature, values: values[0]


@intrinsic
def where(_: Any, condition: Any, then: Any, otherwise: Any) -> Any:
    return _numbers(_truths, _numbers, _numbers), lambda context, builder, signature, values: builder.select(*values)


@intrinsic
def anywhere(_: Any, condition: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(WIDTH)(0))

    return types.boolean(_truths), emit


@intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{WIDTH}f64"), values)

    return _numbers(_numbers, _numbers, _numbers), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, kinds: Any, index: Any) -> Any:
    index = [context.cast(builder, i, each, types.intp) for i, each in zip(index, kinds, strict=True)]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    return cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), index)


def _as_lanes(builder: Any, address: Any) -> Any:
    return builder.bitcast(address, _DOUBLES.as_pointer())


@intrinsic
def load(_: Any, array: Any, *index: Any) -> Any:
    """array[index], of a C-ordered float array whose last axis is the lanes. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], index, cgutils.unpack_tuple(builder, values[1]))
        return builder.load(_as_lanes(builder, address), align=8)

    usable = array == types.Array(types.float64, len(index) + 1, "C", readonly=not array.mutable)
    return (_numbers(array, types.StarArgTuple.from_types(index)), emit) if usable else None


@intrinsic
def store(_: Any, value: Any, array: Any, *index: Any) -> Any:
    """array[index] = value, as `load` reads it."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[1], index, cgutils.unpack_tuple(builder, values[2]))
        builder.store(values[0], _as_lanes(builder, address), align=8)

    usable = array == types.Array(types.float64, len(index) + 1, "C")
    return (types.none(_numbers, array, types.StarArgTuple.from_types(index)), emit) if usable else None


@intrinsic
def prefetch(_: Any, array: Any, *index: Any) -> Any:
    """Start bringing array[index], as `load` reads it, into the cache. An index out of bounds does no harm."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], index, cgutils.unpack_tuple(builder, values[1]))
        word = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for lane in range(0, WIDTH, 8):  # a cache line holds 8
            line = builder.bitcast(builder.gep(address, [word(lane)]), cgutils.voidptr_t)
            builder.call(function, [line, word(0), word(3), word(1)])  # to read, to keep, and as data

    return types.none(array, types.StarArgTuple.from_types(index)), emit


@intrinsic
def parameter(_: Any, array: Any, tile: Any, row: Any, column: Any) -> Any:
    """From an array (row, column) that all replicates share, or one (tile, row, column, lane) of their own."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.ndim == 2:
            number = builder.load(_address(context, builder, array, values[0], (row, column), values[2:]))
            return context.cast(builder, number, types.float64, _numbers)
        address = _address(context, builder, array, values[0], (tile, row, column), values[1:])
        return builder.load(_as_lanes(builder, address), align=8)

    return (_numbers(array, tile, row, column), emit) if array.layout == "C" and array.dtype == types.float64 else None


@intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2^k, from a float whose lowest bits hold k + 1023."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.shl(builder.bitcast(values[0], _INTEGERS), _INTEGERS(52)), _DOUBLES)

    return _numbers(_numbers), emit


@inline
def lower(a: Lanes, b: Lanes) -> Lanes:
    """The lower of the two; a if either is NaN."""
    return where(b < a, b, a)


@inline
def higher(a: Lanes, b: Lanes) -> Lanes:
    """The higher of the two; a if either is NaN."""
    return where(b > a, b, a)


@inline
def polynomial(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    """Highest power first."""
    value = repeat(coefficients[0])
    for i in range(1, len(coefficients)):
        value = multiply_add(value, x, coefficients[i])
    return value


_SHIFT = 1.5 * 2**52 + 1023  # adding it rounds to a whole number, which lands in the lowest bits
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@inline
def exp(x: Lanes) -> Lanes:
    """e^x for x up to 700, to a relative 1e-15. It levels off below -700."""
    x = higher(x, -700.0)
    shifted = multiply_add(x, 1 / math.log(2), _SHIFT)
    whole = shifted - _SHIFT
    rest = multiply_add(whole, -_LN2_LOW, multiply_add(whole, -_LN2_HIGH, x))
    return polynomial(rest, _EXP_SERIES) * _power_of_two(shifted)


@intrinsic
def _exponent_bits(_: Any, number: Any) -> Any:
    """2^52 + k + 1023, for a positive number from 2^k up to 2^(k + 1)."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.lshr(builder.bitcast(values[0], _INTEGERS), _INTEGERS(52))
        return builder.bitcast(builder.or_(bits, _INTEGERS((1023 + 52) << 52)), _DOUBLES)

    return _numbers(_numbers), emit


_LOG_SERIES = tuple(2 / power for power in range(19, 0, -2))


@inline
def log(x: Lanes) -> Lanes:
    """ln x for x from 1e-300 to 1e300, to a relative 1e-15. It levels off toward 0, and is NaN for NaN or infinity."""
    whole = _exponent_bits(x * math.sqrt(2)) - (2.0**52 + 1023)
    rest = x * _power_of_two(_SHIFT - whole)
    ratio = (rest - 1.0) / (rest + 1.0)
    return multiply_add(whole, math.log(2), ratio * polynomial(ratio * ratio, _LOG_SERIES))
