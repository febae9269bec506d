"""Eight floats as one value, for loops that the compiler's own vectoriser handles badly.

LLVM splits such a value over as many registers as the processor needs, so the order of a sum is the
same on all of them. `+`, `-` and `*` take two vectors, or a float and a vector.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

SIZE = 8  # a cache line

_INDEX = ir.IntType(32)
_FLOATS = ir.VectorType(ir.DoubleType(), SIZE)


class _Vector(types.Type):
    pass


_vector = _Vector("Vector")


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


@intrinsic
def zeros(typing_context: Any) -> Any:
    return _vector(), lambda *_: _FLOATS(None)


@intrinsic
def load(typing_context: Any, array: Any, position: Any, count: Any) -> Any:
    """From `array[position]` on. Unless `count` is None, only so many are read; the rest are 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        if isinstance(count, types.NoneType):
            return builder.load(address, align=8)
        limit = _spread(builder, context.cast(builder, arguments[2], count, types.int32))
        mask = builder.icmp_signed("<", _lanes(range(SIZE)), limit)
        operands = [address, _INDEX(8), mask, _FLOATS(None)]
        shape = ir.FunctionType(_FLOATS, [operand.type for operand in operands])
        name = f"llvm.masked.load.v{SIZE}f64.p0"
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), operands)

    return _vector(array, position, count), generate


@intrinsic
def store(typing_context: Any, array: Any, position: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.void(array, position, vector), generate


@intrinsic
def clip(typing_context: Any, vector: Any, lower: Any, upper: Any) -> Any:
    """Each entry, between two floats. NaN passes through."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, *ends = (_spread(builder, argument) for argument in arguments)
        for beyond, end in zip("<>", ends, strict=True):
            value = builder.select(builder.fcmp_ordered(beyond, value, end), end, value)
        return value

    return _vector(vector, types.float64, types.float64), generate


@intrinsic
def total(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (value,) = arguments
        while half := value.type.count // 2:
            halves = (_lanes(range(first, first + half)) for first in (0, half))
            value = builder.fadd(*(builder.shuffle_vector(value, value, part) for part in halves))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(vector), generate


@intrinsic
def positives(typing_context: Any, vector: Any) -> Any:
    """A bit for each entry that is above 0, the first entry's lowest."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.fcmp_ordered(">", arguments[0], _FLOATS(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(SIZE)), ir.IntType(64))

    return types.uint64(vector), generate


def _define(operation: Any, instruction: str) -> None:
    operands = [(_vector, _vector), (types.float64, _vector)]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_spread(builder, argument) for argument in arguments)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    @type_callable(operation)
    def result_type(context: Any) -> Any:
        return lambda left, right: _vector if (left, right) in operands else None

    for pair in operands:
        lower_builtin(operation, *pair)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array, position = signature.args[:2]
    data = context.make_array(array)(context, builder, arguments[0]).data
    offset = context.cast(builder, arguments[1], position, types.intp)
    return builder.bitcast(builder.gep(data, [offset]), _FLOATS.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, SIZE)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, _lanes([0] * SIZE))


def _lanes(numbers: Any) -> Any:
    return ir.VectorType(_INDEX, len(numbers))(list(numbers))
