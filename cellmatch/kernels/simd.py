"""Eight numbers at a time, as a value that kernels keep in a register.

LLVM's own vectoriser gives up on loops as short as ours, so kernels say it outright. LLVM maps
these vectors to whatever the processor has. They support + − × ÷ with each other and with scalars.
`load` and `store` check no bounds: callers pad their last axis to a multiple of `LANES`.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
Vector = Any  # in annotations


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"{dtype}x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: _VectorType) -> None:
        element = manager.lookup(vector_type.dtype).get_value_type()
        super().__init__(manager, vector_type, ir.VectorType(element, LANES))


def _intrinsic(typer: Callable[..., Any]) -> Callable[..., Any]:
    compiled: Callable[..., Any] = intrinsic(typer)
    return compiled


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    parts = zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    index = [context.cast(builder, value, kind, types.intp) for value, kind in parts]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    vector = context.get_value_type(_VectorType(array_type.dtype))
    return builder.bitcast(pointer, vector.as_pointer())


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, vector_type: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    scalar = context.cast(builder, value, kind, vector_type.dtype)
    empty = ir.Constant(context.get_value_type(vector_type), ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))


@_intrinsic
def load(_typing: Any, array: Any, index: Any) -> Any:
    """The eight entries from `array[index]` on; `index` is a tuple."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _VectorType(array.dtype)(array, index), generate


@_intrinsic
def store(_typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector, or a scalar eight times, from `array[index]` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        vector = _as_vector(context, builder, args[2], value, _VectorType(array.dtype))
        builder.store(vector, _address(context, builder, signature, args), align=4)

    return types.void(array, index, value), generate


@_intrinsic
def zeros(_typing: Any, like: Any) -> Any:
    """A zero vector of the precision of the array `like`."""

    def generate(context: Any, _builder: Any, signature: Any, _args: Any) -> Any:
        return context.get_value_type(signature.return_type)(None)

    return _VectorType(like.dtype)(like), generate


@_intrinsic
def total(_typing: Any, vector: Any) -> Any:
    """The sum of the lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        value = args[0]
        for step in (4, 2, 1):
            order = ir.VectorType(ir.IntType(32), LANES)([lane ^ step for lane in range(LANES)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, order))
        return builder.extract_element(value, ir.IntType(32)(0))

    return vector.dtype(vector), generate


@_intrinsic
def sqrt(_typing: Any, vector: Any) -> Any:
    """The root of each lane."""

    def generate(_context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        name = f"llvm.sqrt.v{LANES}f{vector.dtype.bitwidth}"
        shape = ir.FunctionType(args[0].type, [args[0].type])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), args)

    return vector(vector), generate


@_intrinsic
def split(_typing: Any, vector: Any) -> Any:
    """Positive single-precision lanes as m·2^e with √½ ≤ m < √2: the vectors m and e."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), LANES)
        root_half, mantissa_bits = integers([0x3F3504F3] * LANES), integers([23] * LANES)
        bits = builder.bitcast(args[0], integers)
        exponent = builder.ashr(builder.sub(bits, root_half), mantissa_bits)
        mantissa = builder.sub(bits, builder.shl(exponent, mantissa_bits))
        parts = [builder.bitcast(mantissa, args[0].type), builder.sitofp(exponent, args[0].type)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(vector, 2)(vector), generate


@_intrinsic
def nearest_power(_typing: Any, vector: Any) -> Any:
    """For single-precision lanes within ±126: the nearest whole numbers n, and 2^n."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        integers, floats = ir.VectorType(ir.IntType(32), LANES), args[0].type
        biased = builder.fptosi(builder.fadd(args[0], floats([127.5] * LANES)), integers)
        whole = builder.sitofp(builder.sub(biased, integers([127] * LANES)), floats)
        power = builder.bitcast(builder.shl(biased, integers([23] * LANES)), floats)
        return context.make_tuple(builder, signature.return_type, [whole, power])

    return types.UniTuple(vector, 2)(vector), generate


def _add_neighbours(builder: Any, left: Any, right: Any) -> Any:
    orders = (ir.VectorType(ir.IntType(32), LANES)(list(range(i, 2 * LANES, 2))) for i in (0, 1))
    return builder.fadd(*(builder.shuffle_vector(left, right, order) for order in orders))


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def lanewise(_typing: Any, left: Any, right: Any) -> Any:
        vector_type = left if isinstance(left, _VectorType) else right

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            a = _as_vector(context, builder, args[0], left, vector_type)
            return emit(builder, a, _as_vector(context, builder, args[1], right, vector_type))

        return vector_type(left, right), generate

    return _intrinsic(lanewise)


maximum = _binary(lambda build, a, b: build.select(build.fcmp_ordered(">", a, b), a, b))
fold = _binary(_add_neighbours)  # sums of neighbouring lanes: four of the left, four of the right
minimum = _binary(lambda build, a, b: build.select(build.fcmp_ordered("<", a, b), a, b))


def _define_operator(instruction: str, *operators: Any) -> None:
    # "contract" lets a product and a sum fuse into one instruction.
    apply = _binary(lambda build, a, b: getattr(build, instruction)(a, b, flags=["contract"]))

    def choose(left, right):  # type: ignore[no-untyped-def]  # numba compares the annotations
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return lambda left, right: apply(left, right)
        return None

    for each in operators:
        overload(each)(choose)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)
