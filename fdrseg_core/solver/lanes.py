"""Eight floats in vector registers, as a numba type.

The solver's innermost loop is too short for the compiler to vectorize well, so it is written in
these operations. They are plain LLVM vectors, which compile on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from fdrseg_core._runtime.jit import intrinsic

LANES = 8
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = LanesType()


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), _VECTOR.as_pointer())


@intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """`array[index : index + LANES]`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return _lanes(array, types.intp), emit


@intrinsic
def store(_typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """`array[index : index + LANES] = lanes`, unchecked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, _lanes), emit


@intrinsic
def spread(_typing: Any, value: Any) -> Any:
    """The same value in every lane."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), args[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float64), emit


@intrinsic
def root(_typing: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        sqrt = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.call(sqrt, args)

    return _lanes(_lanes), emit


def _lanewise(instruction: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def operation(_typing: Any, left: Any, right: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _context, builder, _, args: instruction(
            builder, *args
        )

    return operation


def _across(order: str) -> Any:
    """The extreme of the lanes, by halving them."""

    def emit(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        lanes = args[0]
        for distance in (4, 2, 1):
            places = ir.VectorType(_INDEX, LANES)([lane ^ distance for lane in range(LANES)])
            others = builder.shuffle_vector(lanes, lanes, places)
            lanes = builder.select(builder.fcmp_ordered(order, lanes, others), lanes, others)
        return builder.extract_element(lanes, _INDEX(0))

    return intrinsic(lambda _typing, lanes: (types.float64(_lanes), emit))


def _define_operator(symbol: Any, operation: Any) -> None:
    @overload(symbol, jit_options={"forceinline": True})
    def _(left, right):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        if left == right == _lanes:
            return lambda left, right: operation(left, right)
        return None


larger = _lanewise(lambda emit, a, b: emit.select(emit.fcmp_ordered(">", a, b), a, b))
smaller = _lanewise(lambda emit, a, b: emit.select(emit.fcmp_ordered("<", a, b), a, b))
greatest, least = _across(">"), _across("<")
_define_operator(operator.add, _lanewise(ir.IRBuilder.fadd))
_define_operator(operator.sub, _lanewise(ir.IRBuilder.fsub))
_define_operator(operator.mul, _lanewise(ir.IRBuilder.fmul))
_define_operator(operator.truediv, _lanewise(ir.IRBuilder.fdiv))
