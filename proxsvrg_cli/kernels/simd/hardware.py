"""What the kernels know of the processor, and instructions that numba does not expose."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LINE = 64  # bytes of a cache line


@intrinsic
def prefetch(typing_context: Any, array: Any, position: Any) -> Any:
    """Start loading `array[position]` into the cache, so that a later read need not wait.

    A position out of range is safe. `array` may also be a tuple of arrays, or None.
    """
    is_tuple = isinstance(array, types.BaseTuple)
    kinds = list(array) if is_tuple else [] if isinstance(array, types.NoneType) else [array]
    if not all(isinstance(kind, types.Array) for kind in kinds):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        offset = context.cast(builder, arguments[1], position, types.intp)
        for place, kind in enumerate(kinds):
            value = builder.extract_value(arguments[0], place) if is_tuple else arguments[0]
            data = context.make_array(kind)(context, builder, value).data
            size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
            _fetch_lines(builder, builder.gep(data, [offset]), size)
        return context.get_dummy_value()

    return types.void(array, position), generate


def _fetch_lines(builder: Any, start: Any, size: int) -> None:
    address, flag = builder.bitcast(start, ir.IntType(8).as_pointer()), ir.IntType(32)
    shape = ir.FunctionType(ir.VoidType(), [address.type, flag, flag, flag])
    instruction = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=shape)
    # LLVM's three hints: the load is for reading, should stay in the cache, and is data.
    hints = flag(0), flag(3), flag(1)
    for byte in range(0, size, LINE):
        builder.call(instruction, [builder.gep(address, [flag(byte)]), *hints])


@intrinsic
def trailing_zeros(typing_context: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set. `bits` must not be 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), generate


@intrinsic
def bit_length(typing_context: Any, number: Any) -> Any:
    """How many binary digits the number has; 0 has none."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sub(ir.IntType(64)(64), builder.ctlz(arguments[0], ir.IntType(1)(0)))

    return types.uint64(types.uint64), generate
